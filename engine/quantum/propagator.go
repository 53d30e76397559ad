package quantum

import (
	"errors"
	"fmt"
	"math"
)

// carrier is what differs between the two ways of carrying paths: the 2×2 steps of
// a [Model], and the structured operators of any system. Its callers have checked
// the lengths of all slices.
type carrier interface {
	reset(Density)
	get(first int, dst []float64)
	set(first int, src []float64)
	copyStates(from carrier)
	purity(path int) float64
	likelihood(path int) *likelihood
	expect(set *Observables, t float64, u, dst []float64)

	condition(t float64, u, samples []float64, r *report) error
	forecast(t float64, u []float64) error

	draw(t float64, u []float64, bits []uint64, samples []float64) error
	average(*Observables)
	totals(dst []float64)
}

// Paths holds the states of some paths of one system, which step together. It is
// the part that a [Propagator], a [Plant] and an [Adjoint] share. None of them is
// safe for concurrent use.
//
// A slice with a value for each path and each of several quantities holds all
// the paths of the first quantity, then those of the second, and so on. Controls
// may instead be given once for all paths. States lie one after another.
//
// What happens to one path never depends on the others, beyond rounding.
type Paths struct {
	// Clock counts the steps since the last reset, and gives the operators their t.
	Clock int64

	system  *System
	shape   Shape
	n       int
	carrier carrier
	qubit   [4]float64
}

func newPaths(s *System, n int, carry func() carrier) (Paths, error) {
	if s == nil || n < 1 {
		return Paths{}, errors.New("there must be a system, and at least one path")
	}
	if s.Qubit == nil {
		if err := s.Check(); err != nil {
			return Paths{}, err
		}
	}
	p := Paths{system: s, shape: s.Shape(), n: n, carrier: carry()}
	p.Reset()
	for path := range n {
		p.carrier.likelihood(path).set(0)
	}
	return p, nil
}

// System returns what the paths are of.
func (p *Paths) System() *System { return p.system }

// Len returns the number of paths.
func (p *Paths) Len() int { return p.n }

// Reset puts every path into the initial state, and the clock to zero.
func (p *Paths) Reset() {
	p.carrier.reset(p.system.Initial)
	p.Clock = 0
}

// whole returns as much of some states as fits the paths from first on.
func (p *Paths) whole(first int, states []float64) []float64 {
	size := p.shape.Levels * p.shape.Levels
	return states[:size*max(min(len(states)/size, p.n-first), 0)]
}

// States stores the states of as many paths as dst has room for, from first on.
// A [Density] has room for one.
func (p *Paths) States(first int, dst []float64) { p.carrier.get(first, p.whole(first, dst)) }

// Qubit returns one path's state if it has two levels, and else zero.
func (p *Paths) Qubit(path int) State {
	if p.shape.Levels != 2 {
		return State{}
	}
	p.carrier.get(path, p.qubit[:])
	return Density(p.qubit[:]).Qubit()
}

// Purity returns Tr ρ² of one path.
func (p *Paths) Purity(path int) float64 { return p.carrier.purity(path) }

// Expect stores the expectation of each observable in each path, at the time of
// the next step and the controls u. Constant observables need no u.
func (p *Paths) Expect(set *Observables, u, dst []float64) {
	p.carrier.expect(set, p.time(), u, dst[:set.Len()*p.n])
}

func (p *Paths) time() float64 { return (float64(p.Clock) + 0.5) * p.system.Dt }

func (p *Paths) check(u []float64, samples int) error {
	if len(u) != p.shape.Outputs && len(u) != p.shape.Outputs*p.n || samples != p.shape.Inputs*p.n {
		return fmt.Errorf("a step of %d paths got %d controls and %d samples, but the system has %d and %d for each",
			p.n, len(u), samples, p.shape.Outputs, p.shape.Inputs)
	}
	return nil
}

// report is what a step found out beside the state.
type report struct {
	rejected       []error   // for each path
	mean, variance []float64 // for each column and path; nil unless they are wanted
}

func (r *report) clear(path int) {
	r.rejected[path] = nil
	for i := path; i < len(r.mean); i += len(r.rejected) {
		r.mean[i], r.variance[i] = math.NaN(), math.NaN()
	}
}

