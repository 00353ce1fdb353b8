package main

import (
	"fmt"
	"io"
	"runtime/debug"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/meshntf/meshntf/internal/sys/fault"
)

// Errors and notes name flags, in a worker too.
func init() { fault.ShowFlags() }

// program is the tree of commands, for one command line.
type program struct {
	console
	root *cobra.Command
	// chosen is the action of the command that was parsed.
	chosen action
}

func newProgram(c console) *program {
	p := &program{console: c}
	p.root = &cobra.Command{Use: "launch", Version: version(), SilenceErrors: true, SilenceUsage: true}
	p.root.SetOut(c.out)
	p.root.SetErr(c.log)
	p.root.SetHelpFunc(func(*cobra.Command, []string) { overview(c.out) })
	p.root.SetFlagErrorFunc(flagError)
	p.root.Flags().Bool("version", false, "print the version") // cobra's own flag would add -v
	p.root.CompletionOptions.SetDefaultShellCompDirective(cobra.ShellCompDirectiveNoFileComp)
	for _, cmd := range commands {
		p.add(cmd)
	}
	return p
}

func (p *program) add(cmd command) {
	node := &cobra.Command{Use: cmd.name, Short: cmd.purpose}
	flags := newFlagSet(node)
	act := cmd.define(flags)
	node.Args = func(_ *cobra.Command, args []string) error { return cmd.checkArguments(args) }
	node.RunE = func(*cobra.Command, []string) error {
		p.chosen = act
		return flags.check()
	}
	node.SetHelpFunc(func(*cobra.Command, []string) { cmd.help(p.out, flags) })
	p.root.AddCommand(node)
}

// parse returns the action that the arguments ask for. The action is nil if parse has already
// answered them, with help, the version or completions.
func (p *program) parse(args []string) (action, error) {
	if len(args) == 0 {
		overview(p.log)
		return nil, fault.Invalidf("a command is needed")
	}
	asksForHelp := slices.Contains([]string{"help", "--help", "-help", "-h"}, args[0])
	switch {
	case asksForHelp && len(args) == 1:
		args = []string{"--help"}
	case asksForHelp:
		args = []string{args[1], "--help"}
		if err := checkCommand(args[0]); err != nil {
			return nil, err
		}
	case !slices.Contains([]string{"--version", cobra.ShellCompRequestCmd, cobra.ShellCompNoDescRequestCmd}, args[0]):
		// The command must come first, whereas cobra would also look for it among the flags.
		if err := checkCommand(args[0]); err != nil {
			return nil, err
		}
	}
	p.root.SetArgs(args)
	if err := p.root.Execute(); err != nil {
		return nil, fault.Invalidf("%w", err)
	}
	return p.chosen, nil
}

func checkCommand(name string) error {
	if !slices.ContainsFunc(commands, func(cmd command) bool { return cmd.name == name }) {
		return fault.Invalidf("unknown command %q; see launch --help", name)
	}
	return nil
}

func (cmd command) checkArguments(args []string) error {
	switch {
	case len(args) == cmd.arguments:
		return nil
	case cmd.arguments == 0:
		return fault.Invalidf("unexpected argument %q; quote a glob, so that the shell does not expand it", args[0])
	}
	return fault.Invalidf("usage: launch %s %s", cmd.name, cmd.usage)
}

// flagError ignores bad flags after a request for help. That also serves -help, which is parsed as -h -e -l -p.
func flagError(node *cobra.Command, err error) error {
	if node.Flags().Changed("help") {
		return pflag.ErrHelp
	}
	return fault.Invalidf("%w; see %s --help", err, node.CommandPath())
}

func overview(w io.Writer) {
	say(w, "launch fits constrained CP (PARAFAC) models to tensors.\n")
	for _, cmd := range commands {
		say(w, "  launch %-11s %s", cmd.name, cmd.purpose)
	}
	say(w, "  launch %-11s %s", "--version", "Print the version")
	say(w, "\nlaunch COMMAND --help lists a command's flags. Paths may be local or gs://. Modes count from 1.")
}

func (cmd command) help(w io.Writer, flags *flagSet) {
	say(w, "%s.\n\nUsage: launch %s %s\n\nExamples", cmd.purpose, cmd.name, cmd.usage)
	for _, example := range cmd.examples {
		say(w, "  # %s\n  %s", example.purpose, example.line)
	}
	flags.help(w)
}

// version describes this build. It names Beam's version too, which a job server has to match.
func version() string {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return "unknown"
	}
	builtWith := info.GoVersion
	for _, module := range info.Deps {
		if module.Path == "github.com/apache/beam/sdks/v2" {
			builtWith += " and Beam " + module.Version
		}
	}
	return fmt.Sprintf("%s, built with %s", info.Main.Version, builtWith)
}
