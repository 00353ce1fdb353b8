package reader

import (
	"slices"
	"strings"
	"testing"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/tensorio/options"
)

func TestTables(t *testing.T) {
	const want = "007 a b=1234.5; 7 c=-2"
	named := options.Options{Modes: []string{"user", "item"}, Value: "n"}
	checkReads(t, []sample{
		{"x.csv", "user,item,n\n007,a b,1234.5\n7,c,-2\n", none, want},
		{"x.txt", "user\titem\tn\n007\ta b\t1234.5\n7\tc\t-2\n", none, want},
		{"x.tns", "user|item|n\n007|a b|1234.5\n7|c|-2\n", none, want},
		{"x.csv", "sep=;\nuser;item;n\n007;a b;1.234,5\n;;\n7;c;-2\n", none, want},
		{"x.csv", "Sales, \"net\",\nmade,today\n,,\nuser,item,n,\n007 , \"a b\" ,\"1,234.5\",\n7,c,(2),\n", none, want},
		{"x.csv", ",user,item,n\n0,007,a b,1234.5\n1,7,c,-2\n", none, want},
		{"x.csv", "who,what,how,why\nN ,ITEM,User,note\n1234.5,a b,007,x\n-2,c,7,\n", named, want},
		{"x.csv", "user,item,n\n007,a b,1234.5\n\ufeffuser,item,n\n7,c,-2\n", none, want},
		{"x.csv", "a,b,c\nuser,item,2024\n007,a b,1234.5\n7,c,-2\n", options.Options{HeaderRow: 2}, want},
		{"x.csv", "007,a b,1234.5\n7,c,-2\n", options.Options{HeaderRow: input.NoHeader}, want},
		{"x.txt", "user item  n\n007 \"a b\" 1234.5\n7   c -2 \n", options.Options{Delimiter: "space"}, want},
		{"x.csv", "u;i;n\n007;a b;1234,500\n7;c;-2,000\n", none, want},
		{"x.csv", "u;i;n\na;b;1.234\n", options.Options{Decimal: "comma"}, "a b=1234"},
		{"x.csv", "a,b,1\na,c,2\n", none, "a b=1; a c=2"},
		{"x.csv", "5,9,1\n", none, "5 9=1"},
		{"x.csv", "i,j,n\n05,9.0,1\n", options.Options{IndexBase: new(1)}, "5 9=1"},
		{"x.csv", "u,i,at\na,b,noon\na,b,\n", options.Options{Modes: []string{"i", "u"}}, "b a=1; b a=1"},
		{"x.csv", "u,i,n\na,,\n#b,NA,NA\nTotal,x,3\n", none, "a =NaN; #b NA=NaN; Total x=3"},
		{"x.tsv", "u\ti\tn\n\"Al\" Y\t5\" disk\t1\n\" a\"\"\"\tb, c\t2\n", none, "\"Al\" Y 5\" disk=1;  a\" b, c=2"},
		{"x.csv", "u,i,n\n\xcf\xf0\xe8,b,1\n", options.Options{Encoding: "cp1251"}, "При b=1"},
	})
}

// Each quoted field holds lines that would pass for rows if a split began there.
func TestQuotedLineBreaksAtEverySplitSize(t *testing.T) {
	path := write(t, "x.csv", "u,i,n\n"+strings.Repeat("5\" disk,\"x\r\na,b,1\n\"\"c\"\",d,2\n\",3\n", 20))
	want := strings.Join(slices.Repeat([]string{"5\" disk x\na,b,1\n\"c\",d,2\n=3"}, 20), "; ")
	for size := int64(1); size < 100; size++ {
		d, splits, err := describeSplits(t.Context(), []string{path}, none, size)
		if err != nil || len(splits) < 4 {
			t.Fatalf("size %d: %d splits, %v", size, len(splits), err)
		}
		if got, err := readAll(t, d, splits); err != nil || got != want {
			t.Fatalf("size %d: got %q, %v", size, got, err)
		}
	}
}

