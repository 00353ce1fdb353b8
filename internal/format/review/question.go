package review

import (
	"cmp"
	"slices"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/model/diagnose"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/tensorio/options"
)

// Question is the error of an input that has several readings, of which the default would give a meaningless tensor.
type Question struct {
	Cause fault.Text
	// Readings start with the likeliest.
	Readings []Reading
}

// Reading is one thing that an input may mean.
type Reading struct {
	// If is a clause such as "they are unknown".
	If string
	// Add has the options to add to those that were given. No question is then left.
	Add options.Options
}

func (q *Question) Error() string {
	message := q.Cause.String()
	for _, r := range q.Readings {
		message += fault.Sprintf(" If %s, give %s.", r.If, input.Spell(r.Add))
	}
	return message
}

// Is makes a question match fault.ErrInvalid.
func (*Question) Is(target error) bool { return target == fault.ErrInvalid }

// doubt is a reason to think that the input means something else. The zero value is none.
type doubt struct {
	code          string
	cause, advice fault.Text
	// readings are nil if the default is likely enough for a warning to do.
	readings []Reading
}

func (d doubt) warnings() []diagnose.Warning {
	if d.code == "" {
		return nil
	}
	return warning(d.code, "%s %s", d.cause, d.advice)
}

// Ask returns what must be settled before a tensor is fitted, or nil.
func Ask(t Tensor) *Question {
	open := slices.DeleteFunc([]doubt{t.copies(), t.totals(), t.repeats(), t.gaps()}, func(d doubt) bool { return d.readings == nil })
	if len(open) == 0 {
		return nil
	}
	// Each reading of the first doubt takes the likeliest of the others, so that one answer is enough.
	q := &Question{Cause: open[0].cause, Readings: open[0].readings}
	for _, other := range open[1:] {
		q.Cause = fault.Textf("%s %s %s", q.Cause, other.cause, other.advice)
		for i := range q.Readings {
			q.Readings[i].Add = answered(q.Readings[i].Add, other.readings[0].Add)
		}
	}
	return q
}

// answered adds an answer to some options, as far as they leave it open.
func answered(o, answer options.Options) options.Options {
	o.FileMode = cmp.Or(o.FileMode, answer.FileMode)
	o.Aggregate = cmp.Or(o.Aggregate, answer.Aggregate)
	o.UnlistedMissing = o.UnlistedMissing || answer.UnlistedMissing && !o.UnlistedZero
	o.SkipCopies = o.SkipCopies || answer.SkipCopies
	if o.Totals == nil {
		o.Totals = answer.Totals
	}
	return o
}
