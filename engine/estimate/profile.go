package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// The profile likelihood of a key is the highest that the other keys can reach
// while it is held. Its 95 % range is all the values at which that is within
// z95²/2 of the top.
const (
	insideFall = z95 * z95 / 2
	// deepFall is so far down that no rival peak is looked for beyond it.
	deepFall = 6
)

// interval is the 95 % range of a key's coordinate.
type interval struct {
	low, high float64
	hasRivals bool // it holds other peaks
	mirrored  bool // so does its opposite, which it leaves out
}

// profiler follows the profile likelihood of one key away from the top.
type profiler struct {
	*likelihood
	top  *peak
	i    int
	rest *mat.SymDense // the covariance of the other axes while this one is held
}

// profile returns each key's range. It takes the other peaks that are known, and
// returns them with any that it crossed.
func (l *likelihood) profile(top *peak, rivals []point, onKey func(i int)) ([]interval, []point) {
	var intervals []interval
	for i := range l.axes {
		onKey(i)
		in := l.wholeRange(top, i)
		if l.hasError(top, i) {
			p := profiler{l, top, i, top.inverse(func(j int) bool { return j != i }, true)}
			for _, end := range []*float64{&in.low, &in.high} {
				walked := p.walk(p.outermost(rivals, *end, in.mirrored), *end)
				*end, rivals = p.edge(walked), append(rivals, p.summits(walked)...)
			}
		}
		intervals = append(intervals, in)
	}
	// A later key's walk may have reached a peak that an earlier one's passed by.
	for i := range intervals {
		in := &intervals[i]
		for _, q := range rivals {
			if c := l.comparable(q, top, i, in.mirrored); q.logLik > top.logLik-insideFall && l.hasError(top, i) {
				in.low, in.high = min(in.low, c), max(in.high, c)
				in.hasRivals = in.hasRivals || math.Abs(c-l.coordinate(top.x, i)) > top.stderr(i)
			}
		}
	}
	return intervals, rivals
}

// outermost returns the peak within the 95 % range that is nearest to one end of the key's.
func (p *profiler) outermost(rivals []point, end float64, mirrored bool) point {
	best := p.top.point
	for _, q := range rivals {
		c := p.comparable(q, p.top, p.i, mirrored)
		if p.fall(q) < insideFall && min(p.place(best), end) < c && c < max(p.place(best), end) {
			best = point{p.pinned(q.x, p.i, c), q.logLik}
		}
	}
	return best
}

// comparable returns a key's coordinate at q, or its equal that is nearest the top.
func (l *likelihood) comparable(q point, top *peak, i int, mirrored bool) float64 {
	c := l.coordinate(q.x, i)
	if l.axes[i].role == phaseRole {
		c = top.x[i] + math.Remainder(c-top.x[i], 2*math.Pi)
	}
	if mirrored {
		c = math.Copysign(c, top.x[i])
	}
	return c
}

// wholeRange returns all the coordinates of a key that are worth telling apart.
func (l *likelihood) wholeRange(top *peak, i int) interval {
	a := l.axes[i]
	in := interval{low: a.low, high: a.high, mirrored: l.hasError(top, i) && l.isMirrored(top.point, i)}
	switch {
	case a.role == phaseRole:
		in.low, in.high = top.x[i]-math.Pi, top.x[i]+math.Pi
	case a.role == t2Role && l.index(t1Role, none) == none:
		in.low = l.decayRate(top.x) / 2
	}
	if in.mirrored && top.x[i] > 0 {
		in.low = max(in.low, 0)
	} else if in.mirrored {
		in.high = min(in.high, 0)
	}
	return in
}

func (p *profiler) fall(q point) float64  { return p.top.logLik - q.logLik }
func (p *profiler) place(q point) float64 { return p.coordinate(q.x, p.i) }

// walk returns points of the profile, from a peak towards an end of the key's
// range. Two strides cross a normal peak. Any other is walked again in short ones.
func (p *profiler) walk(from point, end float64) []point {
	if walked := p.walkBy(from, end, z95, 1, 2); p.isRegular(walked, end) {
		return walked
	}
	const firstStride, growth, maxStrides = 0.7, 1.1, 36
	walked := p.walkBy(from, end, firstStride, growth, maxStrides)
	if last := walked[len(walked)-1]; p.fall(last) < insideFall && p.place(last) != end {
		walked = append(walked, point{p.pinned(last.x, p.i, end), last.logLik}) // it does not seem to fall at all
	}
	return walked
}

func (p *profiler) isRegular(walked []point, end float64) bool {
	last := walked[len(walked)-1]
	if p.fall(walked[0]) != 0 || len(walked) == 3 && p.fall(walked[1]) < insideFall/2 {
		return false
	}
	return p.place(last) == end || p.fall(last) > 2*insideFall
}

// walkBy takes strides, of so many standard errors, until the profile has fallen far.
func (p *profiler) walkBy(from point, end, stride, growth float64, strides int) []point {
	walked, stride := []point{from}, stride*p.top.stderr(p.i)
	for c := p.place(from); c != end && len(walked) <= strides && p.fall(walked[len(walked)-1]) < deepFall; stride *= growth {
		if math.Abs(end-c) > stride {
			c += math.Copysign(stride, end-c)
		} else {
			c = end
		}
		walked = append(walked, p.highestAt(c, walked[len(walked)-1]))
	}
	return walked
}

