package estimate

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/text"
)

// The keys that can be fitted, besides params.*.
const (
	efficiencyKey = "detector.efficiency"
	phaseKey      = "detector.phase"
	darkRateKey   = "detector.dark_rate"
	t1Key         = "model.T1"
	t2Key         = "model.T2"
)

// axis is one coordinate of the search. It is its key's value, except that
// T1's is 1/T1 and T2's is the pure dephasing rate 1/T2 − 1/(2·T1). That makes
// "no decay" an ordinary point, and T2 ≤ 2·T1 a simple lower bound.
type axis struct {
	key        string
	start      float64
	low, high  float64
	scale      float64   // a typical size of the coordinate
	trials     []float64 // where to look before climbing
	wideTrials []float64 // where else to look afterwards, nearest first
}

// newAxis describes a key, for a record that lasts the given model time.
func newAxis(e *experiment.Experiment, key string, keys []string, duration float64) (axis, error) {
	m, unbounded := e.Model, math.Inf(1)
	rates := geometric(0.3/duration, 1/m.Dt, 24)
	rate := func(start, high float64) (axis, error) {
		// Starting off zero lets a stray click or jump be explained at once.
		start = min(max(start, 0.3/duration), high)
		trials := slices.DeleteFunc(rates, func(r float64) bool { return r > high })
		return axis{key, start, 0, high, start, trials, nil}, nil
	}
	switch key {
	case efficiencyKey:
		return axis{key, m.Detector.Efficiency, 0, 1, 1, linear(0.05, 0.95, 7), nil}, nil
	case phaseKey:
		phase := m.Detector.Phase
		return axis{key, phase, -unbounded, unbounded, 1, linear(phase-2.9, phase+2.9, 12), nil}, nil
	case darkRateKey:
		if m.Detector.Kind != quantum.Counting {
			return axis{}, fault.Inputf("--vary %s: only a counting detector has dark counts: vary %s instead", key, efficiencyKey)
		}
		return rate(m.Detector.DarkRate, unbounded)
	case t1Key:
		if m.T2 > 0 && !slices.Contains(keys, t2Key) {
			return rate(inverse(m.T1), 2/m.T2)
		}
		return rate(inverse(m.T1), unbounded)
	case t2Key:
		return rate(inverse(m.T2)-inverse(m.T1)/2, unbounded)
	}

	known := []string{efficiencyKey, phaseKey, darkRateKey, t1Key, t2Key}
	for _, name := range slices.Sorted(maps.Keys(e.Params)) {
		switch start := e.Params[name]; {
		case key == name:
			return axis{}, fault.Inputf("--vary %s: give the whole key, params.%s", key, name)
		case key != "params."+name:
			known = append(known, "params."+name)
		case start == 0:
			trials := slices.Concat(rates, geometric(-rates[0], -1/m.Dt, 24))
			return axis{key, 0, -unbounded, unbounded, math.Sqrt(rates[0] / m.Dt), trials, nil}, nil
		default:
			wideTrials := slices.Concat([]float64{-start}, geometric(start/2.4, start/64, 6), geometric(start*2.4, start*64, 12))
			return axis{key, start, -unbounded, unbounded, math.Abs(start), geometric(start/2, start*2, 20), wideTrials}, nil
		}
	}
	if i := slices.IndexFunc(known, func(k string) bool { return k == "detector."+key || k == "model."+key }); i >= 0 {
		return axis{}, fault.Inputf("--vary %s: give the whole key, %s", key, known[i])
	}
	return axis{}, fault.Inputf("--vary %s: this key cannot be fitted: %s", key, text.Suggest(key, known))
}

// fold reflects x into the axis's range, so that a search needs no bounds.
func (a axis) fold(x float64) float64 {
	switch width := a.high - a.low; {
	case x >= a.low && x <= a.high:
		return x
	case math.IsInf(width, 1):
		return 2*a.low - x
	default:
		return a.low + math.Abs(math.Remainder(x-a.low, 2*width))
	}
}

func (a axis) isAtBound(x float64) bool { return x == a.low || x == a.high }
func (a axis) isDecay() bool            { return a.key == t1Key || a.key == t2Key }

// setting makes an override that reads back exactly.
func setting(key string, value float64) string {
	if value > 1e200 {
		return key + "=inf"
	}
	return fmt.Sprintf("%s=%.17e", key, value)
}

// inverse turns a decay time into a rate, where 0 stands for no decay.
func inverse(time float64) float64 {
	if time == 0 {
		return 0
	}
	return 1 / time
}

func linear(from, to float64, n int) []float64 { return floats.Span(make([]float64, n), from, to) }

func geometric(from, to float64, n int) []float64 {
	points := floats.LogSpan(make([]float64, n), math.Abs(from), math.Abs(to))
	floats.Scale(math.Copysign(1, from), points)
	return points
}
