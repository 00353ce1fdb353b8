package prepare

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/tensor/block"
)

// Scatter is the two modes of a fluorescence tensor that the mask depends on.
type Scatter struct {
	Emission, Excitation Spectrum
	// IsDense says that the tensor has room for a zero in every missing cell.
	IsDense bool
}

// maskWithZeros is the version of the mask that makes cells with emission well below excitation known zeros.
// Were they missing, a component could put its peak there, where no molecule emits.
const maskWithZeros = 2

// slack keeps the rounding of decimal wavelengths from deciding a cell on an edge.
const slack = 1e-9

// isDark says that a cell's emission is further below its excitation than the first Rayleigh line reaches.
func isDark(emission, excitation, width float64) bool { return excitation-emission > width+slack }

// Spectrum is a mode whose rows are wavelengths, in nanometres.
type Spectrum struct {
	Mode        int
	Wavelengths []float64
}

// at returns the wavelength of entry i in a batch of the block that starts at origin.
func (s *Spectrum) at(batch block.Entries, i int, origin []int) float64 {
	return s.Wavelengths[origin[s.Mode]+int(batch.Index[s.Mode][i])]
}

// isScatter says that a cell is within width of the first- or second-order Rayleigh line, or has emission below excitation.
func isScatter(emission, excitation, width float64) bool {
	return emission-excitation <= width+slack || math.Abs(emission-2*excitation) <= width+slack
}

// The range of fluorometers, with room to spare. Other numbers, such as those of samples, are no wavelengths.
const shortestWavelength, longestWavelength = 150, 1800

var (
	// wavelengthLabel matches 350, 350.5, 350,5, "350 nm", X350 and Ex_350.
	wavelengthLabel = regexp.MustCompile(`^[\pL\s_=:.]*(\d+(?:[.,]\d*)?(?:[eE]\+?\d+)?)\s*(?i:nm)?$`)
	emissionName    = regexp.MustCompile(`(?i)^em|emis|[^a-z]em([^a-z]|$)`)
	excitationName  = regexp.MustCompile(`(?i)^ex|excit|[^a-z]ex([^a-z]|$)`)
)

// wavelengthsOf returns nil unless every label is a wavelength.
func wavelengthsOf(labels []string) (wavelengths []float64) {
	for _, label := range labels {
		match := wavelengthLabel.FindStringSubmatch(strings.TrimSpace(label))
		if match == nil {
			return nil
		}
		nm, err := strconv.ParseFloat(strings.Replace(match[1], ",", ".", 1), 64)
		if err != nil || nm < shortestWavelength || nm > longestWavelength {
			return nil
		}
		wavelengths = append(wavelengths, nm)
	}
	return wavelengths
}

// findScatter tells the two modes by their names, or else takes the one of the longer wavelengths for emission.
func findScatter(names []string, labels [][]string) (*Scatter, error) {
	var emissions, excitations, unnamed []Spectrum
	for mode := range labels {
		s := Spectrum{mode, wavelengthsOf(labels[mode])}
		switch {
		case s.Wavelengths == nil:
		case emissionName.MatchString(names[mode]):
			emissions = append(emissions, s)
		case excitationName.MatchString(names[mode]):
			excitations = append(excitations, s)
		default:
			unnamed = append(unnamed, s)
		}
	}
	found := len(emissions) + len(excitations) + len(unnamed)
	if found < 2 {
		return nil, fault.Invalidf("{Preparation.MaskScatter} needs two modes whose labels are wavelengths from %d to %d nm, but the tensor has %d; {Options.Labels} labels the modes of an array",
			shortestWavelength, longestWavelength, found)
	}
	// The first of three such modes is that of the samples, which may be called 201, 202 and so on.
	if found > 2 && len(unnamed) > 0 && unnamed[0].Mode == 0 {
		unnamed = unnamed[1:]
	}
	switch [3]int{len(emissions), len(excitations), len(unnamed)} {
	case [3]int{1, 1, len(unnamed)}:
		return &Scatter{Emission: emissions[0], Excitation: excitations[0]}, nil
	case [3]int{1, 0, 1}:
		return &Scatter{Emission: emissions[0], Excitation: unnamed[0]}, nil
	case [3]int{0, 1, 1}:
		return &Scatter{Emission: unnamed[0], Excitation: excitations[0]}, nil
	case [3]int{0, 0, 2}:
		return byWavelength(unnamed[0], unnamed[1])
	}
	return nil, errWhichModes
}

var errWhichModes = fault.Invalidf("{Preparation.MaskScatter} cannot tell emission from excitation; call the two modes em and ex, in the header or with {Options.ModeNames}")

func byWavelength(a, b Spectrum) (*Scatter, error) {
	switch {
	case a.middle() > b.middle():
		return &Scatter{Emission: a, Excitation: b}, nil
	case a.middle() < b.middle():
		return &Scatter{Emission: b, Excitation: a}, nil
	}
	return nil, errWhichModes
}

func (s *Spectrum) middle() float64 {
	return (slices.Min(s.Wavelengths) + slices.Max(s.Wavelengths)) / 2
}
