package quantum

import (
	"errors"

	"github.com/qconsole/qconsole/engine/quantum/internal/batch"
	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/internal/simd"
)

// general carries the paths of any system, in groups that share the lanes of one
// workspace.
type general struct {
	system  *System
	shape   Shape
	paths   int
	adjoint bool
	in      inputs
	w       *batch.Workspace
	demands *demands
	states  [][]float64 // of each group
	columns []column

	plans     [sights]*plan // each is made when it is first needed
	quick     *plan         // for a forecast
	observers observers[*batch.Expectations]

	loglik []likelihood
	// For a plant, the sums of the observables that it averages.
	averaged *Observables
	sums     []float64
	// For a system with a grid, each axis's mean and deviation in each path.
	estimates []float64

	traces, odds []float64 // one for each lane
	outcomes     [][]int   // for each column and lane
	conditioning conditioning
	drawing      drawing
	shared       []float64 // the time and controls in the inputs, if all lanes have the same
}

// column is what a filter needs to know to take a sample in.
type column struct {
	channel      int
	values, odds []float64 // of each outcome; nil for a continuous one
	farthest     float64   // the largest continuous sample that a step can take
}

func newGeneral(s *System, paths int, ket bool) *general {
	g := &general{system: s, shape: s.Shape(), paths: paths, in: s.inputs(), loglik: make([]likelihood, paths)}
	g.w = batch.NewWorkspace(g.shape.Levels, paths, g.in.count, ket)
	g.demands = s.demands(g.w, false)
	g.traces, g.odds = simd.Alloc(g.w.Lanes), simd.Alloc(g.w.Lanes)
	for first := 0; first < paths; first += g.w.Lanes {
		g.states = append(g.states, g.w.NewState())
	}
	for i := range s.Channels {
		c, col := &s.Channels[i], column{channel: i}
		if c.isContinuous() {
			col.farthest = min(maxSampleExponent/s.norm(c.L), 1e100)
		} else {
			col.values, col.odds = c.samples(s.Dt)
		}
		for range c.Columns() {
			g.columns, g.outcomes = append(g.columns, col), append(g.outcomes, make([]int, g.w.Lanes))
		}
	}
	return g
}

// maxSampleExponent bounds ‖L‖·|dy|, and so the work that an absurd sample causes.
const maxSampleExponent = batch.MaxExponent / 20

func (g *general) newPlan(sight sight, exact bool) *plan {
	return (&planner{System: g.system, w: g.w, in: g.in, sight: sight, exact: exact, adjoint: g.adjoint}).plan()
}

func (g *general) plan(sight sight) *plan {
	if g.plans[sight] == nil {
		g.plans[sight] = g.newPlan(sight, sight != seeAll)
	}
	return g.plans[sight]
}

// group is some consecutive paths, which fill the first lanes.
type group struct {
	state        []float64
	first, paths int
}

func (g *general) groups(yield func(group) bool) {
	for i, state := range g.states {
		if first := i * g.w.Lanes; !yield(group{state, first, min(g.w.Lanes, g.paths-first)}) {
			return
		}
	}
}

// setControls sets a group's time and controls.
func (g *general) setControls(of group, t float64, u []float64) {
	if len(u) > g.shape.Outputs {
		g.shared = g.shared[:0]
		fill(g.w.Input(operator.Time), t)
		for k := range g.shape.Outputs {
			slot := g.w.Input(operator.FirstControl + k)
			pad(slot, copy(slot, u[k*g.paths+of.first:][:of.paths]))
		}
		return
	}
	if len(g.shared) > 0 && g.shared[0] == t && simd.Identical(g.shared[1:], u) {
		return
	}
	g.shared = append(append(g.shared[:0], t), u...)
	for i, v := range g.shared {
		fill(g.w.Input(i), v)
	}
}

func (g *general) setEstimates(of group) {
	for k := 0; k*g.paths < len(g.estimates); k++ {
		copy(g.w.Input(firstEstimate+k), g.estimates[k*g.paths+of.first:][:of.paths])
	}
}

// start sets a group's time and controls, and checks the operators there.
func (g *general) start(of group, t float64, u []float64) error {
	g.setControls(of, t, u)
	return g.demands.check()
}

