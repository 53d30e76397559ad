package quantum

import (
	"math"

	"github.com/qconsole/qconsole/internal/simd"
)

// tracker is the filter of a system with a [Grid]. The general carrier in it only
// holds the mixture, and the estimates, for those who look.
type tracker struct {
	*general
	grid   *Grid
	points []carrier
	// logWeights holds, for each point and path, the log of its probability. As
	// logarithms, they let a point that the record has ruled out come back.
	logWeights []float64
	reports    []report // of each point

	states, next []float64 // for each point, a state times its weight
	weights      []float64
}

func newTracker(s *System, paths int) *tracker {
	points, size := len(s.Grid.Systems), len(s.Initial)
	t := &tracker{
		general: newGeneral(s, paths, false), grid: s.Grid, logWeights: make([]float64, points*paths),
		states: make([]float64, points*size), next: make([]float64, points*size), weights: make([]float64, points),
	}
	t.estimates = make([]float64, 2*len(s.Grid.Axes)*paths)
	for _, at := range s.Grid.Systems {
		t.points, t.reports = append(t.points, filterCarrier(at, paths)), append(t.reports, report{rejected: make([]error, paths)})
	}
	fill(t.logWeights, -math.Log(float64(points)))
	return t
}

func (t *tracker) stateOf(point int) Density {
	return t.states[point*len(t.system.Initial):][:len(t.system.Initial)]
}

// forget takes a path back to the uniform prior.
func (t *tracker) forget(path int) {
	for point := range t.points {
		t.logWeights[point*t.paths+path] = -math.Log(float64(len(t.points)))
	}
	t.mix(path, false)
}

func (t *tracker) reset(Density) {
	for point, c := range t.points {
		c.reset(t.grid.Systems[point].Initial)
	}
	t.general.reset(t.system.Initial)
	t.mixAll(false)
}

func (t *tracker) set(first int, src []float64) {
	for _, c := range t.points {
		c.set(first, src)
	}
	t.general.set(first, src)
}

func (t *tracker) copyStates(from carrier) {
	other := from.(*tracker)
	for point, c := range t.points {
		c.copyStates(other.points[point])
	}
	copy(t.logWeights, other.logWeights)
}

func (t *tracker) forecast(time float64, u []float64) error {
	for _, c := range t.points {
		if err := c.forecast(time, u); err != nil {
			return err
		}
	}
	t.mixAll(true)
	return nil
}

func (t *tracker) condition(time float64, u, samples []float64, r *report) error {
	for point, c := range t.points {
		own := &t.reports[point]
		if len(own.mean) != len(r.mean) {
			own.mean, own.variance = make([]float64, len(r.mean)), make([]float64, len(r.mean))
		}
		for path := range t.paths {
			c.likelihood(path).set(0)
		}
		if err := c.condition(time, u, samples, own); err != nil {
			return err
		}
	}
	for path := range t.paths {
		t.predict(path, r)
		r.rejected[path] = t.weigh(path)
	}
	t.mixAll(true)
	return nil
}

// predict pools the points' predictions, by their weights before the step.
func (t *tracker) predict(path int, r *report) {
	for i := path; i < len(r.mean); i += t.paths {
		mean, square := 0.0, 0.0
		for point, own := range t.reports {
			weight := math.Exp(t.logWeights[point*t.paths+path])
			mean, square = mean+weight*own.mean[i], square+weight*(own.variance[i]+own.mean[i]*own.mean[i])
		}
		r.mean[i], r.variance[i] = mean, max(square-mean*mean, 0)
	}
}

