package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
)

// pilotIterations is the length of a run that only ranks SPLATT's settings.
const pilotIterations = 5

// splattCommands returns every build with every setting, all on one tensor and rank.
func (b *bench) splattCommands(builds []string, path string, rank int, settings ...string) (commands []command) {
	for _, build := range builds {
		for _, setting := range settings {
			commands = append(commands, b.splattCommand(build, "cpd", path, rank, setting).with("--stem", b.path("splatt")))
		}
	}
	return commands
}

func (b *bench) splattCommand(build, task, path string, rank int, setting string) command {
	return command{
		label: strings.TrimSpace(fmt.Sprintf("SPLATT (%s) %s", filepath.Base(build), setting)),
		args:  append([]string{build, task, path}, strings.Fields(setting)...),
		// SPLATT calls BLAS from its own threads, with which those of OpenBLAS would compete.
		env: []string{"OPENBLAS_NUM_THREADS=1"},
	}.with("--rank", rank, "--threads", b.threads)
}

// splattFits lists the non-negative fits. That branch multiplies as if --csf had its default.
func (b *bench) splattFits(path string) []command {
	commands := b.splattCommands(b.splattADMM, path, sparseRank, "", "--tile")
	for i, c := range commands {
		commands[i] = c.with("--con", "nonneg")
	}
	return commands
}

// splattLog is what SPLATT printed.
type splattLog struct {
	iterations         int
	errors             []float64 // after each iteration, on the ADMM branch
	cpdTime, mttkrpSum float64
}

func (l *splattLog) read(line []byte) {
	var elapsed, relativeError float64
	if scan(line, "its = %d (%fs) rel-err = %f", &l.iterations, &elapsed, &relativeError) {
		l.errors = append(l.errors, relativeError)
	}
	scan(line, "CPD %fs", &l.cpdTime)
	scan(line, "MTTKRP %fs", &l.mttkrpSum)
}

// iterationsTo returns when the error first reached the target, or when the run ended.
func (l *splattLog) iterationsTo(target float64) int {
	if i := slices.IndexFunc(l.errors, func(e float64) bool { return e <= target }); i >= 0 {
		return i + 1
	}
	return len(l.errors)
}

func (b *bench) runSplatt(c command) (l splattLog) {
	b.execute(c, l.read)
	if l.iterations == 0 {
		b.failf("%s printed no iteration", c.label)
	}
	return l
}

// sparseFit times both to SPLATT's median final error.
func (b *bench) sparseFit() {
	for _, name := range []string{namesState, nycTaxi} {
		b.sparseFitOn(name, b.sparseFile(name))
	}
}

// sparseFitOn first lets SPLATT finish from each seed. The timed runs repeat those, but end at the
// target; a seed that never reaches it is charged no more than its whole run.
func (b *bench) sparseFitOn(name, path string) {
	splatt := b.least(name, b.splattFits(path), func(c command) float64 {
		return b.runSplatt(c.with("--seed", 1, "--iters", 2*pilotIterations, "--nowrite")).cpdTime
	})
	logs := map[int]*splattLog{}
	finals := b.alternate(name+": SPLATT's final error", func(seed int) float64 {
		l := b.runSplatt(splatt.with("--seed", seed, "--nowrite"))
		if len(l.errors) == 0 {
			b.failf("%s printed no error; is it from the wip/ao-admm branch?", splatt.label)
		}
		logs[seed] = &l
		return l.errors[len(l.errors)-1]
	})
	target := finals[0]
	b.compare(fmt.Sprintf("%s, rank %d: time to error %.5f", name, sparseRank, target), splatt.label, seconds,
		b.launchToTarget(path, sparseRank, target),
		func(seed int) float64 {
			return b.execute(splatt.with("--seed", seed, "--iters", logs[seed].iterationsTo(target)), nil).seconds
		})
}
