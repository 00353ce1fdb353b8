// Package prismd starts a Prism job service in this process, out of the network's reach.
//
// Prism authenticates nobody, starts any process that a job names, and has no option for the
// interface that it listens on. So Start holds its socket shut until that is tied to loopback.
package prismd

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"strconv"
	"sync"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/prism"
)

// Check returns why Start cannot work on this system, or nil.
var Check = sync.OnceValue(func() error {
	var listener net.Listener
	err := withoutListening(func() (err error) {
		listener, err = new(net.ListenConfig).Listen(context.Background(), "tcp", "127.0.0.1:0")
		return err
	})
	if err != nil {
		return err
	}
	defer listener.Close()
	return listenOnLoopback(listener.Addr().(*net.TCPAddr).Port)
})

// Start returns the address of a new job service, which lasts as long as the process.
// For a moment it changes slog's default logger, through setLogger.
func Start(setLogger func(*slog.Logger)) (endpoint string, err error) {
	if err := Check(); err != nil {
		return "", err
	}
	found := slog.Default()
	defer setLogger(found)
	opener := &portOpener{Handler: found.Handler()}
	setLogger(slog.New(opener))
	if err := withoutListening(serve); err != nil {
		return "", fmt.Errorf("start Prism: %w", err)
	}
	return opener.endpoint, nil
}

func serve() (err error) {
	defer func() {
		cannotListen := recover()
		if cannotListen != nil {
			err = fmt.Errorf("%v", cannotListen)
		}
	}()
	// Prism connects to itself, which never succeeds if its port stays shut.
	ctx, stop := context.WithTimeout(context.Background(), time.Minute)
	defer stop()
	_, err = prism.CreateJobServer(ctx, prism.Options{})
	return err
}

// portOpener opens Prism's port when Prism logs it. No other code of ours runs between its binding and its serving.
type portOpener struct {
	slog.Handler
	endpoint string
}

func (o *portOpener) Enabled(ctx context.Context, level slog.Level) bool {
	return level == slog.LevelInfo || o.Handler.Enabled(ctx, level)
}

func (o *portOpener) Handle(ctx context.Context, record slog.Record) error {
	if record.Message == "Serving JobManagement" {
		for attr := range record.Attrs {
			o.endpoint = attr.Value.String()
		}
		if err := open(o.endpoint); err != nil {
			panic(err) // as Prism does if it cannot listen; slog would drop an error
		}
	}
	if !o.Handler.Enabled(ctx, record.Level) {
		return nil
	}
	return o.Handler.Handle(ctx, record)
}

func open(endpoint string) error {
	_, text, err := net.SplitHostPort(endpoint)
	if err != nil {
		return err
	}
	port, err := strconv.Atoi(text)
	if err != nil {
		return err
	}
	opened := make(chan error)
	go func() { opened <- listenOnLoopback(port) }() // this goroutine's thread cannot listen
	return <-opened
}