// Propagator is the filter: the state of each path, given its record so far.
type Propagator struct {
	Paths
	report report
	ahead  *Paths // the forecast
}

// NewPropagator returns a filter for so many paths, in the initial state.
func NewPropagator(s *System, paths int) (*Propagator, error) {
	p, err := newPaths(s, paths, func() carrier { return filterCarrier(s, paths) })
	if err != nil {
		return nil, err
	}
	return &Propagator{Paths: p, report: report{rejected: make([]error, paths)}}, nil
}

func filterCarrier(s *System, paths int) carrier {
	if s.Qubit != nil {
		return newQubits(s.Qubit, paths)
	}
	return newGeneral(s, paths, false)
}

// SetStates is the reverse of [Paths.States]. The states must be normalised.
func (p *Propagator) SetStates(first int, src []float64) { p.carrier.set(first, p.whole(first, src)) }

// Checkpoint appends all that the filter knows about one path: its state, its log
// likelihood, the clock, and then anything else that the system needs. The length
// is the same every time, and for any system of the same shape.
func (p *Propagator) Checkpoint(path int, dst []float64) []float64 {
	start := len(dst)
	dst = append(dst, p.system.Initial...)
	p.States(path, dst[start:])
	return append(dst, p.LogLik(path), float64(p.Clock))
}

// Restore is the reverse of Checkpoint. The clock is that of all the paths.
func (p *Propagator) Restore(path int, checkpoint []float64) error {
	size := len(p.system.Initial)
	if len(checkpoint) != size+2 || !(math.Abs(Density(checkpoint[:size]).Trace()-1) < 1e-6) {
		return errors.New("this is no checkpoint of this system")
	}
	p.SetStates(path, checkpoint[:size])
	p.SetLogLik(path, checkpoint[size])
	p.Clock = int64(checkpoint[size+1])
	return nil
}

// LogLik returns the sum of the log traces of a path's steps, which a reset keeps.
// For the form of a [Model] it is measured as [Step.Condition] says.
func (p *Propagator) LogLik(path int) float64 { return p.carrier.likelihood(path).log() }

// SetLogLik sets it, to resume a record or to start another.
func (p *Propagator) SetLogLik(path int, v float64) { p.carrier.likelihood(path).set(v) }

// Condition takes in one step: the controls that were in effect, and the samples.
// A channel with a NaN in a column has no sample, and with none at all the step
// is exactly the master equation's.
//
// An error says that the operators are unusable at these controls. Samples that
// the system cannot explain are no error; see [Propagator.Rejected].
func (p *Propagator) Condition(u, samples []float64) error {
	err := p.check(u, len(samples))
	if err == nil {
		err = p.carrier.condition(p.time(), u, samples, &p.report)
	}
	if err == nil {
		p.Clock++
	}
	return err
}

// Rejected returns [ErrImpossible] or [ErrUnsuited] if the last step treated all
// of a path's samples as missing for that reason, and else nil.
func (p *Propagator) Rejected(path int) error { return p.report.rejected[path] }

// Predictions returns, for each column and path, the mean and the variance that
// the last step expected of its sample, given all that came before it. The
// innovation is the sample minus that mean. Both may be NaN where there was none.
//
// They take time, so they are worked out only from the first call on. Every later
// step stores them in the same two slices.
func (p *Propagator) Predictions() (mean, variance []float64) {
	if p.report.mean == nil {
		p.report.mean, p.report.variance = make([]float64, p.shape.Inputs*p.n), make([]float64, p.shape.Inputs*p.n)
	}
	return p.report.mean, p.report.variance
}

// Forecast returns the states to expect once each of the given controls has been
// applied in turn, before anything more is observed. They are valid until the
// next call.
func (p *Propagator) Forecast(pending [][]float64) (*Paths, error) {
	if len(pending) == 0 {
		return &p.Paths, nil
	}
	if p.ahead == nil {
		p.ahead = &Paths{system: p.system, shape: p.shape, n: p.n, carrier: filterCarrier(p.system, p.n)}
	}
	p.ahead.carrier.copyStates(p.carrier)
	p.ahead.Clock = p.Clock
	for _, u := range pending {
		err := p.check(u, p.shape.Inputs*p.n)
		if err == nil {
			err = p.ahead.carrier.forecast(p.ahead.time(), u)
		}
		if err != nil {
			return &p.Paths, err
		}
		p.ahead.Clock++
	}
	return p.ahead, nil
}

