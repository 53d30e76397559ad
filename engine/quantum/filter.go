package quantum

import "math"

// Filter is the nonlinear filter: the atom's state given the record so far.
// It is not safe for concurrent use, and none of its methods allocates.
type Filter struct {
	steps  *Cache
	state  State
	loglik likelihood
}

// NewFilter returns a filter that starts from the normalised state initial.
func NewFilter(m *Model, initial State) *Filter {
	return &Filter{steps: NewCache(m), state: initial, loglik: likelihood{ratio: 1}}
}

// Restore sets the state and the log likelihood, to resume a record or to
// start another.
func (f *Filter) Restore(state State, logLik float64) {
	f.state = state
	f.loglik.set(logLik)
}

// State returns the current, normalised state.
func (f *Filter) State() State { return f.state }

// LogLik returns the log of the record's likelihood over its reference
// probability; see [Step.Condition].
func (f *Filter) LogLik() float64 { return f.loglik.log() }

// Predict returns the mean and variance of the next dy under the control u.
// The innovation is dy minus that mean.
func (f *Filter) Predict(u float64) (mean, variance float64, err error) {
	step, err := f.steps.Step(u)
	if err != nil {
		return 0, 0, err
	}
	mean, variance = step.Predict(f.state)
	return mean, variance, nil
}

// Forecast returns the state to expect once the given controls have been
// applied in turn, before anything more is observed.
func (f *Filter) Forecast(controls []float64) (State, error) {
	state := f.state
	for _, u := range controls {
		step, err := f.steps.Step(u)
		if err != nil {
			return f.state, err
		}
		state = step.Master.Apply(state).Normalised()
	}
	return state, nil
}

// Update takes in one step: the control u that was applied and the
// observation dy, which is NaN if there was no sample. An error is
// [ErrImpossible], [ErrUnsuited] or a [GeneratorError], and leaves the filter
// as it was.
func (f *Filter) Update(u, dy float64) error {
	step, err := f.steps.Step(u)
	if err != nil {
		return err
	}
	next, logScale, err := step.Condition(f.state, dy)
	if err != nil {
		return err
	}
	f.state = next.Normalised()
	f.loglik.multiply(next.Trace(), logScale)
	return nil
}

// Linear is the linear filter. Its state is not normalised: the trace is the
// record's likelihood, and dividing by it gives the state of a [Filter].
type Linear struct {
	steps    *Cache
	state    State
	logScale float64
}

// NewLinear returns a linear filter that starts from the state initial.
func NewLinear(m *Model, initial State) *Linear {
	return &Linear{steps: NewCache(m), state: initial}
}

// Restore sets the filter's state to state·exp(logScale).
func (l *Linear) Restore(state State, logScale float64) { l.state, l.logScale = state, logScale }

// State returns the unnormalised state as state·exp(logScale). Carrying the
// scale apart keeps a record of any length from overflowing.
func (l *Linear) State() (state State, logScale float64) { return l.state, l.logScale }

// LogLik returns the log of the unnormalised state's trace.
func (l *Linear) LogLik() float64 { return l.logScale + math.Log(l.state.Trace()) }

// Update takes in one step, as [Filter.Update] does.
func (l *Linear) Update(u, dy float64) error {
	step, err := l.steps.Step(u)
	if err != nil {
		return err
	}
	next, logScale, err := step.Condition(l.state, dy)
	if err != nil {
		return err
	}
	l.state, l.logScale = next, l.logScale+logScale
	if trace := next.Trace(); !inRange(trace) {
		l.Restore(next.Normalised(), l.LogLik())
	} else if unit := next.Scale(1 / trace); unit.needsRepair() {
		l.state = unit.repaired().Scale(trace)
	}
	return nil
}
