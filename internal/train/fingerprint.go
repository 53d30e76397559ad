package train

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"math"
	"slices"

	"github.com/dustin/go-humanize/english"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/operator"
)

// Suits refuses an experiment of another shape, and warns of any other problem
// than the one that the policy was trained on.
func (p *Policy) Suits(e *experiment.Experiment) (warning string, err error) {
	describe := func(s quantum.Shape) string {
		return fmt.Sprintf("%d levels, %s and %s", s.Levels, english.Plural(s.Inputs, "input", ""), english.Plural(s.Outputs, "control", ""))
	}
	switch shape := e.System.Shape(); {
	case shape != p.Shape:
		return "", fault.Inputf("the policy is for %s, and this experiment has %s: make its own with `qconsole train`",
			describe(p.Shape), describe(shape))
	case fingerprint(e) != p.Model:
		return fmt.Sprintf("the policy was trained on another model, cost, limits or delay (those of %q), and may do badly on these",
			p.Experiment), nil
	}
	return "", nil
}

// fingerprint hashes the numbers of a problem, so that it does not matter how they
// are written. They are rounded, so that the processor does not matter either.
// Policy files hold it: if it changes, they all get a warning.
func fingerprint(e *experiment.Experiment) string {
	hash, s := sha256.New(), e.System
	put := func(numbers ...float64) {
		for _, v := range numbers {
			fmt.Fprintf(hash, "%.8e ", v+0) // the sum turns −0 into 0
		}
	}
	putEntry := func(index int, v float64) {
		if math.Abs(v) > 1e-13 {
			put(float64(index), v)
		}
	}
	fmt.Fprintln(hash, s.Shape().Levels, e.Steps, e.Control.Delay, e.Control.Delay > 0 && e.Control.Predict)
	put(s.Dt)
	for i, v := range s.Initial {
		putEntry(i, v)
	}
	for _, c := range s.Channels {
		fmt.Fprintln(hash, c.Kind, c.Slice)
		put(c.Efficiency, c.Phase, c.DarkRate)
		put(slices.Concat(c.Confusion...)...)
	}
	for _, o := range e.Outputs {
		put(o.Min, o.Max, o.Safe)
	}
	for _, o := range operatorsOf(e) {
		at := operator.Operator(o).Evaluator()
		for probe := range 8 {
			fmt.Fprintln(hash)
			for _, entry := range at(probeInputs(e, probe)).Entries {
				index := 2 * (entry.Row*quantum.MaxLevels + entry.Col)
				putEntry(index, real(entry.Value))
				putEntry(index+1, imag(entry.Value))
			}
		}
	}
	return hex.EncodeToString(hash.Sum(nil))
}

// probeInputs returns a time within the horizon and controls within their limits.
// Steps by the golden ratio scatter them.
func probeInputs(e *experiment.Experiment, probe int) []float64 {
	fraction := func(k int) float64 { return math.Mod(float64((probe+1)*(k+1))*math.Phi, 1) }
	inputs := []float64{fraction(0) * float64(e.Steps) * e.System.Dt}
	for k, o := range e.Outputs {
		inputs = append(inputs, o.Min*fraction(k+1)+o.Max*(1-fraction(k+1)))
	}
	return inputs
}
