package main

import (
	"context"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/meshntf/meshntf/internal/solve/admm"
	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/ntf"
	"github.com/meshntf/meshntf/pipeline"
)

func defineFit(f *flagSet) action {
	var cfg pipeline.Config
	var v verbosity
	f.heading("Needed")
	f.inputs(&cfg.Inputs)
	f.count(&cfg.Options.Rank, "rank", "the number `F` of components")
	f.StringVar(&cfg.Output, "output", "", "the folder `DIR` for the model")
	f.after(func() error {
		if cfg.Options.Rank == 0 && cfg.Init == "" {
			return fault.Invalidf("--rank is needed; launch rank helps to choose it")
		}
		return nil
	})
	f.model(&cfg)
	f.StringVar(&cfg.Init, "init", "", "start from `MODEL`, an output folder or a model.npz; rows are matched by label")
	f.BoolVar(&cfg.InitLatest, "init-latest", false, "start from the last finished fit in the folders beside the output")
	f.StringVar(&cfg.Options.Fix, "fix", "", "keep the starting model's factors in these `MODES`, such as 2,3")
	f.shared(&cfg, &v)
	return func(ctx context.Context, c console) error {
		display := watch(&cfg, v, c.log)
		summary, err := pipeline.Fit(ctx, cfg)
		if display.clear(); err == nil {
			printSummary(c, summary, cfg.Output)
		}
		return err
	}
}

func defineRank(f *flagSet) action {
	var cfg pipeline.Config
	var v verbosity
	var ranks []int
	f.heading("Needed")
	f.inputs(&cfg.Inputs)
	f.ranges(&ranks, "ranks", admm.MaxRank, "the `RANKS` to try, such as 1-6 or 4,8,16")
	f.StringVar(&cfg.Output, "output", "", "the folder `DIR` for ranks.json and each rank's model")
	f.require("ranks")
	f.model(&cfg)
	f.shared(&cfg, &v)
	return func(ctx context.Context, c console) error {
		display := watch(&cfg, v, c.log)
		ranking, err := pipeline.Rank(ctx, cfg, ranks)
		if display.clear(); err == nil {
			printRanking(c.out, ranking, cfg.Output)
		}
		return err
	}
}

func (f *flagSet) shared(cfg *pipeline.Config, v *verbosity) {
	f.require("output")
	f.output(cfg, v)
	f.reading(&cfg.Read)
	f.paper(&cfg.Options)
	f.running(cfg)
}

func table(w io.Writer, rows func(io.Writer)) {
	t := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	rows(t)
	_ = t.Flush() // as in say
}

func printSummary(c console, s *pipeline.Summary, dir string) {
	table(c.out, func(w io.Writer) {
		say(w, "Status\t%s after %s", s.Status, counted(s.Iterations, "iteration"))
		say(w, "Relative error\t%.6g (the model explains %.2f%% of the sum of squares)", s.RelativeError, 100*(1-s.RelativeError*s.RelativeError))
		for i, start := range s.Starts {
			switch {
			case len(s.Starts) == 1:
			case start.Status == ntf.Diverged:
				say(w, "Start %d\tseed %d, diverged", i+1, start.Seed)
			case start.Seed == s.KeptSeed:
				say(w, "Start %d\tseed %d, error %.6g, kept", i+1, start.Seed, start.RelativeError)
			default:
				say(w, "Start %d\tseed %d, error %.6g, match %.3f", i+1, start.Seed, start.RelativeError, start.Match)
			}
		}
		t := s.Timings
		say(w, "Time\t%.2f s (read %.2f, iterate %.2f, write %.2f)", t.Total, t.Read, t.Iterate, t.Write)
		say(w, "Model\t%s", store.Join(dir, "model.npz"))
		say(w, "Report\t%s", store.Join(dir, "report.html"))
	})
	for _, warning := range s.Warnings {
		say(c.log, "Warning: %s", warning.Message)
	}
}

func printRanking(out io.Writer, r *pipeline.Ranking, dir string) {
	optional := func(format string, x *float64) string {
		if x == nil {
			return "-"
		}
		return fmt.Sprintf(format, *x)
	}
	table(out, func(w io.Writer) {
		check := "Core consistency"
		if r.Missing > 0 {
			check = "Held-out error"
		}
		say(w, "Rank\tError\tStability\t%s\tWarnings", check)
		for _, e := range r.Ranks {
			if check = optional("%.1f", e.CoreConsistency); r.Missing > 0 {
				check = optional("%.6g", e.HeldOutError)
			}
			var codes []string
			for _, warning := range e.Warnings {
				codes = append(codes, strings.ReplaceAll(warning.Code, "_", " "))
			}
			say(w, "%d\t%.6g\t%s\t%s\t%s", e.Rank, e.RelativeError, optional("%.3f", e.Stability), check, strings.Join(codes, ", "))
		}
	})
	say(out, "\nSuggested rank: %d\n%s", r.SuggestedRank, r.Reason)
	say(out, "\nModel   %s\nReport  %s", store.Join(dir, fmt.Sprintf("rank-%d", r.SuggestedRank), "model.npz"), store.Join(dir, "report.html"))
}
