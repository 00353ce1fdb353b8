package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/meshntf/meshntf/internal/sys/fault"
)

// flagSet is a command's flags, with headings for its help.
type flagSet struct {
	*pflag.FlagSet
	headings map[int]string // by the number of the first flag under each
	checks   []func() error
}

func newFlagSet() *flagSet {
	f := &flagSet{FlagSet: pflag.NewFlagSet("launch", pflag.ContinueOnError), headings: map[int]string{}}
	f.SortFlags, f.Usage = false, func() {}
	f.SetOutput(io.Discard)
	return f
}

// heading starts a group of flags.
func (f *flagSet) heading(title string) {
	count := 0
	f.VisitAll(func(*pflag.Flag) { count++ })
	f.headings[count] = title
}

func (f *flagSet) help() string {
	var text strings.Builder
	number := 0
	f.VisitAll(func(flag *pflag.Flag) {
		if title, ok := f.headings[number]; ok {
			text.WriteString("\n" + title + "\n")
		}
		number++
		value, usage := pflag.UnquoteUsage(flag)
		fmt.Fprintf(&text, "  %-28s %s\n", "--"+flag.Name+" "+value, usage)
	})
	return strings.TrimRight(text.String(), "\n")
}

// after adds a step that checks or completes the parsed flags.
func (f *flagSet) after(check func() error) { f.checks = append(f.checks, check) }

func (f *flagSet) check() error {
	for _, check := range f.checks {
		if err := check(); err != nil {
			return err
		}
	}
	return nil
}

func (f *flagSet) require(names ...string) {
	f.after(func() error {
		for _, name := range names {
			if !f.Changed(name) {
				return fault.Invalidf("--%s is needed", name)
			}
		}
		return nil
	})
}

// count declares a whole number of at least 1; left out, it stays 0, which means its default.
func (f *flagSet) count(target *int, name, usage string) {
	f.Func(name, usage, func(text string) (err error) {
		if *target, err = strconv.Atoi(text); err != nil || *target < 1 {
			return errors.New("it must be a whole number of at least 1")
		}
		return nil
	})
}

// number declares a finite number of at least 0. A typed 0 is stored as zero, since the libraries take 0 for "default".
func (f *flagSet) number(target *float64, name string, zero float64, usage string) {
	f.Func(name, usage, func(text string) (err error) {
		if *target, err = strconv.ParseFloat(text, 64); err != nil || !(*target >= 0) || math.IsInf(*target, 0) {
			return errors.New("it must be a number of at least 0")
		}
		if *target == 0 {
			*target = zero
		}
		return nil
	})
}

func (f *flagSet) choice(name string, choices []string, usage string, set func(int)) {
	f.Func(name, usage, func(text string) error {
		at := slices.Index(choices, text)
		if at < 0 {
			return fmt.Errorf("it must be %s", strings.Join(choices, " or "))
		}
		set(at)
		return nil
	})
}

// sizes declares a list such as 2x3x2.
func (f *flagSet) sizes(target *[]int, name, usage string) {
	f.Func(name, usage, func(text string) error {
		*target = nil
		for word := range strings.SplitSeq(strings.NewReplacer("X", "x", "×", "x", ",", "x").Replace(text), "x") {
			n, err := strconv.Atoi(strings.TrimSpace(word))
			if err != nil || n < 1 {
				return errors.New("it must be whole numbers of at least 1, such as 2x3x2")
			}
			*target = append(*target, n)
		}
		return nil
	})
}

// bytes declares a size such as 512MB.
func (f *flagSet) bytes(target *int64, name, usage string) {
	f.Func(name, usage, func(text string) error {
		text, scale := strings.TrimSuffix(strings.ToUpper(text), "B"), 1.0
		for power, prefix := range []string{"K", "M", "G", "T"} {
			if rest, ok := strings.CutSuffix(text, prefix); ok {
				text, scale = rest, math.Pow(1000, float64(power+1))
			}
		}
		n, err := strconv.ParseFloat(text, 64)
		if err != nil || !(n*scale >= 1 && n*scale < 1e18) {
			return errors.New("it must be a size such as 512MB or 4GB")
		}
		*target = int64(n * scale)
		return nil
	})
}

// ranges declares a list such as 1-4,8.
func (f *flagSet) ranges(target *[]int, name string, highest int, usage string) {
	f.Func(name, usage, func(text string) error {
		for part := range strings.SplitSeq(text, ",") {
			from, to, isRange := strings.Cut(part, "-")
			if !isRange {
				to = from
			}
			first, errFirst := strconv.Atoi(from)
			last, errLast := strconv.Atoi(to)
			if errFirst != nil || errLast != nil || first < 1 || last < first || last > highest {
				return fmt.Errorf("it must be numbers from 1 to %d, such as 1-6 or 2,4,8", highest)
			}
			for n := first; n <= last; n++ {
				*target = append(*target, n)
			}
		}
		return nil
	})
}
