package quantum

import "math"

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
	used   []float64
	ahead  *Paths // the forecast
}

// NewPropagator returns a filter for so many paths, in the initial state.
func NewPropagator(s *System, paths int) (*Propagator, error) {
	p, err := newPaths(s, paths, func() carrier { return filterCarrier(s, paths) })
	if err != nil {
		return nil, err
	}
	return &Propagator{Paths: p, report: report{rejected: make([]error, paths)}, used: make([]float64, p.shape.Inputs*paths)}, nil
}

func filterCarrier(s *System, paths int) carrier {
	switch {
	case s.Grid != nil:
		return newTracker(s, paths)
	case s.Qubit != nil:
		return newQubits(s.Qubit, paths)
	}
	return newGeneral(s, paths, false)
}

// SetStates is the reverse of [Paths.States]. The states must be normalised.
func (p *Propagator) SetStates(first int, src []float64) { p.carrier.set(first, p.whole(first, src)) }

// LogLik returns the sum of the log traces of a path's steps, which a reset keeps.
// For the form of a [Model] it is measured as [Step.Condition] says.
func (p *Propagator) LogLik(path int) float64 { return p.carrier.likelihood(path).log() }

// SetLogLik sets it, to start another record. That also forgets what the last one
// told about a [Grid].
func (p *Propagator) SetLogLik(path int, v float64) { p.forget(path, v) }

// Condition takes in one step: the controls that were in effect, and the samples.
// A channel with a NaN in a column has no sample, and with none at all the step
// is exactly the master equation's.
//
// An error says that the operators are unusable at these controls. Samples that
// the system cannot explain are no error; see [Propagator.Rejected].
func (p *Propagator) Condition(u, samples []float64) error {
	if err := p.check(u, len(samples)); err != nil {
		return err
	}
	copy(p.used, samples)
	p.amplifiers.undo(p.used)
	if err := p.carrier.condition(p.time(), u, p.used, &p.report); err != nil {
		return err
	}
	p.amplifiers.advance(samples, &p.report)
	p.Clock++
	return nil
}

// Used returns the samples of the last step as the filter took them in: with any
// amplifier undone, and NaN where they were rejected. Without a sample before it,
// an amplified one is NaN too.
func (p *Propagator) Used() []float64 {
	for path, why := range p.report.rejected {
		for i := path; why != nil && i < len(p.used); i += p.n {
			p.used[i] = math.NaN()
		}
	}
	return p.used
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
		p.ahead = &Paths{system: p.system, shape: p.shape, n: p.n, carrier: filterCarrier(p.system, p.n), amplifiers: p.amplifiers}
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
