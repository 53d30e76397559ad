package estimate

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"
)

// z95 is the half-width of a 95 % interval, in standard errors.
const z95 = 1.96

// peak is a maximum of the likelihood, with its shape.
type peak struct {
	point
	*curvature
	axisCovariance *mat.SymDense
	// covariance is that of the keys' coordinates, where T2's is the whole rate.
	covariance mat.Dense
	ridge      []string // the keys of which the data fix only a combination
}

// peakAt finds the very top of the peak that p is near.
func (l *likelihood) peakAt(p point) *peak {
	top, c := l.polish(l.orient(p))
	k := &peak{point: top, curvature: c, axisCovariance: c.covariance()}
	toRates := mat.NewDense(len(l.axes), len(l.axes), nil)
	for i, a := range l.axes {
		toRates.Set(i, i, 1)
		if !k.isFlat(i) && l.isOnRidge(i, top, c, k.axisCovariance) {
			k.ridge = append(k.ridge, a.name)
		}
	}
	if t1, t2 := l.index(t1Role, none), l.index(t2Role, none); t1 != none && t2 != none {
		toRates.Set(t2, t1, 0.5)
	}
	k.covariance.Product(toRates, k.axisCovariance, toRates.T())
	return k
}

func (k *peak) isFlat(i int) bool    { return k.axisCovariance.At(i, i) == 0 }
func (k *peak) stderr(i int) float64 { return math.Sqrt(k.covariance.At(i, i)) }

// hasError reports whether a key has a standard error at all.
func (l *likelihood) hasError(k *peak, i int) bool {
	return !k.isFlat(i) && !slices.Contains(k.ridge, l.axes[i].name)
}

// report turns the top of the likelihood into estimates of the keys.
func (l *likelihood) report(top *peak, intervals []interval) *Result {
	result := &Result{LogLik: top.logLik, Calibrations: l.calibrations(top.x)}
	dt := l.base.System.Dt
	for i, a := range l.axes {
		e := Estimate{Key: a.name, Value: l.value(top.x, i), Stderr: math.Inf(1), AtBound: top.atBound[i] && l.hasError(top, i)}
		low, _ := a.value(intervals[i].low, dt)
		high, _ := a.value(intervals[i].high, dt)
		e.Low, e.High = min(low, high), max(low, high)
		switch {
		case top.isFlat(i):
			e.Note = l.whyNoCurvature(i, top.point)
		case !l.hasError(top, i):
			e.Note = fmt.Sprintf("the data fix only a combination of %s: hold one fixed, or add data that tell them apart",
				l.ridgeKeys(i, top.ridge, top.axisCovariance))
		default:
			l.setError(&e, i, top)
			addCautions(&e, intervals[i])
		}
		result.Estimates = append(result.Estimates, e)
	}
	result.Correlation = l.correlation(result.Estimates, top)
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
				ridge = append(ridge, a.name)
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

// setError fills in the standard error of key i, by the delta method.
func (l *likelihood) setError(e *Estimate, i int, top *peak) {
	a, x, stderr := l.axes[i], l.coordinate(top.x, i), top.stderr(i)
	_, slope := a.value(x, l.base.System.Dt)
	e.Stderr, e.Determined = stderr*math.Abs(slope), true
	switch {
	case a.isDecay() && stderr > x:
		e.Determined, e.Note = false, fmt.Sprintf("the data show only that it is above %.3g: take a longer record", e.Low)
	case a.role == bandwidthRole && stderr > x:
		e.Determined, e.Note = false, fmt.Sprintf("the data show only that it is above %.3g: the amplifier is fast enough to leave out", e.Low)
	case a.role == efficiencyRole && stderr > 0.5, a.role == phaseRole && stderr > math.Pi/2:
		e.Determined, e.Note = false, "the 95 % interval covers its whole range: take a longer record"
	case a.role == paramRole && a.start != 0 && stderr > max(math.Abs(e.Value), math.Abs(a.start)):
		e.Determined, e.Note = false, "the error is larger than the value: take a longer record"
	case e.AtBound:
		e.Note = "the best value is at an end of its range, so the error reaches one way only"
	}
}

// addCautions says where a value and its standard error do not tell the whole story.
func addCautions(e *Estimate, in interval) {
	if !e.Determined {
		return
	}
	const tolerance = 1.5
	isUnlike := func(width float64) bool { return width > tolerance*z95*e.Stderr || width < z95*e.Stderr/tolerance }
	var notes []string
	if e.Note != "" {
		notes = append(notes, e.Note)
	}
	if in.mirrored && math.Abs(e.Value) >= e.Stderr {
		notes = append(notes, "the opposite sign fits just as well")
	}
	below, above := e.Value-e.Low, e.High-e.Value
	useRange := fmt.Sprintf("so the standard error misleads: use the 95 %% range, %.4g to %.4g", e.Low, e.High)
	switch {
	case in.hasRivals:
		notes = append(notes, "the likelihood has rival peaks, "+useRange)
	case e.AtBound:
	case isUnlike(below) || isUnlike(above) || max(below, above) > tolerance*min(below, above):
		notes = append(notes, "the likelihood is lopsided, "+useRange)
	}
	e.Note = strings.Join(notes, "; ")
}

func (l *likelihood) correlation(estimates []Estimate, top *peak) [][]float64 {
	// A time falls as its rate rises, and a bandwidth as its memory does.
	direction := func(i int) float64 {
		_, slope := l.axes[i].value(l.coordinate(top.x, i), l.base.System.Dt)
		return math.Copysign(1, slope)
	}
	rows := make([][]float64, len(estimates))
	for i := range rows {
		rows[i] = make([]float64, len(estimates))
		for j := range rows {
			if estimates[i].Determined && estimates[j].Determined {
				rows[i][j] = direction(i) * direction(j) * top.covariance.At(i, j) / (top.stderr(i) * top.stderr(j))
			}
		}
		rows[i][i] = 1
	}
	return rows
}
