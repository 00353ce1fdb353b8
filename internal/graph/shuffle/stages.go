package shuffle

import (
	"path"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/graph"

	"github.com/meshntf/meshntf/internal/graph/heartbeat"
)

// AddHeartbeats has the bundles of a job send them, each under the name of its stage.
func AddHeartbeats(job *beam.Pipeline, sender heartbeat.Sender) error {
	edges, _, err := job.Build()
	if err != nil {
		return err
	}
	producers := map[*graph.Node]*graph.MultiEdge{}
	for _, edge := range edges {
		for _, output := range edge.Output {
			producers[output.To] = edge
		}
	}
	for _, edge := range edges {
		if edge.Op != graph.ParDo {
			continue
		}
		if send, ok := edge.DoFn.Recv.(*sendFn); ok {
			sender.Stage = nameOf(producers[edge.Input[0].From])
			send.Heartbeat = sender
		}
	}
	return nil
}

// nameOf returns a name such as Iterate/Iteration3/Mode2/multiply.
func nameOf(edge *graph.MultiEdge) string {
	function, _, _ := strings.Cut(edge.Name(), "[")
	name := strings.TrimSuffix(function[strings.LastIndex(function, ".")+1:], "Fn")
	for scope := edge.Scope(); scope.Parent != nil; scope = scope.Parent {
		name = path.Join(strings.TrimPrefix(scope.Label, "meshntf."), name)
	}
	return name
}
