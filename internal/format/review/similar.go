package review

import (
	"hash/maphash"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/meshntf/meshntf/internal/model/diagnose"
	"github.com/meshntf/meshntf/internal/sys/parallel"
)

// similarLabels finds rows that are probably one thing in several spellings.
func (t Tensor) similarLabels() []diagnose.Warning {
	warnings := make([][]diagnose.Warning, len(t.Labels))
	parallel.For(0, len(t.Labels), func(_, mode int) {
		pair, count := respellings(t.Labels[mode])
		if count == 0 {
			return
		}
		// The example is in ASCII, or two forms of one letter would look the same.
		warnings[mode] = warning(CodeSimilarLabels,
			"In %s, labels such as %+.60q and %+.60q differ only in case, spacing or Unicode form, so it has %d rows in place of %d. "+
				"No flag joins them: if they mean the same, spell them alike in the input, or choose a column of codes with {Options.Modes}.",
			t.modeName(mode), pair[0], pair[1], t.Shape[mode], t.Shape[mode]-count)
	})
	return slices.Concat(warnings...)
}

// respellings counts the labels that are another spelling of an earlier one, and returns the first with that one.
func respellings(labels []string) (example [2]string, count int) {
	if !slices.ContainsFunc(labels, func(label string) bool { return !isFolded(label) }) {
		return example, 0
	}
	// A mode can have millions of labels, so only those whose hashes recur are put in a map.
	f := folder{cases: cases.Fold()}
	seed := maphash.MakeSeed()
	hashes := make([]uint64, len(labels))
	for row, label := range labels {
		hashes[row] = maphash.Bytes(seed, f.fold(label))
	}
	recurs := recurring(hashes)
	first := map[string]string{}
	for row := 0; row < len(labels) && len(recurs) > 0; row++ {
		if !recurs[hashes[row]] {
			continue
		}
		folded := string(f.fold(labels[row]))
		earlier, isMet := first[folded]
		switch {
		case !isMet:
			first[folded] = labels[row]
		case earlier == labels[row]: // a file of labels may repeat one
		case count == 0:
			example = [2]string{earlier, labels[row]}
			count++
		default:
			count++
		}
	}
	return example, count
}

// recurring returns the hashes that occur more than once.
func recurring(hashes []uint64) map[uint64]bool {
	// Most hashes have one of these bits to themselves, which spares sorting them.
	const bitsPerHash = 16
	size := uint64(bitsPerHash * len(hashes))
	once := make([]uint64, size/64+1)
	twice := make([]uint64, len(once))
	for _, hash := range hashes {
		bit := hash % size
		twice[bit/64] |= once[bit/64] & (1 << (bit % 64))
		once[bit/64] |= 1 << (bit % 64)
	}
	var sharing []uint64
	for _, hash := range hashes {
		bit := hash % size
		if twice[bit/64]&(1<<(bit%64)) != 0 {
			sharing = append(sharing, hash)
		}
	}
	slices.Sort(sharing)
	recurs := map[uint64]bool{}
	for i := 1; i < len(sharing); i++ {
		if sharing[i] == sharing[i-1] {
			recurs[sharing[i]] = true
		}
	}
	return recurs
}

// isFolded says that a label is plainly its own folded form.
func isFolded(label string) bool {
	return !strings.ContainsFunc(label, func(r rune) bool { return r <= ' ' || r >= utf8.RuneSelf || 'A' <= r && r <= 'Z' })
}

// folder gives the labels that differ only in case, spacing or Unicode form the same bytes.
type folder struct {
	cases  cases.Caser
	buffer []byte
}

// fold returns bytes that the next call overwrites.
func (f *folder) fold(label string) []byte {
	if strings.ContainsFunc(label, func(r rune) bool { return r >= utf8.RuneSelf }) {
		label = norm.NFKD.String(f.cases.String(norm.NFKD.String(label)))
	}
	f.buffer = f.buffer[:0]
	for _, r := range label {
		isInvisible := unicode.IsSpace(r) || r >= utf8.RuneSelf && unicode.Is(unicode.Cf, r)
		if !isInvisible {
			f.buffer = utf8.AppendRune(f.buffer, unicode.ToLower(r))
		}
	}
	return f.buffer
}