func TestTableRefusals(t *testing.T) {
	const good = "u,i,n\n\"a\nb\",c,1.5\nd,e,2\nd,e,2\n"
	checkRefuses(t, []sample{
		{"x.csv", good + "a,b,many\n", none, `x.csv:6: the value "many"`},
		{"x.csv", good + "a,b\n", none, "x.csv:6: the row has 2 fields"},
		{"x.csv", good + "a,b,1,5\n", none, "x.csv:6: the row has 4 fields"},
		{"x.csv", good + "\"a,b,1\nc,d,2\n", none, "x.csv:6: a quote"},
		{"x.csv", good + "\"a,b,1\nc,5\" d,2\n", none, "x.csv:6: text follows"},
		{"x.csv", good + "Total,,5.5\n", none, "x.csv:6: this looks like a row of totals"},
		{"x.csv", "u,i,hour,n\na,b,7,1\nc,d,8,2\nTotal,,15,3\n", none, "x.csv:4: this looks like a row of totals"},
		{"x.csv", good + ",,kg\n", none, "units"},
		{"x.csv", good + "a,b,\"1,5\"\n", none, "x.csv:6: the value \"1,5\" needs Options.Decimal comma"},
		{"x.csv", good + "ü,\xfc,1\n", none, "Options.Encoding"},
		{"x.csv", good + "\xcf\xf0\xe8,b,1\n", none, "Options.Encoding"},
		{"x.csv", good + "\xff,b,1\n", options.Options{Encoding: "shift_jis"}, "is not shift_jis"},
		{"x.csv", good, options.Options{Value: "clicks"}, `x.csv:1: Options.Value names "clicks"`},
		{"x.csv", good, options.Options{HeaderRow: 9}, "Options.HeaderRow 9"},
		{"x.csv", good, options.Options{Delimiter: "::"}, "Options.Delimiter"},
		{"x.csv", "u;i;n\na;b;1.234\n", none, "1.234 with Options.Decimal point and 1234 with Options.Decimal comma"},
		{"x.csv", "u,i,n\na,b,1,5\na,c,2,5\n", none, "x.csv:1: this row does not match"},
		{"x.csv", "a,b,\na,b,1\na,c,2\n", none, "x.csv:1: this row does not match"},
		{"x.csv", "user,2023,2024\na,1,2\n", none, "Options.HeaderRow 1"},
		{"x.csv", "0,1,2\n5,6,7\n", none, "Options.HeaderRow 1"},
		{"x.csv", "one column\nonly\n", none, "Options.Delimiter"},
	})
}

func TestShards(t *testing.T) {
	first := write(t,
		"p0.tsv", "u\ti\tn\na\tb\t1.234\n",
		"p1.tsv.gz", gzipped(t, "N\tI\tU\n0,5\td\tc\n"),
		"p2.tsv", "",
		"p3.tsv", "u\ti\tn\n",
		"other.tsv", "u\tj\tn\na\tb\t1\n",
		"indices.tns", "1 1 1\n", "wider.tns", "1 1 1 1\n")
	d, got, err := load(t, options.Options{Modes: []string{"u", "i"}, Value: "n"}, 5, first, sibling(first, "p*"))
	if want := "a b=1234; c d=0.5"; err != nil || got != want || !strings.Contains(strings.Join(d.Notes, "|"), "empty files: 1") {
		t.Errorf("got %q, %+v, %v; want %q", got, d, err, want)
	}
	for want, patterns := range map[string][]string{
		"their columns":   {first, sibling(first, "other.tsv")},
		"one has labels":  {first, sibling(first, "indices.tns")},
		"2 and 3 modes":   {sibling(first, "*.tns")},
		"no file matches": {first, sibling(first, "q*")},
	} {
		if _, _, err := load(t, none, 5, patterns...); !isInvalid(err, want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestCells(t *testing.T) {
	for _, s := range []sample{
		{name: "x.tns", content: "1 2\n3 4 9.5\n5 6 ?\n", want: "1 2=1; 3 4=1; 5 6=1"},
		{name: "x.csv", content: "n,ITEM,user\n?,b,a\n", want: "a b=1"},
		{name: "x.csv", content: "p,q,r\na,b,c\n", want: "a b=1"},
		{name: "x.csv", content: "0,1\n3,4\n", want: "0 1=1; 3 4=1"},
		{name: "x.csv", content: "a,2020\nb,2021\n", want: "a 2020=1; b 2021=1"},
		{name: "x.tns", content: "3\n1 1 1\n1 1 1 1\n", want: "has 3 modes, and the model has 2"},
		{name: "x.tns", content: "1 1 1 1\n", want: "expected 2 indices"},
	} {
		got := ""
		d, splits, err := DescribeCells(t.Context(), []string{write(t, s.name, s.content)}, none, 2, []string{"user", "item"})
		if err == nil {
			got, err = readAll(t, d, splits)
		}
		if got != s.want && !isInvalid(err, s.want) {
			t.Errorf("%q: got %q, %v; want %q", s.content, got, err, s.want)
		}
	}
}
