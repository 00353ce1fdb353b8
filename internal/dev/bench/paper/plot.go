package main

import (
	"bytes"
	"fmt"
	"math"
	"os"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

// curve has a value after every stride-th iteration.
type curve struct {
	name   string
	stride int
	values []float64
}

type panel struct {
	title  string
	curves []curve
}

func decades(lo, hi float64) (ticks []plot.Tick) {
	for power := int(math.Round(math.Log10(lo))); power <= int(math.Round(math.Log10(hi))); power++ {
		ticks = append(ticks, plot.Tick{Value: min(max(math.Pow10(power), lo), hi), Label: fmt.Sprint("1e", power)})
	}
	return ticks
}

// savePlot draws panels two abreast, on a logarithmic axis that ends at floor.
func savePlot(path, label string, floor float64, panels []panel) error {
	tiles := draw.Tiles{Rows: len(panels) / 2, Cols: 2, PadX: 12, PadY: 12, PadTop: 6, PadBottom: 6, PadLeft: 6, PadRight: 12}
	image := vgimg.New(10*vg.Inch, vg.Length(tiles.Rows)*3.2*vg.Inch)
	for i, panel := range panels {
		p := plot.New()
		p.Title.Text = panel.title
		p.X.Label.Text = "iteration"
		p.Y.Label.Text = label
		p.Y.Scale = plot.LogScale{}
		p.Y.Tick.Marker = plot.TickerFunc(decades)
		p.Legend.Top = true
		var lines []any
		for _, c := range panel.curves {
			points := make(plotter.XYs, len(c.values))
			for at, value := range c.values {
				points[at] = plotter.XY{X: float64((at + 1) * c.stride), Y: math.Max(value, floor)}
			}
			lines = append(lines, c.name, points)
		}
		if err := plotutil.AddLines(p, lines...); err != nil {
			return err
		}
		p.Y.Min = math.Pow(10, math.Floor(math.Log10(p.Y.Min)))
		p.Y.Max = math.Pow(10, math.Ceil(math.Log10(p.Y.Max)))
		p.Draw(tiles.At(draw.New(image), i%2, i/2))
	}
	var png bytes.Buffer
	if _, err := (vgimg.PngCanvas{Canvas: image}).WriteTo(&png); err != nil {
		return err
	}
	return os.WriteFile(path, png.Bytes(), 0o644)
}
