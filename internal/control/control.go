// Package control holds what the live loop, the simulated plant and an ensemble
// must all do alike to a controller's answer: check it, and delay it.
package control

import (
	"fmt"
	"math"
	"slices"

	"github.com/qconsole/qconsole/internal/simd"
)

// CheckFinite fails if an answer is NaN or infinite, and says which that is.
func CheckFinite(answers []float64) (index int, err error) {
	if simd.AllWithin(answers, -math.MaxFloat64, math.MaxFloat64) {
		return 0, nil
	}
	for i, u := range answers {
		if !(math.Abs(u) <= math.MaxFloat64) {
			return i, fmt.Errorf("it answered %v", u)
		}
	}
	return 0, nil
}

// Delay holds the outputs that have been chosen but are not yet in effect.
type Delay struct {
	// The ring has one more output than is pending, for the one that is due. It is
	// listed twice over, so that the pending ones are always contiguous.
	ring [][]float64
	due  int
}

// NewDelay returns a delay of so many steps, filled with copies of one output.
func NewDelay(steps int, safe []float64) *Delay {
	ring := make([][]float64, steps+1)
	for i := range ring {
		ring[i] = slices.Clone(safe)
	}
	return &Delay{ring: append(ring, ring...)}
}

// Fill replaces every output, as at the start.
func (d *Delay) Fill(safe []float64) {
	for _, output := range d.ring[:len(d.ring)/2] {
		copy(output, safe)
	}
}

// Pending returns the outputs on their way, the next one first.
func (d *Delay) Pending() [][]float64 { return d.ring[d.due+1:][:len(d.ring)/2-1] }

// Shift takes in this step's output, and returns the one that is in effect in it.
// That is valid until the next call.
func (d *Delay) Shift(output []float64) []float64 {
	copy(d.ring[d.due], output)
	d.due++
	if d.due == len(d.ring)/2 {
		d.due = 0
	}
	return d.ring[d.due]
}
