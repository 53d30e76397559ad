package quantum

import (
	"cmp"
	"math"
	"slices"

	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/internal/stream"
	"github.com/qconsole/qconsole/internal/tape"
)

const (
	plainProbes = 48
	timedProbes = 1024
)

func usesTime(operators ...Operator) bool {
	return slices.ContainsFunc(operators, func(o Operator) bool { return tape.Uses(operator.Time, o.inner().Coefs()...) })
}

// probes returns times and controls that stand for all those of a run: the
// nearest to zero, the lowest and the highest, and then corners and inner points.
// After them come any further inputs, with the ranges given.
func (s *System) probes(timed bool, further ...Range) [][]float64 {
	ranges, random := slices.Concat(s.Controls, further), stream.New(0, 0)
	probes := make([][]float64, plainProbes)
	if timed {
		probes = make([][]float64, timedProbes)
	}
	steps := max(cmp.Or(s.Steps, timedProbes), 1)
	for i := range probes {
		probes[i] = []float64{(float64(i*steps/len(probes)) + 0.5) * s.Dt}
		for _, r := range ranges {
			share := stream.Uniform(random.Uint64())
			switch {
			case i == 1 || i == 2:
				share = float64(i - 1)
			case i%3 != 0:
				share = math.Round(share)
			}
			v := r.Min*(1-share) + r.Max*share
			if i == 0 {
				v = min(max(0, r.Min), r.Max)
			}
			probes[i] = append(probes[i], v)
		}
	}
	return probes
}

// limitsOf returns the range that each formula takes over some probes, with a
// margin for what lies between them.
func limitsOf(formulas []*tape.Node, probes [][]float64) []operator.Limit {
	limits, machine := make([]operator.Limit, len(formulas)), tape.Compile(1, formulas...)
	for i, formula := range formulas {
		limits[i] = operator.Limit{Formula: formula, Range: operator.Range{Low: math.Inf(1), High: math.Inf(-1)}}
	}
	for _, probe := range probes {
		machine.Run(probe)
		for i := range limits {
			v := machine.Values(limits[i].Formula)[0]
			limits[i].Low, limits[i].High = min(limits[i].Low, v), max(limits[i].High, v)
		}
	}
	for i := range limits {
		l := &limits[i]
		margin := (l.High - l.Low) / 100
		if !tape.IsPolynomial(l.Formula) {
			margin *= 5
		}
		l.Low, l.High = l.Low-margin, l.High+margin
	}
	return limits
}

// norm bounds an operator over the times and controls of a run.
func (s *System) norm(o Operator) float64 {
	return limitsOf([]*tape.Node{o.inner().Bound()}, s.probes(usesTime(o)))[0].High
}
