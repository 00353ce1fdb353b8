package main

import (
	"context"
	_ "embed"
	"errors"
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
	return func(int) (rate float64, err error) {
		python, err := b.pythonCommand()
		if err != nil {
			return 0, err
		}
		_, err = b.execute(ctx, python.with(args...), func(line []byte) { scan(line, "rate %f", &rate) })
		if err == nil && rate == 0 {
			err = errors.New("peers.py printed no rate")
		}
		return rate, err
	}
}
