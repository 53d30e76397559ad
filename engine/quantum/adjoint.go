package quantum

import "errors"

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
	if s != nil && s.Grid != nil {
		return nil, errors.New("a system with a tracked parameter cannot be taken backwards: remove [track], and set the parameter to its estimate")
	}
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

// Restart is Reset.
func (a *Adjoint) Restart() { a.Reset() }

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

// Back undoes the clock's last step, which had the given controls, and whose
// samples are as [Propagator.Used] gave them.
func (a *Adjoint) Back(u, samples []float64) error {
	if err := a.check(u, len(samples)); err != nil {
		return err
	}
	a.Clock--
	return a.carrier.condition(a.time(), u, samples, &a.report)
}
