package model

// Outlier is a cell that a fit has discounted, as people read it.
type Outlier struct {
	// Labels has the label or the index of its row in each mode.
	Labels       []string
	Value, Model float64
	// Deviations is the residual over the noise, and Weight what the cell counted for, from 0 to 1.
	Deviations, Weight float64
}
