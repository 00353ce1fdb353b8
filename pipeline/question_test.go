package pipeline_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/ntf"
	"github.com/meshntf/meshntf/pipeline"
	"github.com/meshntf/meshntf/tensorio"
)

func TestWhichTablesAreAskedAbout(t *testing.T) {
	// A third of the cells of 20 × 21 are listed.
	thin := func(header string, value func(i int) any) string {
		return tableOf(header, 140, func(i int) string { return fmt.Sprintf("u%d,i%d,%v", 3*i/21, (3*i+i/7%3)%21, value(i)) })
	}
	// The third of three series lacks the first half of its days.
	daily := func(header string, value func(i int) any) string {
		return tableOf(header, 70, func(i int) string { return fmt.Sprintf("k%d,2024-02-%02d,%v", i/28, 28-i%28, value(i)) })
	}
	high := func(i int) any { return 3 + i%3 }
	low := func(i int) any { return []int{1, 1, 1, 2, 5}[i%5] }
	even := func(i int) any { return 1 + i%5 }
	steady := func(i int) any { return 200.5 + float64(i%9) }
	words := thin("doc,word,n", low) + "u1,total,2\nu2,all,3\n"
	for name, c := range map[string]struct {
		files []string
		cause string
	}{
		"ratings by their values":    {[]string{thin("u,i,x", high)}, "ratings"},
		"scores":                     {[]string{thin("u,i,review_score", even)}, "ratings"},
		"counts without a name":      {files: []string{thin("u,i,x", low)}},
		"even values without a name": {files: []string{thin("u,i,x", even)}},
		"high counts":                {files: []string{thin("u,i,qty", high)}},
		"counts of ratings":          {files: []string{thin("u,i,rating_count", even)}},
		"prices of sales":            {files: []string{thin("u,i,price", steady)}},
		"a series of prices":         {[]string{daily("k,day,price", steady)}, "measurements"},
		"a series without a name":    {[]string{daily("k,day,x", steady)}, "meter"},
		"a meter":                    {[]string{daily("meter_id,day,x", low)}, "meter"},
		"daily sales":                {files: []string{daily("k,day,sales", steady)}},
		"daily counts":               {files: []string{daily("k,day,x", low)}},
		"named variables":            {[]string{"site,variable,value\na,pH,7\na,pH,8\nb,pH,7\na,PM2.5,7\nb,PM2.5,9\n"}, "do not add up"},
		"words for totals":           {files: []string{words}},
		"subtotals":                  {[]string{"r,y,n\na,1,1\nb,1,1\nNorth Total,1,2\nc,2,2\nGrand Total,1,2\nGrand Total,2,2\n"}, "total of the others"},
		"shards without rows":        {files: []string{words, "doc,word,n\n", "doc,word,n\n"}},
		"shards of one size":         {files: []string{"u,i,n\na,x,1\nb,y,1\n", "u,i,n\na,y,1\nb,x,1\n"}},
		"a copy":                     {[]string{words, words}, "same bytes"},
	} {
		var paths []string
		for i, content := range c.files {
			paths = append(paths, fixture.Write(t, fmt.Sprint("x", i, ".csv"), content))
		}
		found, err := pipeline.Inspect(t.Context(), paths, tensorio.Options{})
		fixture.Must(t, err)
		if (found.Question == nil) != (c.cause == "") || found.Question != nil && !strings.Contains(found.Question.Error(), c.cause) {
			t.Errorf("%s: got %v, want %q", name, found.Question, c.cause)
		}
		data, err := tensorio.Read(t.Context(), tensorio.Options{}, paths...)
		fixture.Must(t, err)
		if !slices.Equal(data.Warnings, found.Warnings) {
			t.Errorf("%s: in memory it has %v, not %v", name, data.Warnings, found.Warnings)
		}
	}
}

func TestARunWithACheckpointResumesWithoutAQuestion(t *testing.T) {
	cfg := pipeline.Config{
		Inputs: []string{fixture.Write(t, "x.csv", "u,i,rating\na,x,4\nb,y,2\na,y,3\n")}, Output: t.TempDir(), RoundIterations: 1,
		Options: ntf.Options{Rank: 1, MaxIterations: 3, Tolerance: -1},
	}
	_, err := pipeline.Fit(t.Context(), cfg)
	question, isQuestion := errors.AsType[*pipeline.Question](err)
	if !isQuestion || !errors.Is(err, ntf.ErrInvalid) || !question.Readings[1].Add.UnlistedZero {
		t.Fatalf("got %v", err)
	}
	answered := cfg
	answered.Read = question.Readings[1].Add
	interruptAt(t, answered, 2)
	first := firstIteration(&cfg)
	fit(t, cfg)
	if *first < 2 {
		t.Errorf("it took up its work at iteration %d", *first)
	}
}
