package input

import (
	"slices"
	"strings"
	"unicode"

	"github.com/meshntf/meshntf/internal/sys/fault"
)

// Quantity is a kind of value. It decides what repeated and absent cells mean.
type Quantity int

// The quantities, from the one that sums and zeros suit best.
const (
	// Unknown values have a name that says nothing.
	Unknown Quantity = iota
	// An Amount, such as a count or sales, adds up, and is zero where it is not listed.
	Amount
	// A Metered amount adds up too, but is unknown where a series of readings has a gap.
	Metered
	// A Score is a Rating if it is on a short scale.
	Score
	// A Price, or another ratio, is a Level in a series, but an Amount in a list of sales.
	Price
	// A Rating or a Level, such as a temperature, does not add up, and is unknown where it is not listed.
	Rating
	Level
)

// quantityWords are in the order in which they decide: rating_count is an amount, and power_price a price.
var quantityWords = []struct {
	quantity Quantity
	words    string
}{
	{Amount, "count counts cnt n num number total sum qty quantity amount sales sold revenue profit spend cost units " +
		"clicks views visits plays orders trips rides events tickets cases hours days"},
	{Rating, "rating ratings stars bewertung likert"},
	{Level, "temp temperature temperatures temperatur temperatura température tmin tmax tavg celsius fahrenheit degc degf dewp dewpoint " +
		"humid humidity moisture pressure speed velocity concentration conc voltage volts ph salinity turbidity altitude elevation " +
		"pm2 pm25 pm10 no2 o3 ozone aqi glucose bmi pulse heartrate bpm systolic diastolic latency"},
	{Price, "price prices close rate ratio percent percentage pct mean avg average median level co2 ppm"},
	{Score, "score scores grade vote review overall satisfaction"},
	{Metered, "wh kwh mwh gwh kw mw gw watts energy power load consumption usage reading readings flow discharge"},
}

// QuantityOf returns what the names of some values show. Among many, such as words or products, a few show nothing.
func QuantityOf(names []string) Quantity {
	const leastShare = 0.25
	counts := map[Quantity]float64{}
	for _, name := range names {
		counts[quantityCalled(name)]++
	}
	for quantity := Level; quantity > Unknown; quantity-- {
		if counts[quantity] > 0 && counts[quantity] >= leastShare*float64(len(names)) {
			return quantity
		}
	}
	return Unknown
}

func quantityCalled(name string) Quantity {
	words := WordsOf(name)
	for _, kind := range quantityWords {
		for word := range strings.FieldsSeq(kind.words) {
			if slices.Contains(words, word) {
				return kind.quantity
			}
		}
	}
	return Unknown
}

// WordsOf returns those of a name in lower case, however it joins them: airTemp2 has air, temp2 and temp, and kWh has kwh.
func WordsOf(name string) (words []string) {
	isSeparator := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }
	for word := range strings.FieldsFuncSeq(strings.ToLower(name)+" "+fault.JoinWords(name, ' '), isSeparator) {
		words = append(words, word, strings.TrimRightFunc(word, unicode.IsDigit))
	}
	return words
}
