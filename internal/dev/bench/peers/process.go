package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"
)

// command is a program with its settings.
type command struct {
	label string
	args  []string
	env   []string
	// dir is the working directory, or "" for that of this process.
	dir string
}

func (c command) with(args ...any) command {
	c.args = slices.Clone(c.args)
	for _, arg := range args {
		c.args = append(c.args, fmt.Sprint(arg))
	}
	return c
}

// usage is what a whole process took.
type usage struct{ seconds, peakBytes float64 }

// execute runs a command to its end. If watch is not nil, it gets each line of standard output as it arrives.
func (b *bench) execute(c command, watch func(line []byte)) usage {
	used, err := b.executeUntil(b.ctx, c, watch)
	b.check(err)
	return used
}

// executeUntil is execute for a command that may be cut short.
func (b *bench) executeUntil(ctx context.Context, c command, watch func(line []byte)) (usage, error) {
	process := exec.CommandContext(ctx, c.args[0], c.args[1:]...)
	process.Env = append(b.environment(), c.env...)
	process.Dir = c.dir
	var complaints bytes.Buffer
	process.Stderr = &complaints
	output, err := process.StdoutPipe()
	b.check(err)
	start := time.Now()
	b.check(process.Start())
	lines := bufio.NewScanner(output)
	lines.Buffer(make([]byte, 1<<16), 1<<30)
	for lines.Scan() {
		if watch != nil {
			watch(lines.Bytes())
		}
	}
	err = process.Wait()
	used := usage{time.Since(start).Seconds(), peakBytes(process.ProcessState)}
	if err != nil {
		return used, fmt.Errorf("%s: %w\n%s", strings.Join(c.args, " "), err, complaints.Bytes())
	}
	return used, lines.Err()
}

// environment sets the threads, and lets OpenBLAS detect the processor: an override can slow it.
func (b *bench) environment() []string {
	env := slices.DeleteFunc(os.Environ(), func(entry string) bool {
		return strings.HasPrefix(entry, "OPENBLAS_CORETYPE=") || strings.HasPrefix(entry, "OPENBLAS_L2_SIZE=")
	})
	for _, name := range []string{"OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "GOMAXPROCS"} {
		env = append(env, name+"="+strconv.Itoa(b.threads))
	}
	return env
}

// scan reads a line into the arguments, and reports whether it has the format.
func scan(line []byte, format string, args ...any) bool {
	_, err := fmt.Sscanf(strings.TrimSpace(string(line)), format, args...)
	return err == nil
}

// parseNumbers reads the words of a peer's model.
func (b *bench) parseNumbers(words []string) (numbers []float64) {
	for _, word := range words {
		number, err := strconv.ParseFloat(word, 64)
		b.check(err)
		numbers = append(numbers, number)
	}
	return numbers
}