// finish normalises a run, into dst unless that is nil, and undoes any loss of
// positivity to rounding. It returns the lanes among those given in which nothing is left.
func (g *general) finish(run *batch.Run, dst []float64, lanes batch.Mask) (impossible batch.Mask) {
	for lane := range (g.w.Normalise(run, dst, g.traces) & lanes).All {
		rho := make(Density, g.shape.Levels*g.shape.Levels)
		g.w.Store(rho, run.State, lane)
		// What only rounding left of a state is far from one.
		if purity := rho.Dot(rho); g.w.Ket || !(g.traces[lane] > 0 && purity < 2) || g.traces[lane] < 1e-14 && purity > 1.01 {
			impossible |= 1 << lane
			continue
		}
		g.w.Load(run.State, lane, rho.clipped())
	}
	return impossible
}

var errLost = errors.New("the state was lost to rounding: shorten model.dt, and check that every rate is per unit of model time")

func (g *general) forecast(t float64, u []float64) error {
	if g.quick == nil {
		g.quick = g.newPlan(seeNone, false)
	}
	for of := range g.groups {
		if err := g.start(of, t, u); err != nil {
			return err
		}
		run := g.w.Start(of.state)
		if err := g.quick.forward(run, nil); err != nil {
			return err
		}
		if g.finish(run, of.state, batch.First(of.paths)) != 0 {
			return errLost
		}
	}
	return nil
}

// sampling sets the samples of a step, as each part of it comes up.
type sampling interface {
	currents(*currents, *batch.Run) error
	discrete(*discrete, *batch.Run) error
}

// forward takes a run through the step. With no sampling, the inputs are set already.
func (p *plan) forward(run *batch.Run, s sampling) error {
	err := run.Apply(p.kick, p.firstHalf)
	if p.currents != nil && err == nil && s != nil {
		err = s.currents(p.currents, run)
	}
	if p.currents != nil && err == nil {
		err = run.Apply(p.currents.stage)
	}
	for _, d := range p.discrete {
		if err == nil && s != nil {
			err = s.discrete(d, run)
		}
		if err == nil {
			err = run.Apply(d.stage)
		}
	}
	if err != nil {
		return err
	}
	return run.Apply(p.unobserved, p.secondHalf)
}

// backward takes a run through the stages of an adjoint plan, the last first.
func (p *plan) backward(run *batch.Run) error {
	err := run.Apply(p.secondHalf, p.unobserved)
	for i := len(p.discrete) - 1; i >= 0 && err == nil; i-- {
		err = run.Apply(p.discrete[i].stage)
	}
	if p.currents != nil && err == nil {
		err = run.Apply(p.currents.stage)
	}
	if err != nil {
		return err
	}
	return run.Apply(p.firstHalf, p.kick)
}

func (g *general) reset(rho Density) {
	for lane := range g.w.Lanes {
		g.w.Load(g.states[0], lane, rho)
	}
	for _, state := range g.states[1:] {
		copy(state, g.states[0])
	}
	clear(g.sums)
}

func (g *general) get(first int, dst []float64) {
	size := g.shape.Levels * g.shape.Levels
	for path := first; len(dst) > 0; path, dst = path+1, dst[size:] {
		g.w.Store(dst[:size], g.states[path/g.w.Lanes], path%g.w.Lanes)
	}
}

func (g *general) set(first int, src []float64) {
	size := g.shape.Levels * g.shape.Levels
	for path := first; len(src) > 0; path, src = path+1, src[size:] {
		g.w.Load(g.states[path/g.w.Lanes], path%g.w.Lanes, src[:size])
	}
}

func (g *general) copyStates(from carrier) {
	for i, state := range from.(*general).states {
		copy(g.states[i], state)
	}
}

func (g *general) purity(path int) float64 {
	return g.w.Purity(g.states[path/g.w.Lanes], path%g.w.Lanes)
}

func (g *general) likelihood(path int) *likelihood { return &g.loglik[path] }

func (g *general) observer(set *Observables) *batch.Expectations {
	return g.observers.get(set, func() *batch.Expectations { return g.w.Expectations(set.operators...) })
}

func (g *general) expect(set *Observables, t float64, u, dst []float64) {
	x := g.observer(set)
	for of := range g.groups {
		if u != nil {
			g.setControls(of, t, u)
		}
		g.setEstimates(of)
		values := x.Of(of.state)
		for k := range set.operators {
			copy(dst[k*g.paths+of.first:][:of.paths], values[k*g.w.Lanes:])
		}
	}
}

// observers remembers the compiled form of the few sets that a caller asks for.
type observers[T any] []struct {
	set      *Observables
	compiled T
}

func (o *observers[T]) get(set *Observables, compile func() T) T {
	for _, known := range *o {
		if known.set == set {
			return known.compiled
		}
	}
	const kept = 8
	*o = append((*o)[max(len(*o)+1-kept, 0):], observers[T]{{set, compile()}}...)
	return (*o)[len(*o)-1].compiled
}
