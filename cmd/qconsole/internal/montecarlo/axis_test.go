package montecarlo

import (
	"math"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/internal/expr"
)

var microseconds = map[string]float64{expr.Second: 1e6, "g": 2}

func TestTheValuesOfAnAxis(t *testing.T) {
	for list, want := range map[string]string{
		"1, 2,5":                     "1|2|5",
		"0.1:0.3:3":                  "0.1|0.2|0.3",
		"-0.3:0.6:4":                 "-0.3|0|0.3|0.6",
		"3:1:3,10":                   "3|2|1|10",
		"0:g/4:2":                    "0|0.5",
		"0:500 ns:3":                 "0 ns|250 ns|500 ns",
		"2*g*1MHz:2*g*2MHz:2":        "4 MHz|8 MHz",
		"[0,0,1],mixed":              "[0,0,1]|mixed",
		"max(x,0),lowpass(z,1)":      "max(x,0)|lowpass(z,1)",
		"|0,e>,|1,g> + |0,g>":        "|0,e>||1,g> + |0,g>",
		`"a,b",'C:\pulse.csv',inf`:   `"a,b"|'C:\pulse.csv'|inf`,
		"0:1":                        "error: a range is FROM:TO:COUNT",
		"0:1:0.1":                    "error: and not the step",
		"0:1:1":                      "error: from 2 to",
		"1:500 ns:3":                 "error: same unit",
		"1 us:500 ns:3":              "error: same unit",
		"1/300 ns:1/100 ns:3":        "error: not a number times a unit",
		"1,,2":                       "error: is empty",
		"0:1:6000,0:1:6000":          "error: over 10000 points",
		"0:1:9999999999999999999999": "error: from 2 to",
	} {
		axes, err := parseAxes([]string{"key=" + list}, microseconds)
		if message, fails := strings.CutPrefix(want, "error: "); fails {
			if err == nil || !strings.Contains(err.Error(), message) {
				t.Errorf("%s: %v, want %q", list, err, message)
			}
		} else if err != nil || strings.Join(axes[0].values, "|") != want {
			t.Errorf("%s: %v (%v), want %s", list, axes, err, want)
		}
	}
}

func TestAKnobTakesRoundValuesWithinItsRange(t *testing.T) {
	for _, k := range []knob{
		{low: 0.5, high: 10}, {low: -1e-9, high: 3e-9}, {low: 2.999, high: 3.001}, {low: 1e-3, high: 1e3},
		{low: 1e-300, high: 1e300}, {low: 1, high: 7, whole: true}, {low: 1, high: 5000, whole: true},
	} {
		last := math.Inf(-1)
		for i := range 101 {
			place := float64(i) / 100
			value := k.at(place)
			if value < last || value < k.low || value > k.high || len(k.literal(value)) > 11 ||
				k.whole && value != math.Round(value) || !k.whole && math.Abs(k.place(value)-place) > 0.5/resolution {
				t.Fatalf("%+v is %s at %g", k, k.literal(value), place)
			}
			last = value
		}
	}
}

func TestTheSearchFindsKnownMinima(t *testing.T) {
	square := func(v float64) float64 { return v * v }
	for name, c := range map[string]struct {
		cost func(x []float64) float64
		want []float64
	}{
		"a deeper valley far from the start": {
			func(x []float64) float64 { return min(square(x[0]-0.1)+0.02, 5*square(x[0]-0.83)) }, []float64{0.83}},
		"a slanted valley": {
			func(x []float64) float64 { return 20*square(x[0]-x[1]+0.3) + square(x[0]+x[1]-1.1) - 1 }, []float64{0.4, 0.7}},
		"on an edge": {
			func(x []float64) float64 { return 2 - x[0] + square(x[1]-0.3) }, []float64{1, 0.3}},
		"beside failures": {
			func(x []float64) float64 { return square(x[0]-0.6) / max(math.Copysign(1, 0.65-x[0]), 0) }, []float64{0.6}},
	} {
		best, lowest, start := []float64(nil), math.Inf(1), []float64{0.1, 0.1}[:len(c.want)]
		err := search(func(places [][]float64) (costs []float64, err error) {
			for _, place := range places {
				if costs = append(costs, c.cost(place)); c.cost(place) < lowest {
					best, lowest = place, c.cost(place)
				}
			}
			return costs, nil
		}, start, 3+6*len(start))
		for k := range c.want {
			if err != nil || math.Abs(best[k]-c.want[k]) > 0.02 {
				t.Errorf("%s: %v (%v), want %v", name, best, err, c.want)
			}
		}
	}
}
