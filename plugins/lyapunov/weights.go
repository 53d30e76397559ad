package lyapunov

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/matrix"
	"github.com/qconsole/qconsole/plugins/internal/linear"
	"github.com/qconsole/qconsole/plugins/sdk"
)

// chooseWeights returns Λ, and notes how it was chosen.
//
// With more than two levels, Λ = 1 − target stalls: from a level two hops away, no
// small turn gains anything. So for a diagonal target, each level is weighted by the
// mean time that a random walk takes from there to the target, which leaves no
// local minimum. See Amini and others, arXiv:1201.1387.
func chooseWeights(s *sdk.Setup, generators []linear.Derivative) (matrix.Matrix, error) {
	if s.Has("weights") {
		weights, err := s.Operator("weights")
		return linear.AtRest(weights, 0), err
	}
	target, err := targetProjector(s)
	if err != nil {
		return target, err
	}
	levels := target.Rows
	if !target.IsDiagonal() {
		s.Note = "the weights are 1 − target"
		return matrix.Identity(levels).Add(target.Scale(-1)), nil
	}
	isTarget := make([]bool, levels)
	for level := range isTarget {
		isTarget[level] = real(target.At(level, level)) > 0.5
	}
	times, cutOff, err := hittingTimes(hoppingRates(s.Experiment.System, generators), isTarget)
	s.Note = "the weights are each level's mean time to reach the target"
	if cutOff > 0 {
		s.Note = fmt.Sprintf("the controls cannot reach the target from %d of the %d levels, which get the largest weight", cutOff, levels)
	}
	return matrix.Diagonal(levels, func(level int) complex128 { return complex(times[level], 0) }), err
}

func targetProjector(s *sdk.Setup) (matrix.Matrix, error) {
	e := s.Experiment
	if len(e.System.Initial) != 4 {
		if e.TargetProjector.IsZero() {
			return matrix.Matrix{}, errors.New("there is nothing to steer to: set cost.target, or controller.weights to an operator whose mean is to fall")
		}
		return linear.AtRest(e.TargetProjector, 0), nil
	}
	target := qubitTarget(s)
	if target.Length() == 0 {
		return matrix.Matrix{}, errNoDirection
	}
	s.Target = &target
	return matrix.FromFunction(2, target.Scale(1/target.Length()).State().Density().At), nil
}

// hoppingRates returns Σₖ |Gₖ,ₘₙ|², averaged over a run if it varies, and scaled so that
// the largest is 1. The diagonal is zero.
func hoppingRates(system *quantum.System, generators []linear.Derivative) *mat.Dense {
	levels := system.Shape().Levels
	rates := mat.NewDense(levels, levels, nil)
	for _, g := range generators {
		samples := 1
		if len(g.Varying) > 0 {
			samples = 256
		}
		for i := range samples {
			_, share := math.Modf(float64(i) * math.Phi) // never in step with a periodic drive
			for _, e := range g.At((math.Floor(share*float64(system.Steps)) + 0.5) * system.Dt).Entries {
				if size := real(e.Value)*real(e.Value) + imag(e.Value)*imag(e.Value); e.Row != e.Col {
					rates.Set(e.Row, e.Col, rates.At(e.Row, e.Col)+size/float64(samples))
				}
			}
		}
	}
	largest := mat.Max(rates)
	rates.Apply(func(_, _ int, rate float64) float64 {
		if rate > negligible*negligible*largest {
			return rate / largest
		}
		return 0
	}, rates)
	return rates
}

// hittingTimes solves Σₙ rₘₙ (Tₘ − Tₙ) = 1, with T = 0 on the target. The levels that
// are cut off from the target get the largest time, and are counted.
func hittingTimes(rates *mat.Dense, isTarget []bool) (times []float64, cutOff int, err error) {
	times = make([]float64, len(isTarget))
	connected := connectedTo(isTarget, rates)
	system, sides := mat.NewDense(len(times), len(times), nil), mat.NewVecDense(len(times), nil)
	for m := range times {
		if isTarget[m] || !connected[m] {
			system.Set(m, m, 1)
			continue
		}
		// Dividing by the rate of leaving keeps weak and strong hops alike in size.
		leaving := mat.Sum(rates.RowView(m))
		for n := range times {
			system.Set(m, n, -rates.At(m, n)/leaving)
		}
		system.Set(m, m, 1)
		sides.SetVec(m, 1/leaving)
	}
	if err := mat.NewVecDense(len(times), times).SolveVec(system, sides); err != nil {
		return times, 0, errors.New("the controls couple the levels too unevenly to design weights: set controller.weights")
	}
	longest := slices.Max(times)
	for m := range times {
		if !connected[m] {
			times[m] = longest
			cutOff++
		}
	}
	return times, cutOff, nil
}

// connectedTo marks the levels from which hops lead to the target.
func connectedTo(isTarget []bool, rates *mat.Dense) []bool {
	connected := make([]bool, len(isTarget))
	var visit func(level int)
	visit = func(level int) {
		connected[level] = true
		for from := range connected {
			if !connected[from] && rates.At(from, level) > 0 {
				visit(from)
			}
		}
	}
	for level, is := range isTarget {
		if is {
			visit(level)
		}
	}
	return connected
}
