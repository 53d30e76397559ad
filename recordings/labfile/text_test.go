package labfile_test

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/qconsole/qconsole/recordings/labfile"
)

// Each fixture holds the same signal, in the layout of one family of instruments.
func TestInstrumentLayouts(t *testing.T) {
	for name, interval := range map[string]float64{
		"increment-in-header.csv": 4e-9,
		"rounded-times.csv":       5e-6,
		"settings-beside.CSV":     4e-8,
		"numeric-header.csv":      2e-8,
		"names-in-comment.csv":    1.25e-4,
		"empty-time-column.lvm":   6.25e-5,
	} {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join("testdata", name)
			readFile(t, path, analog(t), options{}).dy(0.25, 0.5, -0.75, 1.25, 0, -0.5, 0.75, 1.5).warnsOfNothing()
			readFile(t, path, analog(t, "model.unit=s", fmt.Sprint("model.dt=", 4*interval)), options{}).dy(1.25, 1.75)
			info, err := labfile.Describe(t.Context(), path, options{})
			if err != nil || info.Samples != 8 || *info.First != 0.25 || *info.Last != 1.5 || *info.Interval != interval {
				t.Errorf("got %+v, %v", info, err)
			}
		})
	}
}

func TestWaysToWriteOneSignal(t *testing.T) {
	e := analog(t)
	for name, content := range map[string]string{
		"bare":                      "0.5\n-1.25\n2",
		"any letter case":           "U,DY\n0,0.5\n0,-1.25\n0,2\n",
		"semicolons, decimal comma": "t;V\n0;0,5\n1;-1,25\n2;2\n",
		"quoted decimal commas":     "t,V\n0,\"0,5\"\n1,\"-1,25\"\n2,2\n",
		"one column, decimal comma": "dy\n0,5\n-1,25\n2\n",
		"bars":                      "t | V\n0 | 0.5\n1 | -1.25\n2 | 2\n",
		"aligned by spaces":         "  Time (s)   Signal (V)\n  0.0    0.5\n  0.1   -1.25\n  0.2    2\n",
		"numpy.savetxt":             "# t dy\n0.0e+00 5.0e-01\n1.0e-03 -1.25e+00\n2.0e-03 2.0e+00\n",
		"pandas index":              ",V\n0,0.5\n1,-1.25\n2,2\n",
		"pandas, no names":          ",0\n0,0.5\n1,-1.25\n2,2\n",
		"index and time, no names":  "1,0.01,0.5\n2,0.02,-1.25\n3,0.03,2\n",
		"two columns of times":      "Time (s),Time (ms),V\n0,0,0.5\n1,1000,-1.25\n2,2000,2\n",
		"dates":                     "when,V\n2024-05-06 12:00:00.1,0.5\n2024-05-06 12:00:00.2,-1.25\n2024-05-06 12:00:00.3,2\n",
		"a voltage headed U":        "t (s),U (V)\n0,0.5\n1,-1.25\n2,2\n",
		"Excel's sep line":          "sep=;\nt;V\n0;0,5\n1;-1,25\n2;2\n",
		"blank rows and comments":   "t,V\n\n0,0.5\n,\n# paused\n  \n1,-1.25\n2,2\n,\n\n\x1a",
		"settings above":            "Samples,3\nGain,10\n\nt,V\n0,0.5\n1,-1.25\n2,2\n",
		"settings above one column": "Samples\t3\nGain\t10\n0.5\n-1.25\n2\n",
		"a title and an empty cell": "Run 7\n\"\"\nsignal\n0.5\n-1.25\n2\n",
		"a title with a version":    "Logger 1.2\n0.5\n-1.25\n2\n",
		"a note over two lines":     "t,V,note\n0,0.5,\"lock, \"\"lost\"\"\n9,9\"\n1,-1.25,\n2,2,5\" disc\n",
		"typeset and Fortran":       "5.0D-1\n−1.25\n+2\n",
		"wide digits":               "V\n０．５\n-1.25\n2\n",
	} {
		t.Run(name, func(t *testing.T) { read(t, content, e, options{}).dy(0.5, -1.25, 2).u(0, 0, 0).warnsOfNothing() })
	}
}

