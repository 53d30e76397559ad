package quantum

import (
	"math"
	"slices"
)

// amplifiers are the one-pole filters that some columns pass through:
//
//	r_l = a·r_{l−1} + (1−a)·dy_l,    a = exp(−2π·bandwidth·dt).
//
// The zero value has none.
type amplifiers struct {
	columns  []amplifier
	paths    int
	previous []float64 // r_{l−1}, for each of those columns and each path
}

type amplifier struct {
	column     int
	keep, gain float64 // a and 1 − a
}

func newAmplifiers(s *System, paths int) amplifiers {
	all, column := amplifiers{paths: paths}, 0
	for _, c := range s.Channels {
		for range c.Columns() {
			if rate := 2 * math.Pi * c.Bandwidth * s.Dt; rate > 0 {
				all.columns = append(all.columns, amplifier{column, math.Exp(-rate), -math.Expm1(-rate)})
			}
			column++
		}
	}
	all.previous = make([]float64, len(all.columns)*paths)
	return all
}

// HasBandwidth reports whether any samples pass through an amplifier.
func (s *System) HasBandwidth() bool {
	return slices.ContainsFunc(s.Channels, func(c Channel) bool { return c.Bandwidth > 0 })
}

// forget leaves every path with no earlier sample.
func (all *amplifiers) forget() { fill(all.previous, math.NaN()) }

// apply turns each dy into r. An amplifier starts from rest.
func (all *amplifiers) apply(samples []float64) {
	for k, a := range all.columns {
		previous := all.previous[k*all.paths:][:all.paths]
		for path, r := range previous {
			if math.IsNaN(r) {
				r = 0
			}
			previous[path] = a.keep*r + a.gain*samples[a.column*all.paths+path]
		}
		copy(samples[a.column*all.paths:], previous)
	}
}

// undo turns each r into dy, which is NaN if the one before it is missing.
func (all *amplifiers) undo(samples []float64) {
	for k, a := range all.columns {
		for path, previous := range all.previous[k*all.paths:][:all.paths] {
			r := &samples[a.column*all.paths+path]
			*r = (*r - a.keep*previous) / a.gain
		}
	}
}

// advance restates the predictions of dy as those of r, and then remembers r.
func (all *amplifiers) advance(samples []float64, r *report) {
	for k, a := range all.columns {
		previous := all.previous[k*all.paths:][:all.paths]
		for path := 0; r.mean != nil && path < all.paths; path++ {
			i := a.column*all.paths + path
			r.mean[i], r.variance[i] = a.keep*previous[path]+a.gain*r.mean[i], a.gain*a.gain*r.variance[i]
		}
		copy(previous, samples[a.column*all.paths:])
	}
}
