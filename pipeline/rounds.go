package pipeline

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/meshntf/meshntf/internal/graph"
	"github.com/meshntf/meshntf/internal/runner"
	"github.com/meshntf/meshntf/internal/solve/admm"
	"github.com/meshntf/meshntf/internal/storage/checkpoint"
)

func (l *launch) runnerName() string { return cmp.Or(l.runner.Name, "direct") }

// run runs a job under a name that a later launch of the same run would give it too.
func (l *launch) run(ctx context.Context, name string, job *beam.Pipeline) (runner.Counters, error) {
	work := sha256.Sum256([]byte(l.dir.Work))
	if l.runner.Remote() {
		l.note("Running the job %q on %s.", name, l.runnerName())
	}
	return l.submit(ctx, l.runner, fmt.Sprintf("meshntf-%x-%s", work[:6], name), job)
}

// iterate runs rounds until every trial that is needed has finished.
func (l *launch) iterate(ctx context.Context) (err error) {
	defer func() { l.reusable = nil }()
	l.manifest, err = checkpoint.Latest(ctx, l.dir.Work, func(err error) { l.note("%v. Going back one round.", err) })
	if err != nil {
		return err
	}
	if l.manifest.Round > 0 {
		l.note("Resuming after round %d.", l.manifest.Round)
	}
	for {
		var starts map[int]admm.Trial
		if !l.manifest.Running() {
			if starts = l.nextStarts(); len(starts) == 0 {
				return nil
			}
		}
		if err := l.round(ctx, starts); err != nil {
			return err
		}
	}
}

// nextStarts returns the trials to begin. On a cluster they all share jobs;
// on one machine they take turns, so that memory holds one.
func (l *launch) nextStarts() map[int]admm.Trial {
	starts := map[int]admm.Trial{}
	for number, trial := range l.plan.Trials {
		_, begun := l.manifest.Trials[number]
		if !begun && slices.Contains(l.contenders(trial.Rank, trial.HoldOut), number) {
			if starts[number] = trial; !l.runner.Remote() {
				break
			}
		}
	}
	return starts
}

// contenders returns the trials of one kind that count: those up to the first that suffices.
func (l *launch) contenders(rank int, holdOut bool) (numbers []int) {
	for number, trial := range l.plan.Trials {
		if trial.Rank != rank || trial.HoldOut != holdOut {
			continue
		}
		if numbers = append(numbers, number); l.layout.Suffices(admm.Outcome{Status: l.manifest.Trials[number].Status}) {
			break
		}
	}
	return numbers
}

// round runs one job, which begins the given trials or else continues the running ones, and confirms its manifest.
func (l *launch) round(ctx context.Context, starts map[int]admm.Trial) error {
	job, err := l.buildRound(starts)
	if err != nil {
		return err
	}
	earlier, name := l.manifest, fmt.Sprintf("round-%d", l.manifest.Round+1)
	counters, err := l.run(ctx, name, job)
	if err != nil {
		return err
	}
	for counter, count := range counters {
		l.counters[counter] += count
	}
	later, err := checkpoint.Load(ctx, l.dir.Work, earlier.Round+1)
	if err != nil {
		return unconfirmed(name, err)
	}
	l.manifest = later
	for _, number := range slices.Sorted(maps.Keys(later.Trials)) {
		was := earlier.Trials[number].Status
		if latest := later.Trials[number].Latest; latest != nil && (was == "" || was == admm.Running) {
			l.hear(graph.Iterated{Trial: number, Record: *latest})
		}
	}
	return checkpoint.Prune(ctx, l.dir.Work, earlier, later)
}
