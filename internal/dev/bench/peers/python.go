package main

import (
	_ "embed"
	"os"
)

//go:embed peers.py
var script []byte

// pythonRate runs a part of the script that prints a rate.
func (b *bench) pythonRate(args ...any) contestant {
	return func(int) float64 { return b.printed(b.script(args...), "rate") }
}

// printed runs a command, and returns the number that it prints after a name.
func (b *bench) printed(c command, name string) (value float64) {
	b.execute(c, func(line []byte) { scan(line, name+" %f", &value) })
	if value == 0 {
		b.failf("peers.py printed no %s", name)
	}
	return value
}

// script returns a command of peers.py, with unbuffered output.
func (b *bench) script(args ...any) command {
	path := b.path("peers.py")
	b.check(os.WriteFile(path, script, 0o644))
	return command{args: []string{b.python, "-u", path}}.with(args...)
}
