package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
)

// stopOnInput is the variable by which a program that runs this one ties it to a pipe, as the Python package does.
const stopOnInput = "MESHNTF_STOP_ON_INPUT"

// interruptible returns a context that ends at an interrupt. A second one ends the process at once.
// With stopOnInput it also ends when standard input has a byte or closes, as it does when the caller is killed.
func interruptible() context.Context {
	signalled, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(signalled, stop)
	if os.Getenv(stopOnInput) == "" {
		return signalled
	}
	// Nobody may be left to read the log, and a cluster's job must still be cancelled.
	signal.Ignore(syscall.SIGPIPE)
	caller := os.Stdin
	os.Stdin, _ = os.Open(os.DevNull) // the pipe holds no data
	ctx, cancel := context.WithCancel(signalled)
	go func() {
		_, _ = caller.Read(make([]byte, 1))
		cancel()
	}()
	return ctx
}
