package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
)

// scan tries each axis in turn over its likely range, and returns the best
// point that beats p by the margin, or else p.
func (l *likelihood) scan(p point, margin float64) point {
	for i, a := range l.axes {
		threshold := p.logLik + margin
		for _, trial := range l.along(p, i, a.trials) {
			if trial.logLik > max(threshold, p.logLik) {
				p = trial
			}
		}
	}
	return p
}

// firstGuess scans from the start. An amplifier may invert, and that cannot be
// seen at one offset alone, so it scans again with the sign of each scale turned.
func (l *likelihood) firstGuess() point {
	start := l.start()
	best := l.scan(l.at(start), l.rounding())
	for i, a := range l.axes {
		if a.role != scaleRole {
			continue
		}
		l.axes[i].invert()
		turned := with(start, i, -start[i])
		if p := l.scan(l.at(turned), l.rounding()); p.logLik > best.logLik+minPeakGain {
			start, best = turned, p
		} else {
			l.axes[i].invert()
		}
	}
	return best
}

// invert turns the sign of a scale's start and trials.
func (a *axis) invert() {
	a.start = -a.start
	floats.Scale(-1, a.trials)
}

// minPeakGain is a gain in log likelihood that is worth leaving a peak for.
const minPeakGain = 2

// findHigherPeak returns a point clearly above the peak p, if it finds one. Of
// the wide trials it takes the nearest to the start, since a frequency has
// aliases that fit just as well.
func (l *likelihood) findHigherPeak(p point) (point, bool) {
	if better := l.scan(p, minPeakGain); better.logLik > p.logLik {
		return better, true
	}
	for i, a := range l.axes {
		trials := a.wideTrials
		if a.role == scaleRole {
			trials = []float64{-p.x[i]}
		}
		for _, trial := range l.along(p, i, trials) {
			if trial.logLik > p.logLik+minPeakGain {
				return trial, true
			}
		}
	}
	return p, false
}

// along returns the points that differ from p in one coordinate.
func (l *likelihood) along(p point, i int, values []float64) []point {
	places := make([][]float64, len(values))
	for k, value := range values {
		places[k] = with(p.x, i, value)
	}
	return l.atEach(places...)
}

// minClimbGain is a gain in log likelihood too small to climb for. It is what
// moving by a hundredth of a standard error would change.
const minClimbGain = 5e-5

// climb finds the top of the peak that p is on, with one axis held fixed or none.
// The simplex method needs no gradient, and steps round models that are not
// valid. It can stall, so it starts afresh until that gains nothing.
func (l *likelihood) climb(p point, fixed int, onTrial func()) point {
	return l.climbFrom(p, fixed, 0.1, onTrial)
}

// climbFrom is climb with a first simplex of a given size, relative to the axes'.
func (l *likelihood) climbFrom(p point, fixed int, firstSize float64, onTrial func()) point {
	var free []int
	for i := range l.axes {
		if i != fixed {
			free = append(free, i)
		}
	}
	for size := firstSize; len(free) > 0 && size > 1e-4 && !math.IsInf(p.logLik, -1); size /= 3 {
		from := p
		problem := optimize.Problem{Func: func(moves []float64) float64 {
			x := slices.Clone(from.x)
			for j, i := range free {
				x[i] = l.axes[i].fold(x[i] + moves[j]*l.size(i, x[i]))
			}
			if fixed != none {
				x = l.pinned(x, fixed, l.coordinate(from.x, fixed))
			}
			trial := l.at(x)
			onTrial()
			if trial.logLik > p.logLik+l.rounding() {
				p = trial
			}
			return min(-trial.logLik, math.MaxFloat64)
		}}
		// The best point is kept above, so how the method ends does not matter.
		_, _ = optimize.Minimize(problem, make([]float64, len(free)), &optimize.Settings{
			FuncEvaluations: 300 * len(free),
			Converger:       &optimize.FunctionConverge{Absolute: minClimbGain, Iterations: 4 + 6*len(free)},
		}, &optimize.NelderMead{SimplexSize: size})
		if p.logLik-from.logLik < 20*minClimbGain && size < firstSize {
			break
		}
	}
	return p
}

// size returns a natural length along an axis, near x.
func (l *likelihood) size(i int, x float64) float64 {
	if l.axes[i].role == phaseRole {
		return 1
	}
	return max(math.Abs(x), l.axes[i].scale/4)
}

// polish moves p onto any bound that is better, and then by Newton's method
// onto the very top.
func (l *likelihood) polish(p point) (point, *curvature) {
	p = l.snapToBounds(p)
	c := l.curvatureAt(p)
	for range 2 {
		x := c.newtonStep(p.x)
		for i, a := range l.axes {
			x[i] = a.limit(x[i])
		}
		next := l.at(x)
		if !(next.logLik > p.logLik+l.rounding()) {
			break
		}
		p, c = next, l.curvatureAt(next)
	}
	return p, c
}

func (l *likelihood) snapToBounds(p point) point {
	for i, a := range l.axes {
		bound := a.low
		if a.high-p.x[i] < p.x[i]-a.low {
			bound = a.high
		}
		if math.IsInf(bound, 0) {
			continue
		}
		if moved := l.at(with(p.x, i, bound)); moved.logLik > p.logLik+l.rounding() {
			p = moved
		}
	}
	return p
}

// isMirrored reports whether the data cannot tell the sign of a key, as with a
// drive that is seen only in z.
func (l *likelihood) isMirrored(p point, i int) bool {
	return l.axes[i].isSigned() && p.x[i] != 0 && math.Abs(l.at(with(p.x, i, -p.x[i])).logLik-p.logLik) <= 1000*l.rounding()
}

// orient brings phases within ±π, and gives each key whose sign the data cannot
// tell the one that it started with.
func (l *likelihood) orient(p point) point {
	for i, a := range l.axes {
		if a.role == phaseRole {
			p.x = with(p.x, i, math.Remainder(p.x[i], 2*math.Pi))
		}
		if (p.x[i] < 0) != (a.start < 0) && l.isMirrored(p, i) {
			p.x = with(p.x, i, -p.x[i])
		}
	}
	return p
}
