package quantum

import (
	"errors"
	"fmt"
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

	amplifiers amplifiers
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
	p := Paths{system: s, shape: s.Shape(), n: n, carrier: carry(), amplifiers: newAmplifiers(s, n)}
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

// Reset puts every path into the initial state, and the clock to zero. It keeps
// the log likelihood, and a [Grid]'s parameters or what is known of them.
func (p *Paths) Reset() {
	p.amplifiers.forget()
	p.carrier.reset(p.system.Initial)
	p.Clock = 0
}

// Restart is Reset for another record, or another run: it keeps nothing.
func (p *Paths) Restart() {
	for path := range p.n {
		p.forget(path, 0)
	}
	p.Reset()
}

func (p *Paths) forget(path int, logLik float64) {
	p.carrier.likelihood(path).set(logLik)
	if grid, ok := p.carrier.(interface{ forget(path int) }); ok {
		grid.forget(path)
	}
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
// the next step and the controls u. Constant observables need no u. They must have
// the system's levels.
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
