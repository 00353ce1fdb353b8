package pipeline

import (
	"cmp"
	"maps"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/meshntf/meshntf/internal/graph"
	"github.com/meshntf/meshntf/internal/runner"
	"github.com/meshntf/meshntf/internal/solve/admm"
	"github.com/meshntf/meshntf/internal/storage/checkpoint"
)

const maxRoundIterations = 1000

// A round costs a checkpoint and a job's start, which on Dataflow takes minutes. An iteration
// that is unrolled but not needed costs little on direct, and its scheduling elsewhere.
var defaultRoundIterations = map[string]int{"direct": 50, "prism": 10, "flink": 10, "dataflow": 100}

// A compressed start often leaves so few iterations that building a longer graph would take as long as they do.
const iterationsAfterCompression = 8

// roundGraph is a job whose stages point at what differs between rounds.
type roundGraph struct {
	job        *beam.Pipeline
	iterations int
	round      checkpoint.Round
	starts     graph.Starts
}

// buildRound returns the job that begins the given trials, or else continues the running ones.
func (l *launch) buildRound(starts map[int]admm.Trial) (*beam.Pipeline, error) {
	iterations := l.roundLength(starts)
	if l.runnerName() == "direct" {
		// Building a graph takes longer than running it on a small tensor, so one graph serves every round.
		if l.reusable == nil || l.reusable.iterations != iterations {
			l.reusable = l.newRoundGraph(iterations, l.plan.Trials, true)
		}
		return l.aim(l.reusable, starts), nil
	}
	for {
		job := l.aim(l.newRoundGraph(iterations, slices.Collect(maps.Values(starts)), len(starts) == 0), starts)
		if l.runnerName() != "dataflow" || iterations == 1 {
			return job, nil
		}
		size, err := runner.GraphSize(job)
		const limit = runner.MaxGraphBytes * 9 / 10 // the runner adds its environment
		if err != nil || size <= limit {
			return job, err
		}
		iterations = max(1, iterations*limit/size)
	}
}

func (l *launch) roundLength(starts map[int]admm.Trial) int {
	done, usual := 0, defaultRoundIterations[l.runnerName()]
	for _, trial := range l.manifest.Trials {
		if trial.Status == admm.Running && trial.Latest != nil {
			done = trial.Latest.Iteration
		}
	}
	if l.runnerName() == "direct" && l.manifest.Round == 0 && l.layout.CompressesAny(slices.Collect(maps.Values(starts)), l.data) {
		usual = iterationsAfterCompression
	}
	return min(cmp.Or(l.cfg.RoundIterations, usual), l.plan.Problem.MaxIterations-done)
}

// newRoundGraph builds a graph that can begin any of some trials, and continue the running ones if it resumes.
func (l *launch) newRoundGraph(iterations int, trials []admm.Trial, resumes bool) *roundGraph {
	job, s := beam.NewPipelineWithRoot()
	g := &roundGraph{job: job, iterations: iterations, starts: graph.Starts{Given: l.plan.Given, Compress: l.layout.CompressesAny(trials, l.data)}}
	var sources []beam.PCollection
	if len(trials) > 0 {
		sources = append(sources, l.layout.Start(s, &g.starts, g.round.Inputs(s)))
	}
	if resumes {
		sources = append(sources, g.round.Resume(s))
	}
	states := l.layout.Iterate(s, iterations, beam.Flatten(s, sources...))
	g.round.Commit(s, l.layout, states, l.layout.Finish(s, l.ranks != nil, states))
	return g
}

// aim makes a graph the job of the next round.
func (l *launch) aim(g *roundGraph, starts map[int]admm.Trial) *beam.Pipeline {
	g.round, g.starts.Trials = checkpoint.Round{Dir: l.dir.Work, Number: l.manifest.Round + 1}, starts
	if len(starts) > 0 {
		g.round.Given = l.plan.GivenRows
	}
	return g.job
}