// Plant simulates a system: it holds each path's true state, and draws its samples.
// A pure state that nothing can mix is carried as a ket, at a cost of N for N².
type Plant struct {
	Paths
	averaged int // how many observables
}

// NewPlant returns so many paths in the initial state. If averaged is not nil,
// [Plant.Averages] follows those observables, which must be constant.
func NewPlant(s *System, paths int, averaged *Observables) (*Plant, error) {
	p, err := newPaths(s, paths, func() carrier {
		if s.Qubit != nil && !s.drawsFasterInLanes() {
			return newQubits(s.Qubit, paths)
		}
		return newGeneral(s, paths, s.Initial.Levels() > 2 && s.staysPure())
	})
	if err != nil {
		return nil, err
	}
	if averaged == nil || averaged.Len() == 0 {
		return &Plant{Paths: p}, nil
	}
	p.carrier.average(averaged)
	return &Plant{p, averaged.Len()}, nil
}

// Draw takes one step under the controls u, and stores its samples. It takes one
// random word for each path whatever the system, so two simulations that are fed
// equal streams stay on the same random numbers step for step.
func (p *Plant) Draw(u []float64, bits []uint64, samples []float64) error {
	err := p.check(u, len(samples))
	if err == nil && len(bits) != p.n {
		err = fmt.Errorf("a step of %d paths got %d random words", p.n, len(bits))
	}
	if err != nil {
		return err
	}
	if err := p.carrier.draw(p.time(), u, bits, samples); err != nil {
		return p.system.asModelError(err, u)
	}
	p.Clock++
	return nil
}

// Averages stores, for each observable and path, its mean after each of the steps
// since the last reset.
func (p *Plant) Averages(dst []float64) {
	if dst = dst[:p.averaged*p.n]; len(dst) > 0 {
		p.carrier.totals(dst)
	}
	for i := range dst {
		dst[i] /= float64(max(p.Clock, 1))
	}
}

// Adjoint takes Hermitian matrices E backwards through a record. If a step maps
// ρ to Φ(ρ) before it is normalised, then its adjoint has Tr(Φ†(E) ρ) = Tr(E Φ(ρ)).
// From E = I that gives the effect matrices of a smoother, and from a cost, its
// gradient. Each E is kept in range, and is truly its state times e^LogScale.
type Adjoint struct {
	Paths
	report report
}

// NewAdjoint returns so many paths with E = I. Set Clock to the record's length.
func NewAdjoint(s *System, paths int) (*Adjoint, error) {
	p, err := newPaths(s, paths, func() carrier {
		g := newGeneral(s, paths, false)
		g.adjoint = true
		return g
	})
	if err != nil {
		return nil, err
	}
	a := &Adjoint{p, report{rejected: make([]error, paths)}}
	a.Reset()
	return a, nil
}

// Reset sets every E to I, and the clock to zero.
func (a *Adjoint) Reset() {
	identity := make(Density, len(a.system.Initial))
	fill(identity.Populations(), 1)
	a.carrier.reset(identity)
	for path := range a.n {
		a.carrier.likelihood(path).set(0)
	}
	a.Clock = 0
}

// SetStates sets some of the matrices, as [Propagator.SetStates] does, with a LogScale of 0.
func (a *Adjoint) SetStates(first int, src []float64) {
	src = a.whole(first, src)
	a.carrier.set(first, src)
	for path := range len(src) / len(a.system.Initial) {
		a.carrier.likelihood(first + path).set(0)
	}
}

// LogScale returns the log of the factor that a path's state leaves out.
func (a *Adjoint) LogScale(path int) float64 { return a.carrier.likelihood(path).log() }

// Back undoes the clock's last step, which had the given controls and samples.
// Pass NaN for those that the filter rejected.
func (a *Adjoint) Back(u, samples []float64) error {
	if err := a.check(u, len(samples)); err != nil {
		return err
	}
	a.Clock--
	return a.carrier.condition(a.time(), u, samples, &a.report)
}
