package diagnose

import "strconv"

// Loss has the fields of ntf.Loss. Its name is empty under plain least squares.
type Loss = struct {
	Name             string
	Value, Explained float64
	Noise, Threshold float64
	Outliers         int64
}

// LossWords are how a loss is spoken of.
type LossWords struct {
	// Value names the loss of a model, and Whole what the model explains a share of.
	Value, Whole string
}

// WordsFor returns the words for a Loss.Name.
func WordsFor(loss string) LossWords {
	switch loss {
	case "poisson":
		return LossWords{"divergence", "deviance"}
	case "huber":
		return LossWords{"Huber loss", "sum of squares apart from outliers"}
	case "weighted":
		return LossWords{"weighted loss", "weighted sum of squares"}
	case "":
		return LossWords{"relative error", "sum of squares"}
	}
	return LossWords{loss + " loss", "loss"}
}

// Explained is the share of the data that the model explains, in the terms of its loss.
func (f Fit) Explained() float64 {
	if f.Loss.Name != "" {
		return f.Loss.Explained
	}
	return 1 - square(f.RelativeError)
}

func (f Fit) lossWarnings(warn func(code, format string, args ...any)) {
	// The estimate of the noise is a median, so it breaks down at a half.
	const manyOutliers = 0.2
	if f.Impossible > 0 {
		warn(CodeImpossible, "The model is zero, or nearly so, at %.0f of the counts, so its true divergence may be infinite. "+
			"A fixed factor or a constraint may rule those cells out; otherwise try a higher {Options.MaxIterations}.", f.Impossible)
	}
	var spikes []string
	for _, component := range f.Spikes {
		spikes = append(spikes, strconv.Itoa(component+1))
	}
	if len(spikes) > 0 {
		warn(CodeFittedOutlier, "%s only a few cells, most likely outliers, which are then not listed. "+
			"Try a lower {Options.Rank} or more {Options.Starts}, or make those cells missing.", subject(spikes, "fits", "fit"))
	}
	if f.OutlierShare > manyOutliers {
		warn(CodeManyOutliers, "The fit takes %.0f%% as many cells for outliers as there are nonzeros, so it may be discounting real structure. "+
			"Try a higher {Options.Rank}, a weaker {Options.Constraints}, or another {Options.Loss}.", 100*f.OutlierShare)
	}
}
