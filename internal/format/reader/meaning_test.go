package reader

import (
	"encoding/binary"
	"slices"
	"testing"

	"github.com/meshntf/meshntf/internal/format/labels"
	"github.com/meshntf/meshntf/internal/format/reader/npy"
	"github.com/meshntf/meshntf/tensorio/options"
)

func TestADurationBesideItsDayIsATimeOfDay(t *testing.T) {
	const table = "u,t,other\na,2024-03-01 09:40,2024-03-05 10:00\n"
	checkReads(t, []sample{
		{"x.csv", table, choosing("t:date,t:30m", ""), "2024-03-01 09:30=1"},
		{"x.csv", table, choosing("t:30m,t:weekday", ""), "09:30 Fri=1"},
		{"x.csv", table, choosing("t:week,t:7h", ""), "2024-W09 07:00=1"},
		{"x.csv", table, choosing("other:weekday,t:30m", ""), "Tue 2024-03-01 09:30=1"},
		{"x.csv", table, choosing("t:month,t:1d", ""), "2024-03 2024-03-01=1"},
	})
}

func TestDatesThatStandForNever(t *testing.T) {
	for _, want := range [][]string{
		{"01/01/0001", "02/01/2024", "01/02/2024", "31/12/9999"},
		{"0001-01-01", "2024-01-02 09:00", "4712-12-31"},
	} {
		got := slices.Clone(want)
		slices.Reverse(got)
		if ordered, err := labels.Sort(got, ""); err != nil || !ordered || !slices.Equal(got, want) {
			t.Errorf("got %q, %v, %v", got, ordered, err)
		}
	}
	checkRefuses(t, []sample{{"x.csv", "u,t\na,01/02/2024\nb,31/12/9999\n", choosing("u,t:month", ""), `"31/12/9999" is not in the years`}})
}

func TestAMatrixMarketBannerWithOnePercentSign(t *testing.T) {
	checkReads(t, []sample{{"x.mtx", "%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1 5\n", none, "2 1=5; 1 2=5"}})
}

func TestLongIdentifiersKeepTheirDigits(t *testing.T) {
	for descr, want := range map[string][]string{
		">i8": {"1152921504606846977", "-1"},
		">u8": {"1152921504606846977", "18446744073709551615"},
	} {
		ids := npy.Header{Descr: descr, Shape: []int{2}}.Append(nil)
		ids = binary.BigEndian.AppendUint64(ids, 1<<60+1)
		ids = binary.BigEndian.AppendUint64(ids, 1<<64-1)
		opts := options.Options{Labels: []string{"1=" + write(t, "ids.npy", string(ids))}}
		d, _, err := load(t, opts, DefaultSplitBytes, write(t, "x.tns", "2 2 1\n"))
		if err != nil {
			t.Fatal(err)
		}
		if !slices.Equal(d.Labels[0], want) {
			t.Errorf("%s: got %q", descr, d.Labels[0])
		}
	}
}

func TestTotalsAreLeftOutOfAnyLayout(t *testing.T) {
	totals := options.Options{Totals: []string{"Total"}}
	asWide := options.Options{Totals: totals.Totals, Layout: "wide"}
	checkReads(t, []sample{
		{"x.csv", "u,i,n\na,x,1\nTotal,,1\nb,Total,2\nb,y,2\n", totals, "a x=1; b y=2"},
		{"x.csv", "g,A,B,Total\ng1,1,2,3\nTotal,1,2,3\n", asWide, "g1 A=1; g1 B=2"},
		{"x.csv", ",A,B\ng1,1,2\nTotal,3,4\n", options.Options{Totals: []string{"none"}}, "g1 A=1; g1 B=2; Total A=3; Total B=4"},
	})
	checkRefuses(t, []sample{
		{"x.csv", "u,i,n\na,x,1\n,,1\n", totals, "row of totals"},
		{"x.tns", "1 1 1\n", totals, "has indices"},
	})
}
