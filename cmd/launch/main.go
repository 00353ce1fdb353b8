// Command launch fits constrained CP models to tensor files, on one machine or on a cluster.
// Run it without arguments for its commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/pflag"

	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/sys/machine"
	"github.com/meshntf/meshntf/pipeline"
)

const (
	exitFailed      = 1
	exitInvalid     = 2
	exitInterrupted = 130
)

// console is where a command writes: its result to out, all else to log.
type console struct{ out, log io.Writer }

// action runs a command whose flags are parsed.
type action func(ctx context.Context, c console) error

type command struct {
	name, usage, purpose string
	arguments            int
	// define declares the flags.
	define func(*flagSet) action
}

var commands = []command{
	{"fit", "--input FILE --rank F --output DIR", "Fit a model, or resume a fit", 0, defineFit},
	{"rank", "--input FILE --ranks 1-6 --output DIR", "Fit several ranks and suggest one", 0, defineRank},
	{"predict", "--model MODEL --input CELLS", "Print a model's value at the cells of a file, as CSV", 0, definePredict},
	{"compare", "MODEL MODEL", "Print how alike two models are", 2, defineCompare},
	{"inspect", "--input FILE", "Describe a tensor as a fit would read it", 0, defineInspect},
	{"generate", "--shape 200x200x200 --rank F --output FILE", "Write a tensor with planted factors", 0, defineGenerate},
	{"workers", "--listen HOST:PORT", "Serve Beam workers to a Flink task manager", 0, defineWorkers},
}

func main() {
	pipeline.Init()
	machine.TuneCollector()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second interrupt ends the process at once
	os.Exit(run(ctx, os.Args[1:], console{os.Stdout, os.Stderr}))
}

func run(ctx context.Context, args []string, c console) int {
	act, err := parse(args, c)
	if err == nil {
		err = act(ctx, c)
	}
	switch {
	case err == nil || errors.Is(err, pflag.ErrHelp):
		return 0
	case ctx.Err() != nil:
		say(c.log, "launch: interrupted. The same command resumes a fit from its last checkpoint.")
		return exitInterrupted
	}
	say(c.log, "launch: %v", err)
	if errors.Is(err, fault.ErrInvalid) {
		return exitInvalid
	}
	return exitFailed
}

func parse(args []string, c console) (action, error) {
	if len(args) == 0 {
		overview(c.log)
		return nil, fault.Invalidf("a command is needed")
	}
	if slices.Contains([]string{"help", "--help", "-help", "-h"}, args[0]) {
		if len(args) == 1 {
			overview(c.out)
			return nil, pflag.ErrHelp
		}
		args = []string{args[1], "--help"}
	}
	at := slices.IndexFunc(commands, func(cmd command) bool { return cmd.name == args[0] })
	if at < 0 {
		return nil, fault.Invalidf("unknown command %q; see launch --help", args[0])
	}
	cmd, flags := commands[at], newFlagSet()
	act := cmd.define(flags)
	switch err := flags.Parse(args[1:]); {
	case errors.Is(err, pflag.ErrHelp):
		say(c.out, "%s.\n\nUsage: launch %s %s\n%s", cmd.purpose, cmd.name, cmd.usage, flags.help())
		return nil, err
	case err != nil:
		return nil, fault.Invalidf("%w; see launch %s --help", err, cmd.name)
	case flags.NArg() > 0 && cmd.arguments == 0:
		return nil, fault.Invalidf("unexpected argument %q; quote a glob, so that the shell does not expand it", flags.Arg(0))
	case flags.NArg() != cmd.arguments:
		return nil, fault.Invalidf("usage: launch %s %s", cmd.name, cmd.usage)
	}
	return act, flags.check()
}

func overview(w io.Writer) {
	say(w, "launch fits constrained CP (PARAFAC) models to tensors.\n")
	for _, cmd := range commands {
		say(w, "  launch %-9s %s", cmd.name, cmd.purpose)
	}
	say(w, "\nlaunch COMMAND --help lists a command's flags. Paths may be local or gs://. Modes count from 1.")
}

// say writes a line for people. If that fails there is no one left to tell.
func say(w io.Writer, format string, args ...any) {
	_, _ = fmt.Fprintln(w, strings.TrimRight(fmt.Sprintf(format, args...), " "))
}
