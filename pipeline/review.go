package pipeline

import (
	"context"

	"github.com/meshntf/meshntf/internal/format/review"
	"github.com/meshntf/meshntf/internal/model/prepare"
	"github.com/meshntf/meshntf/ntf"
)

// review finds the reasons to doubt that the tensor is the one that was meant.
func (t *tensor) review(ctx context.Context, r *request, work string) error {
	labels, err := t.plan.labels(ctx, work)
	if err != nil {
		return err
	}
	known := review.Tensor{
		Description: r.source.Description, Shape: t.plan.Problem.Shape, Names: t.public.ModeNames, Labels: labels, IndexBase: t.plan.Indexing.Base,
		Sparse: t.plan.Sparse, Indices: t.indices, Entries: t.plan.Entries, Values: t.catalog.Values(),
		Recipe: r.preparation.recipe, Stats: t.catalog.Stats(false), Kind: t.catalog.Kind(), Peaks: t.catalog.Peaks(), Fixed: t.plan.Problem.Fixed,
	}
	// A model in memory does not say how its data was prepared.
	if r.init != nil && r.cfg.Options.Init == nil {
		known.Model = new(prepare.RecipeOf(r.init.Preparation))
	}
	t.warnings = review.Warnings(known)
	// The advice is to take another loss, which no model with a core can.
	if len(t.layout.Core) == 0 && !t.layout.LossOn(known.Stats).Sweeps {
		t.advice = review.SkewedCounts(known)
	}
	return nil
}

// publicWarnings returns a list that is never nil, as JSON would have null for that.
func (t *tensor) publicWarnings() []ntf.Warning {
	warnings := make([]ntf.Warning, len(t.warnings))
	for i, warning := range t.warnings {
		warnings[i] = ntf.Warning(warning)
	}
	return warnings
}