// The columns are found, and the times are in µs, only if the header was decoded.
func TestEveryDialectReadsBackExactly(t *testing.T) {
	encodings := []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252, charmap.CodePage850, charmap.Macintosh,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
	}
	e, random := analog(t, "model.unit=ms"), rand.New(rand.NewPCG(1, 2))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	for trial := range 300 {
		separator, end, decimal, quote := pick(",", ";", "\t", "|", " "), pick("\n", "\r\n", "\r"), pick(".", ","), pick("", `"`)
		if separator == decimal {
			quote = `"`
		}
		content, trailer := pick("", "Bench 2, März"+end+end, "# gain = 20"+end), pick("", separator)
		row := func(cells ...string) {
			content += quote + strings.Join(cells, quote+separator+quote) + quote + trailer + end + pick("", "", end)
		}
		if random.IntN(2) == 0 {
			row("Time[µs]", pick("u", "U"), pick("dy", "Signal"))
		} else {
			row("TIME", "u", "Signal")
			row("µs", "-", "mV")
		}
		var us, dys []float64
		format := pick("g", "e", "f")[0]
		spell := func(x float64) string {
			return strings.Replace(strconv.FormatFloat(x, format, -1, 64), ".", decimal, 1)
		}
		for i := range 3 + random.IntN(20) {
			us, dys = append(us, float64(random.IntN(9)-4)/2), append(dys, random.NormFloat64())
			row(spell(10*float64(i)), spell(us[i]), spell(dys[i]))
		}
		encoded, err := encodings[trial%len(encodings)].NewEncoder().String(content)
		if err != nil {
			t.Fatal(err)
		}
		if read(t, encoded, e, options{}).dy(dys...).u(us...).says("1e-05 s"); t.Failed() {
			t.Fatalf("in %v: %q", encodings[trial%len(encodings)], content)
		}
	}
}

func TestRowsPastTheHeadAreReadAlike(t *testing.T) {
	content, want := []string{"t;V"}, make([]float64, 5000)
	for i := range want {
		want[i] = float64(i%7) + 0.5
		content = append(content, fmt.Sprintf("%d;%d,5", i, i%7))
	}
	read(t, strings.Join(content, "\r"), analog(t), options{}).dy(want...)
	read(t, strings.Join(append(content, "5000;1.5"), "\r"), analog(t), options{}).fails("line 5002", "--decimal")
}

func TestMissingSamples(t *testing.T) {
	e := analog(t)
	read(t, "u,dy\n1,\n2,NaN\n3,#N/A\n4,9.91E+37\n5,0.5\n", e, options{}).dy(nan, nan, nan, nan, 0.5).u(1, 2, 3, 4, 5).says("no sample: 4 of 5")
	read(t, "dy\n\"\"\n0.5\n\"\"\n", e, options{}).dy(nan, 0.5, nan)
	read(t, "dy\n1\n# paused\n\n# again\n2\n\n", e, options{}).dy(1, 2).says("line 4 is blank")
	read(t, "dy\n\n1\n# paused\n2\n\n", e, options{}).dy(1, 2).warnsOfNothing()
}

