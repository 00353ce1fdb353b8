package main

import (
	"context"
	_ "embed"
	"fmt"
	"os"
)

//go:embed peers.py
var script []byte

// pythonCommand runs peers.py, with unbuffered output.
func (b *bench) pythonCommand() (command, error) {
	path := b.path("peers.py")
	return command{args: []string{b.python, "-u", path}}, os.WriteFile(path, script, 0o644)
}

// pythonRate runs a part of the script that prints a rate.
func (b *bench) pythonRate(ctx context.Context, args ...any) contestant {
	return func(int) (float64, error) {
		python, err := b.pythonCommand()
		if err != nil {
			return 0, err
		}
		return b.printed(ctx, python.with(args...), "rate")
	}
}

// printed runs a command, and returns the number that it prints after a name.
func (b *bench) printed(ctx context.Context, c command, name string) (value float64, err error) {
	_, err = b.execute(ctx, c, func(line []byte) { scan(line, name+" %f", &value) })
	if err == nil && value == 0 {
		err = fmt.Errorf("peers.py printed no %s", name)
	}
	return value, err
}
