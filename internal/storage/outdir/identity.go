package outdir

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Identity is all that decides a run's result.
type Identity struct {
	// Settings are by the name of their flag; one that is not set is left out.
	Settings map[string]any `json:"settings"`
	Inputs   []Input        `json:"inputs"`
}

// Input is a file that a run reads. Its content identifies it, not its path.
type Input struct {
	Path     string `json:"path"`
	Size     int64  `json:"bytes"`
	Checksum uint32 `json:"crc32c"`
}

// canonical is the same for a value and for what it reads back as from JSON.
func canonical(value any) string {
	if value == nil {
		return "not set"
	}
	text, _ := json.Marshal(value) // settings are finite numbers, strings and lists of those
	return string(text)
}

func (id Identity) fingerprint() string {
	hash := sha256.New()
	_, _ = fmt.Fprint(hash, canonical(id.Settings))
	for _, input := range id.Inputs {
		_, _ = fmt.Fprint(hash, " ", input.Size, " ", input.Checksum)
	}
	return hex.EncodeToString(hash.Sum(nil)[:8])
}

// Equal says that two identities are those of one run.
func (id Identity) Equal(other Identity) bool { return id.fingerprint() == other.fingerprint() }

// differenceFrom says how id differs from an earlier run's, or is empty.
func (id Identity) differenceFrom(earlier Identity) string {
	var differences []string
	names := slices.AppendSeq(slices.Collect(maps.Keys(id.Settings)), maps.Keys(earlier.Settings))
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		was := canonical(earlier.Settings[name])
		is := canonical(id.Settings[name])
		if was != is {
			differences = append(differences, fmt.Sprintf("%s was %s and is now %s", strings.ReplaceAll(name, "_", "-"), was, is))
		}
	}
	if len(id.Inputs) != len(earlier.Inputs) {
		return strings.Join(append(differences, fmt.Sprintf("the input had %d files and now has %d", len(earlier.Inputs), len(id.Inputs))), "; ")
	}
	for i, input := range id.Inputs {
		was := earlier.Inputs[i]
		if input.Size == was.Size && input.Checksum == was.Checksum {
			continue
		}
		difference := fmt.Sprintf("the input %s has changed", input.Path)
		if input.Path != was.Path {
			difference = fmt.Sprintf("the input was %s and is now %s", was.Path, input.Path)
		}
		differences = append(differences, difference)
		break
	}
	return strings.Join(differences, "; ")
}
