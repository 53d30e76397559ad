package estimate

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/qconsole/qconsole/internal/fault"
)

// axis is one coordinate of the search. It is its key's value, but for these:
//
//   - T1's is 1/T1, and T2's is the pure dephasing rate 1/T2 − 1/(2·T1). That makes
//     "no decay" an ordinary point, and T2 ≤ 2·T1 a simple lower bound.
//   - A bandwidth's is the amplifier's memory, which is 0 for an infinite one.
//   - An offset's is measured from the mean reading, in deviations of the readings.
type axis struct {
	key
	start      float64
	low, high  float64
	scale      float64   // a typical size of the coordinate
	trials     []float64 // where to look before climbing
	wideTrials []float64 // where else to look afterwards, nearest first

	origin, unit float64 // of an offset
}

// maxMemory is that of an amplifier which takes a thousand steps to respond.
const maxMemory = 0.999

// newAxis describes a key, among all those that are varied.
func (l *likelihood) newAxis(k key, keys []key) (axis, error) {
	e, unbounded := l.base, math.Inf(1)
	dt := e.System.Dt
	slowest := 0.3 / (float64(l.data.steps) * dt)
	rates := geometric(slowest, 1/dt, 24)
	a := axis{key: k, low: -unbounded, high: unbounded, scale: 1}
	rate := func(start, high float64) {
		// Starting off zero lets a stray click or jump be explained at once.
		a.start, a.low, a.high = min(max(start, slowest), high), 0, high
		a.scale, a.trials = a.start, slices.DeleteFunc(rates, func(r float64) bool { return r > high })
	}
	t1, t2 := e.Relaxation()
	switch k.role {
	case efficiencyRole:
		a.start, a.low, a.high, a.trials = l.channel(k).Efficiency, 0, 1, linear(0.05, 0.95, 7)
	case phaseRole:
		a.start = l.channel(k).Phase
		a.trials = linear(a.start-2.9, a.start+2.9, 12)
	case darkRateRole:
		rate(l.channel(k).DarkRate, unbounded)
	case t1Role:
		if t2 > 0 && indexOfKey(keys, "model.T2") == none {
			rate(inverse(t1), 2/t2)
		} else {
			rate(inverse(t1), unbounded)
		}
	case t2Role:
		rate(inverse(t2)-inverse(t1)/2, unbounded)
	case paramRole:
		start := e.Params[strings.TrimPrefix(k.name, "params.")]
		if start == 0 {
			a.scale, a.trials = math.Sqrt(slowest/dt), slices.Concat(rates, geometric(-slowest, -1/dt, 24))
			break
		}
		a.start, a.scale, a.trials = start, math.Abs(start), geometric(start/2, start*2, 20)
		a.wideTrials = slices.Concat([]float64{-start}, geometric(start/2.4, start/64, 6), geometric(start*2.4, start*64, 12))
	default:
		return a, l.startCalibration(&a, keys)
	}
	return a, nil
}

// startCalibration starts an axis where it would be if the readings were all noise.
func (l *likelihood) startCalibration(a *axis, keys []key) error {
	in, given := l.base.Inputs[a.input], l.data.calibrations(l.base)[a.input]
	mean, variance, correlation := l.data.readingStatistics(a.input)
	if !(variance > 0 && variance < math.MaxFloat64) {
		return fault.Inputf("--vary %s: the readings of %s have no noise to calibrate on: check --column", a.name, in.Name)
	}
	memory := memoryOf(l.channel(a.key).Bandwidth, l.base.System.Dt)
	if indexOfKey(keys, bandwidthRole.keyOf(in)) != none {
		memory = min(max(correlation, 0.02), 0.99)
	}
	switch rows := float64(given.Rows); a.role {
	case bandwidthRole:
		a.start, a.low, a.high = memory, 0, maxMemory
	case offsetRole:
		a.origin, a.unit = mean/rows, math.Sqrt(variance)/rows
		a.trials = slices.Concat(geometric(0.02, 2, 10), geometric(-0.02, -2, 10))
	case scaleRole:
		// An amplifier leaves white noise (1−a)/(1+a) of its variance.
		a.scale = math.Sqrt(l.base.System.Dt * (1 - memory) / (1 + memory) / variance)
		a.start = math.Copysign(a.scale, given.Scale)
		a.trials = geometric(a.start*1.05, a.start*2, 5)
	}
	return nil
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

func (a axis) limit(x float64) float64  { return min(max(x, a.low), a.high) }
func (a axis) isAtBound(x float64) bool { return x == a.low || x == a.high }
func (a axis) isDecay() bool            { return a.role == t1Role || a.role == t2Role }
func (a axis) isRate() bool             { return a.isDecay() || a.role == darkRateRole }

// isSigned reports whether the key's opposite is a value like any other.
func (a axis) isSigned() bool {
	return a.role == paramRole || a.role == phaseRole || a.role == scaleRole
}

// value returns the key's at a coordinate, which for T2 is the whole rate 1/T2,
// and its derivative there.
func (a axis) value(x, dt float64) (value, slope float64) {
	switch {
	case a.isDecay():
		return 1 / x, -1 / (x * x)
	case a.role == bandwidthRole:
		return -math.Log(x) / (2 * math.Pi * dt), -1 / (2 * math.Pi * dt * x)
	case a.role == offsetRole:
		return a.origin + a.unit*x, a.unit
	}
	return x, 1
}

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