// weigh is Bayes' rule. A point that cannot explain the samples loses its weight,
// unless none can.
func (t *tracker) weigh(path int) (rejected error) {
	logs, best := t.weights, math.Inf(-1)
	for point, c := range t.points {
		logs[point] = t.logWeights[point*t.paths+path] + c.likelihood(path).log()
		if why := t.reports[point].rejected[path]; why != nil {
			logs[point], rejected = math.Inf(-1), why
		}
		best = max(best, logs[point])
	}
	if math.IsInf(best, -1) {
		return rejected
	}
	sum := 0.0
	for _, log := range logs {
		sum += math.Exp(log - best)
	}
	gain := best + math.Log(sum)
	for point, log := range logs {
		t.logWeights[point*t.paths+path] = log - gain
	}
	t.loglik[path].multiply(1, gain)
	return nil
}

func (t *tracker) mixAll(drift bool) {
	for path := range t.paths {
		t.mix(path, drift)
	}
}

// mix works out a path's mixed state and its estimates, after a step's drift if asked.
func (t *tracker) mix(path int, drift bool) {
	for point, c := range t.points {
		rho := t.stateOf(point)
		c.get(path, rho)
		t.weights[point] = math.Exp(t.logWeights[point*t.paths+path])
		for i := range rho {
			rho[i] *= t.weights[point]
		}
	}
	if drift && t.diffuse() {
		t.keep(path)
	}
	mixed := t.next[:len(t.system.Initial)]
	clear(mixed)
	for point := range t.points {
		simd.AddScaled(mixed, mixed, 1, t.stateOf(point))
	}
	t.general.set(path, mixed)
	for k, axis := range t.grid.Axes {
		_, stride := t.grid.place(0, k)
		value := func(point int) float64 { return axis.Values[point/stride%len(axis.Values)] }
		mean, variance := 0.0, 0.0
		for point, weight := range t.weights {
			mean += weight * value(point)
		}
		for point, weight := range t.weights {
			variance += weight * (value(point) - mean) * (value(point) - mean)
		}
		t.estimates[2*k*t.paths+path], t.estimates[(2*k+1)*t.paths+path] = mean, math.Sqrt(variance)
	}
}

// diffuse lets the weighted states flow between neighbours, and reports whether any did.
func (t *tracker) diffuse() (moved bool) {
	size := len(t.system.Initial)
	for k := range t.grid.Axes {
		axis := &t.grid.Axes[k]
		_, stride := t.grid.place(0, k)
		// Within a block, the points that have a next neighbour are all but the last stride.
		block, shift := len(axis.Values)*stride*size, stride*size
		rounds, chance := axis.walk(t.system.Dt)
		for range rounds {
			for first := 0; first < len(t.states); first += block {
				lower, upper, flow := t.states[first:][:block-shift], t.states[first+shift:][:block-shift], t.next[:block-shift]
				simd.AddScaled(flow, upper, -1, lower)
				simd.AddScaled(lower, lower, chance, flow)
				simd.AddScaled(upper, upper, -chance, flow)
			}
			moved = true
		}
	}
	return moved
}

// keep hands the weighted states back to the points.
func (t *tracker) keep(path int) {
	rho := t.next[:len(t.system.Initial)]
	for point, c := range t.points {
		weight := t.stateOf(point).Trace()
		if weight < simd.Floor { // what it had is as good as what is left of it
			continue
		}
		for i, v := range t.stateOf(point) {
			rho[i] = v / weight
		}
		c.set(path, rho)
		t.weights[point], t.logWeights[point*t.paths+path] = weight, math.Log(weight)
	}
}

// checkpoint appends each point's log weight and state.
func (t *tracker) checkpoint(path int, dst []float64) []float64 {
	for point, c := range t.points {
		c.get(path, t.stateOf(point))
		dst = append(append(dst, t.logWeights[point*t.paths+path]), t.stateOf(point)...)
	}
	return dst
}

func (t *tracker) restore(path int, src []float64) {
	size := len(t.system.Initial)
	for point, c := range t.points {
		t.logWeights[point*t.paths+path] = src[point*(1+size)]
		c.set(path, src[point*(1+size)+1:][:size])
	}
	t.mix(path, false)
}
