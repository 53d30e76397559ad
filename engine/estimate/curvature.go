package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// curvature is the shape of the log likelihood around its maximum.
type curvature struct {
	gradient []float64
	// information is the negated Hessian. An axis that is flat has a zero row.
	information *mat.SymDense
	atBound     []bool
}

// curvatureAt takes central differences, over steps fitted to each axis. Near
// a bound it takes them a step inside.
func (l *likelihood) curvatureAt(p point) *curvature {
	n := len(l.axes)
	c := &curvature{make([]float64, n), mat.NewSymDense(n, nil), make([]bool, n)}
	steps, centre := make([]float64, n), slices.Clone(p.x)
	for i, a := range l.axes {
		steps[i], c.atBound[i] = l.stepAlong(i, p), a.isAtBound(p.x[i])
		centre[i] = min(max(centre[i], a.low+steps[i]), a.high-steps[i])
	}
	moved := func(i int, di float64, j int, dj float64) []float64 {
		x := slices.Clone(centre)
		x[i] += di * steps[i]
		x[j] += dj * steps[j]
		x[i], x[j] = l.axes[i].fold(x[i]), l.axes[j].fold(x[j]) // rounding may have crossed a bound
		return x
	}
	middle := l.at(centre).logLik
	for i, h := range steps {
		if h == 0 {
			continue
		}
		f := l.atEach(moved(i, 1, i, 0), moved(i, -1, i, 0))
		slope, second := (f[0].logLik-f[1].logLik)/(2*h), (2*middle-f[0].logLik-f[1].logLik)/(h*h)
		if c.atBound[i] {
			// Here the likelihood falls by its slope as well. Adding the
			// square keeps 1.96 standard errors close to a fall of 1.92,
			// whether slope or curvature dominates.
			second = max(second, 0) + slope*slope
		}
		if !(second > 0) || math.IsInf(second, 1) {
			steps[i] = 0
			continue
		}
		c.gradient[i] = slope
		c.information.SetSym(i, i, second)
		for j, k := range steps[:i] {
			if k == 0 {
				continue
			}
			f := l.atEach(moved(i, 1, j, -1), moved(i, -1, j, 1), moved(i, 1, j, 1), moved(i, -1, j, -1))
			mixed := (f[0].logLik + f[1].logLik - f[2].logLik - f[3].logLik) / (4 * h * k)
			if math.Abs(mixed) <= math.MaxFloat64 {
				c.information.SetSym(i, j, mixed)
			}
		}
	}
	return c
}

// stepAlong returns a step over which the log likelihood changes by far more
// than its rounding and far less than 1, or 0 if it does not change.
func (l *likelihood) stepAlong(i int, p point) float64 {
	a, wanted := l.axes[i], 1e5*l.rounding()
	largest := min(l.size(i, p.x[i]), (a.high-a.low)/4)
	if a.isRate() {
		largest = min(0.01/l.base.System.Dt, a.high/4) // a rate near 0 may have a far larger error
	}
	h := min(l.size(i, p.x[i])/1000, largest)
	for range 12 {
		f := l.atEach(with(p.x, i, a.fold(p.x[i]+h)), with(p.x, i, a.fold(p.x[i]-h)))
		change := math.Abs(2*p.logLik - f[0].logLik - f[1].logLik)
		switch {
		case change > wanted/10 && change < wanted*10, h == largest && change > wanted/1000 && change < wanted:
			return h
		case h == largest && change < wanted:
			return 0
		}
		h = min(h*min(max(math.Sqrt(wanted/change), 0.01), 100), largest)
	}
	return 0
}

// leastEigenvalue is the smallest information that the finite differences can
// resolve, relative to that along one axis. A direction with less is a ridge.
const leastEigenvalue = 1e-6

// inverse inverts the information among the chosen axes, and leaves zeros
// elsewhere. A ridge counts as having the least eigenvalue or, if skipRidges
// is set, is left out.
func (c *curvature) inverse(chosen func(int) bool, skipRidges bool) *mat.SymDense {
	n := len(c.gradient)
	widths := make([]float64, n)
	scaled := mat.NewSymDense(n, nil)
	for i := range n {
		if second := c.information.At(i, i); second > 0 && chosen(i) {
			widths[i] = 1 / math.Sqrt(second)
		}
		for j := range i {
			scaled.SetSym(i, j, c.information.At(i, j)*widths[i]*widths[j])
		}
		scaled.SetSym(i, i, 1)
	}
	inverse := mat.NewSymDense(n, nil)
	var eigen mat.EigenSym
	if !eigen.Factorize(scaled, true) {
		return inverse
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	for k, value := range eigen.Values(nil) {
		if skipRidges && value < 1000*leastEigenvalue {
			continue
		}
		direction := mat.NewVecDense(n, nil)
		direction.MulElemVec(vectors.ColView(k), mat.NewVecDense(n, widths))
		inverse.SymRankOne(inverse, 1/max(math.Abs(value), leastEigenvalue), direction)
	}
	return inverse
}

func (c *curvature) covariance() *mat.SymDense {
	return c.inverse(func(int) bool { return true }, false)
}

// newtonStep returns the top of the paraboloid, leaving alone what is at a bound.
func (c *curvature) newtonStep(x []float64) []float64 {
	top := mat.NewVecDense(len(x), nil)
	top.MulVec(c.inverse(func(i int) bool { return !c.atBound[i] }, true), mat.NewVecDense(len(x), c.gradient))
	top.AddVec(top, mat.NewVecDense(len(x), x))
	return top.RawVector().Data
}