// highestAt returns the profile at the coordinate c, starting from a point near it.
func (p *profiler) highestAt(c float64, near point) point {
	// On a normal peak the other axes move in proportion.
	x, shift := slices.Clone(near.x), (c-p.place(near))/p.top.covariance.At(p.i, p.i)
	for j, a := range p.axes {
		if p.hasError(p.top, j) && !p.top.atBound[j] {
			x[j] = a.limit(x[j] + shift*p.top.covariance.At(j, p.i))
		}
	}
	q := p.at(p.pinned(x, p.i, c))
	if len(p.axes) == 1 {
		return q
	}
	if p.fall(q) > p.fall(near)+deepFall || near.logLik != p.top.logLik && p.fall(q) < deepFall {
		// Away from the top, staying put may well be better.
		if still := p.at(p.pinned(near.x, p.i, c)); still.logLik > q.logLik {
			q = still
		}
	}
	return p.ascend(q, c)
}

// ascend climbs the other axes by Newton's method with the top's curvature, and
// by the simplex method if that does not settle.
func (p *profiler) ascend(q point, c float64) point {
	const maxSteps = 4
	for range maxSteps {
		// The further down, the less an error matters.
		tolerance := max(0.005, (p.fall(q)-insideFall)/20)
		gradient := mat.NewVecDense(len(q.x), p.gradient(q, c))
		step := mat.NewVecDense(len(q.x), nil)
		step.MulVec(p.rest, gradient)
		if !(mat.Dot(gradient, step)/2 > tolerance) {
			return q
		}
		var places [][]float64
		for _, length := range []float64{1, 0.3, 2.5} {
			x := slices.Clone(q.x)
			for j, a := range p.axes {
				x[j] = a.limit(x[j] + length*step.AtVec(j))
			}
			places = append(places, p.pinned(x, p.i, c))
		}
		from := q
		for _, trial := range p.atEach(places...) {
			if trial.logLik > q.logLik {
				q = trial
			}
		}
		if q.logLik == from.logLik {
			break
		}
		if q.logLik-from.logLik < tolerance {
			return q
		}
	}
	return p.climbFrom(q, p.i, 0.02, func() {})
}

// gradient takes forward differences along the other axes. It is zero along one
// that is pressed against its bound.
func (p *profiler) gradient(q point, c float64) []float64 {
	var free []int
	var places [][]float64
	gradient := make([]float64, len(q.x))
	for j, a := range p.axes {
		if j == p.i || p.top.isFlat(j) {
			continue
		}
		h := min(0.01/math.Sqrt(p.top.information.At(j, j)), (a.high-a.low)/4)
		if q.x[j]+h > a.high {
			h = -h
		}
		gradient[j] = 1 / h
		free, places = append(free, j), append(places, p.pinned(with(q.x, j, q.x[j]+h), p.i, c))
	}
	for k, moved := range p.atEach(places...) {
		j := free[k]
		gradient[j] *= moved.logLik - q.logLik
		pressed := q.x[j] == p.axes[j].low && gradient[j] < 0 || q.x[j] == p.axes[j].high && gradient[j] > 0
		if pressed || !(math.Abs(gradient[j]) < math.MaxFloat64) {
			gradient[j] = 0
		}
	}
	return gradient
}

// edge returns the coordinate at which a walk last leaves the 95 % range.
func (p *profiler) edge(walked []point) float64 {
	last := len(walked) - 1
	for p.fall(walked[last]) > insideFall {
		last--
	}
	if last == len(walked)-1 {
		return p.place(walked[last])
	}
	// The root of the fall is close to a straight line, so false position is quick.
	root := func(q point) float64 { return math.Sqrt(2 * max(p.fall(q), 0)) }
	in, out := walked[last], walked[last+1]
	const closeEnough, maxTrials = 0.1, 12
	for trial := 0; ; trial++ {
		share := (z95 - root(in)) / (root(out) - root(in))
		isClose := min(z95-root(in), root(out)-z95) < closeEnough
		if math.IsInf(root(out), 1) || trial%3 == 2 && !isClose {
			share, isClose = 0.5, false
		}
		c := p.place(in) + share*(p.place(out)-p.place(in))
		if isClose || trial == maxTrials {
			return c
		}
		if q := p.highestAt(c, in); p.fall(q) > insideFall {
			out = q
		} else {
			in = q
		}
	}
}

// summits returns the tops of the other peaks that a walk crossed within the 95 % range.
func (p *profiler) summits(walked []point) (tops []point) {
	const minDip = 0.05
	lowest := p.top.logLik
	for k, q := range walked {
		isSummit := k > 0 && q.logLik > walked[k-1].logLik && (k == len(walked)-1 || q.logLik > walked[k+1].logLik)
		if isSummit && !math.IsInf(p.place(q), 0) && p.fall(q) < insideFall+1 && (q.logLik > lowest+minDip || p.fall(q) < 0) {
			if top := p.climbFrom(q, none, 0.01, func() {}); p.fall(top) < insideFall {
				tops = append(tops, top)
			}
		}
		lowest = min(lowest, q.logLik)
	}
	return tops
}