func TestAmbiguousFilesNameTheFlagThatSettlesThem(t *testing.T) {
	e := analog(t)
	for _, c := range []struct {
		content, message string
		settled          options
		want             []float64
	}{
		{"1,5\n7,25\n", "--decimal comma", options{Decimal: "comma"}, []float64{1.5, 7.25}},
		{"7,5\n1,25\n", "--separator comma", options{Separator: "comma"}, []float64{7, 1}},
		{"t\tV\n0\t1,500\n1\t2,250\n", "--decimal comma", options{Decimal: ","}, []float64{1.5, 2.25}},
		{"t\tV\n0\t1,500\n1\t2,250\n", "--decimal point", options{Decimal: "Point"}, []float64{1500, 2250}},
		{"dy,dy\n1,2\n3,4\n", "--column", options{Column: "2"}, []float64{2, 4}},
		{"2\n0.1,0.5\n0.2,0.4\n", "--skip 1", options{Skip: 1}, []float64{0.5, 0.4}},
		{"\"Run 7\ndy\n1\n2\n", "--skip 1", options{Skip: 1}, []float64{1, 2}},
		{strings.Repeat("remark\n", 5000) + "1\n2\n", "--skip", options{Skip: 5000}, []float64{1, 2}},
		{strings.Repeat("0.5,", 20) + "\n", "--shots", options{Column: "20"}, []float64{0.5}},
	} {
		read(t, c.content, e, options{}).fails(c.message)
		read(t, c.content, e, c.settled).dy(c.want...)
	}
}

// A bad row near the top must not pass for a preamble, nor a bad column be passed over.
func TestBadTextIsRefusedWithItsPlace(t *testing.T) {
	e := analog(t)
	for content, phrases := range map[string][]string{
		"":                                       {"empty"},
		"t,u,dy\n":                               {"no table of numbers"},
		"t,V\n0,OVER\n1,2.5\n2,3.5\n":            {"line 2, column 2", `"OVER"`},
		"t,V,W\n0,1,1\n1,OVER,1\n2,OVER,1\n":     {"line 3, column 2"},
		"t,V\nabout 0.0,0.5\n0.1,2.5\n0.2,3.5\n": {"line 2, column 1"},
		"when,V\n1:00:00,OVER\n1:00:01,2.5\n1:00:02,3.5\n": {"line 2, column 2"},
		"V\n#DIV/0!\n1\n2\n":                   {"line 2", "#DIV/0!"},
		"V\nabout 0.5\n1\n2\n":                 {"line 2", "about 0.5"},
		"0.5V\n1\n2\n":                         {"line 1", "0.5V"},
		"dy\n1\n2\n0x10\n":                     {"line 4", "not a number"},
		"dy\n1\n1e999\n":                       {"line 3", "not finite"},
		"dy\n1\n-9.9E+37\n":                    {"line 3", "overload"},
		"t,V\n0,1.5\n1,2.5\n2":                 {"line 4 ends before column 2"},
		"t,V\n0,1.5\n1,2.5\n2,3,5\n":           {"line 4 has 3 cells"},
		"u,dy\n0,0,125\n0,-0,125\n":            {"names 2 columns", "decimal commas"},
		"u,dy\n1,0.5\n,0.5\n":                  {"line 3", "control"},
		"t,V\n0,1.5 V\n1,2.5 V\n2,1.5 A\n":     {"line 4", "1.5 A"},
		"time\n0.5\n0.7\n":                     {"--timestamps"},
		"WFM\n\x07\x00\xc3\n1\n":               {"neither text"},
		"\x1f\x8b\x08\x00":                     {"gunzip"},
		"\x89HDF\r\n\x1a\n":                    {"HDF5 file is damaged"},
		"\x7fELF\x02\x01\x01\x00\x00\x00\n1\n": {"neither text"},
	} {
		t.Run(strconv.Quote(content), func(t *testing.T) { read(t, content, e, options{}).fails(phrases...) })
	}
	readFile(t, t.TempDir(), e, options{}).fails("folder")
	readFile(t, filepath.Join(t.TempDir(), "lost.csv"), e, options{}).fails("lost.csv", "name a file")
}

func TestLimitsOnText(t *testing.T) {
	e := analog(t)
	read(t, "dy\n"+strings.Repeat("1", 8<<20)+"\n", e, options{}).fails("line 2", "8 MiB")
	if testing.Short() {
		return
	}
	read(t, strings.Repeat("1;", 250_000)+"1\n", e, options{Shots: true}).fails("line 1", "250000 columns")
	if got := read(t, strings.Repeat("1;", 249_999)+"1\n", e, options{Shots: true}); len(got.steps) != 250_000 {
		t.Errorf("a row at the limit gave %d steps: %v", len(got.steps), got.err)
	}
}
