package montecarlo

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
)

// An objective returns the cost at some places in the unit cube, or +Inf where it
// has none. An error ends the search.
type objective func(places [][]float64) ([]float64, error)

// search looks for the lowest cost in the unit cube. A cost from fixed random numbers
// is repeatable, but rough, and may have several valleys. So it surveys the cube
// first, and then descends from the best place by the method of Nelder and Mead,
// which needs no gradient. The objective keeps track of what was found.
func search(cost objective, start []float64, surveyed int) error {
	places := append(survey(len(start), surveyed-1), start)
	costs, err := cost(places)
	if err != nil || math.IsInf(floats.Min(costs), 1) {
		return err
	}
	best, lowest := places[floats.MinIdx(costs)], floats.Min(costs)
	// A simplex can collapse short of the bottom, so try again from there with a smaller one.
	size := 0.7 / math.Pow(float64(surveyed), 1/float64(len(start)))
	for range 2 {
		if best, lowest, err = descend(cost, best, lowest, size); err != nil {
			return err
		}
		size /= 3
	}
	return nil
}

// survey spreads n places evenly through the cube, by steps of irrational length:
// along axis k the step is φ^−k, where φ^(d+1) = φ + 1 in d dimensions.
func survey(dimensions, n int) [][]float64 {
	phi := 2.0
	for range 50 {
		phi = math.Pow(1+phi, 1/float64(dimensions+1))
	}
	places := make([][]float64, n)
	for i := range places {
		for k := range dimensions {
			places[i] = append(places[i], math.Mod(0.5+float64(i)*math.Pow(phi, -float64(k+1)), 1))
		}
	}
	return places
}

func descend(cost objective, from []float64, height, size float64) (best []float64, lowest float64, err error) {
	best, lowest = from, height
	problem := optimize.Problem{
		Func: func(x []float64) float64 {
			inside := slices.Clone(x)
			for k := range inside {
				inside[k] = min(max(x[k], 0), 1)
			}
			var costs []float64
			if err == nil {
				costs, err = cost([][]float64{inside})
			}
			if err != nil || math.IsInf(costs[0], 1) {
				return math.MaxFloat64
			}
			if costs[0] < lowest {
				best, lowest = inside, costs[0]
			}
			// Outside the cube the cost rises, which turns the simplex back.
			return costs[0] + math.Abs(costs[0])*floats.Distance(x, inside, 2)
		},
		Status: func() (optimize.Status, error) { return optimize.NotTerminated, err },
	}
	settings := &optimize.Settings{
		InitValues: &optimize.Location{F: height},
		Converger:  &optimize.FunctionConverge{Relative: 1e-4, Iterations: 4 + 6*len(from)},
	}
	// Its own result adds nothing to best, and its error is ours.
	_, _ = optimize.Minimize(problem, from, settings, &optimize.NelderMead{SimplexSize: size})
	return best, lowest, err
}
