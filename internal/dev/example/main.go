// Example writes testdata/bike-rentals.csv: made-up counts of bike rentals by station, date and hour.
// They are Poisson draws around the sum of three patterns, so the table has rank 3 plus noise.
package main

//go:generate go run . ../../../testdata/bike-rentals.csv

import (
	"bytes"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"time"

	"gonum.org/v1/gonum/stat/distuv"
)

// mix has a number for each pattern: morning commute, evening commute and weekend leisure.
type mix [3]float64

const (
	days                = 21
	firstHour, lastHour = 5, 23
)

// stations has each pattern's rentals in its busiest hour.
var stations = []struct {
	name string
	peak mix
}{
	{"North Suburb", mix{95, 4, 5}},
	{"Rail Station", mix{80, 22, 10}},
	{"South Suburb", mix{70, 3, 7}},
	{"Hill Flats", mix{48, 2, 4}},
	{"Office Park", mix{3, 78, 1}},
	{"City Hall", mix{5, 56, 8}},
	{"University", mix{14, 44, 6}},
	{"Hospital", mix{10, 30, 2}},
	{"Beach", mix{1, 2, 58}},
	{"Lake Park", mix{4, 4, 47}},
	{"Zoo", mix{0, 1, 34}},
	{"Old Town", mix{12, 15, 26}},
}

var weekdays = map[time.Weekday]mix{
	time.Monday:    {1, 0.75, 0.06},
	time.Tuesday:   {1, 0.9, 0.05},
	time.Wednesday: {0.95, 0.95, 0.08},
	time.Thursday:  {0.85, 1, 0.08},
	time.Friday:    {0.6, 0.9, 0.22},
	time.Saturday:  {0.08, 0.14, 1},
	time.Sunday:    {0.04, 0.05, 0.85},
}

func hourly(hour int) mix {
	bump := func(centre, width float64) float64 {
		z := (float64(hour) - centre) / width
		return math.Exp(-z * z / 2)
	}
	return mix{bump(7.9, 1.1), bump(17.3, 1.3) + 0.15*bump(12.3, 0.8), bump(13.8, 2.8)}
}

func table() []byte {
	random := rand.New(rand.NewPCG(1, 0))
	out := bytes.NewBufferString("station,date,hour,rentals\n")
	for day := range days {
		date := time.Date(2024, time.May, 6+day, 0, 0, 0, 0, time.UTC)
		daily := weekdays[date.Weekday()]
		for p := range daily {
			daily[p] *= 1 - 0.35*random.Float64() // the weather
		}
		for hour := firstHour; hour <= lastHour; hour++ {
			for _, station := range stations {
				mean := 0.0
				for p, share := range hourly(hour) {
					mean += station.peak[p] * daily[p] * share
				}
				rentals := distuv.Poisson{Lambda: mean, Src: random}.Rand()
				fmt.Fprintf(out, "%s,%s,%d,%.0f\n", station.name, date.Format(time.DateOnly), hour, rentals)
			}
		}
	}
	return out.Bytes()
}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: example FILE")
	}
	if err := os.WriteFile(os.Args[1], table(), 0o644); err != nil {
		log.Fatal(err)
	}
}
