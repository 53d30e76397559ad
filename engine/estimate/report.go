package estimate

import (
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/mat"
)

// z95 is the half-width of a 95 % interval, in standard errors.
const z95 = 1.96

// report turns the top of the likelihood into estimates of the keys.
func (l *likelihood) report(top point, c *curvature) *Result {
	n := len(l.axes)
	axisCovariance := c.covariance()
	var ridge []string
	undetermined := make([]bool, n)
	for i, a := range l.axes {
		if axisCovariance.At(i, i) == 0 {
			undetermined[i] = true
		} else if l.isOnRidge(i, top, c, axisCovariance) {
			undetermined[i], ridge = true, append(ridge, a.key)
		}
	}

	// The delta method, first to the decay rates 1/T1 and 1/T2 and then to the times.
	toRates := mat.NewDense(n, n, nil)
	for i := range n {
		toRates.Set(i, i, 1)
	}
	if t1, t2 := l.index(t1Key), l.index(t2Key); t1 != none && t2 != none {
		toRates.Set(t2, t1, 0.5)
	}
	var covariance mat.Dense
	covariance.Product(toRates, axisCovariance, toRates.T())

	result := &Result{LogLik: top.logLik}
	for i, value := range l.values(top.x) {
		e := Estimate{Key: l.axes[i].key, Value: value, Stderr: math.Inf(1), AtBound: c.atBound[i] && !undetermined[i]}
		switch {
		case axisCovariance.At(i, i) == 0:
			e.Note = l.whyNoCurvature(i, top)
		case undetermined[i]:
			e.Note = fmt.Sprintf("the data fix only a combination of %s: hold one fixed, or add data that tell them apart",
				l.ridgeKeys(i, ridge, axisCovariance))
		default:
			l.setError(&e, l.axes[i], math.Sqrt(covariance.At(i, i)))
		}
		result.Estimates = append(result.Estimates, e)
	}
	result.Correlation = l.correlation(result.Estimates, &covariance)
	l.resolveSigns(result, top)
	return result
}

// isOnRidge reports whether the other axes can make up for a change in this
// one. The curvature is only a hint, since a ridge may bend. The real
// test is to move along the axis and climb the others again.
func (l *likelihood) isOnRidge(i int, top point, c *curvature, covariance *mat.SymDense) bool {
	const minInflation, flat = 30, 0.05
	variance, alone := covariance.At(i, i), 1/c.information.At(i, i)
	if variance < minInflation*alone {
		return false
	}
	a := l.axes[i]
	distance := min(2*math.Sqrt(variance), max(l.size(i, top.x[i])/4, 3*math.Sqrt(alone)))
	for _, x := range []float64{top.x[i] - distance, top.x[i] + distance} {
		if x > a.low && x < a.high && l.climb(l.at(with(top.x, i, x)), i, func() {}).logLik > top.logLik-flat {
			return true
		}
	}
	return false
}

// ridgeKeys names an axis on a ridge, with those that move along with it.
func (l *likelihood) ridgeKeys(i int, ridge []string, covariance *mat.SymDense) string {
	if len(ridge) < 2 {
		ridge = nil
		for j, a := range l.axes {
			if shared := covariance.At(i, j); shared*shared > covariance.At(i, i)*covariance.At(j, j)/2 {
				ridge = append(ridge, a.key)
			}
		}
	}
	return strings.Join(ridge, " and ")
}

func (l *likelihood) whyNoCurvature(i int, top point) string {
	a := l.axes[i]
	step := l.size(i, top.x[i]) / 2
	for _, p := range l.along(top, i, []float64{a.fold(top.x[i] + step), a.fold(top.x[i] - step)}) {
		if p.logLik < top.logLik-1 {
			return "the best value is at an edge of what the model allows, where it has no standard error: " +
				"vary the key that it sets instead, or check the model"
		}
	}
	return "the record does not depend on it: leave it out of --vary, or take data that are sensitive to it"
}

// setError fills in an estimate whose axis, or decay rate, has the given error.
func (l *likelihood) setError(e *Estimate, a axis, stderr float64) {
	e.Stderr, e.Determined = stderr, true
	switch {
	case a.isDecay():
		rate := 1 / e.Value
		e.Stderr = stderr * e.Value * e.Value
		if stderr > rate {
			e.Determined = false
			e.Note = fmt.Sprintf("the data show only that it is above %.3g: take a longer record", 1/(rate+z95*stderr))
		}
	case a.key == efficiencyKey && stderr > 0.5, a.key == phaseKey && stderr > math.Pi/2:
		e.Determined, e.Note = false, "the 95 % interval covers its whole range: take a longer record"
	case strings.HasPrefix(a.key, "params.") && a.start != 0 && stderr > max(math.Abs(e.Value), math.Abs(a.start)):
		e.Determined, e.Note = false, "the error is larger than the value: take a longer record"
	}
	if e.Determined && e.AtBound {
		e.Note = "the best value is at an end of its range, so the error reaches one way only"
	}
}

func (l *likelihood) correlation(estimates []Estimate, covariance *mat.Dense) [][]float64 {
	rows := make([][]float64, len(estimates))
	for i := range rows {
		rows[i] = make([]float64, len(estimates))
		for j := range rows {
			if !estimates[i].Determined || !estimates[j].Determined {
				continue
			}
			rows[i][j] = covariance.At(i, j) / math.Sqrt(covariance.At(i, i)*covariance.At(j, j))
			if l.axes[i].isDecay() != l.axes[j].isDecay() {
				rows[i][j] = -rows[i][j] // a time falls as its rate rises
			}
		}
		rows[i][i] = 1
	}
	return rows
}

// resolveSigns finds the values whose sign the data cannot tell, as with a
// drive seen only in z, and gives each the sign that it started with.
func (l *likelihood) resolveSigns(result *Result, top point) {
	for i, a := range l.axes {
		e := &result.Estimates[i]
		if a.key == phaseKey {
			e.Value = math.Remainder(e.Value, 2*math.Pi)
		}
		if a.low == 0 || !e.Determined || math.Abs(e.Value) < e.Stderr {
			continue
		}
		mirrored := l.at(with(top.x, i, -top.x[i]))
		if math.Abs(mirrored.logLik-top.logLik) > 1000*l.rounding() {
			continue
		}
		e.Note = "the opposite sign fits just as well"
		if (e.Value < 0) != (a.start < 0) {
			top, e.Value = mirrored, -e.Value
			for j := range l.axes {
				result.Correlation[i][j] *= -1
				result.Correlation[j][i] *= -1
			}
		}
	}
}
