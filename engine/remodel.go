package engine

import (
	"errors"
	"math"
	"strings"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
)

// newFilter returns a session's filter. It takes each kind of step once, so that
// none has to be compiled while hardware waits.
func newFilter(e *experiment.Experiment) (*quantum.Propagator, error) {
	filter, err := quantum.NewPropagator(e.System, 1)
	if err != nil {
		return nil, err
	}
	filter.Predictions()
	safe, samples := e.SafeOutputs(), make([]float64, len(e.Inputs))
	for i, in := range e.Inputs {
		if in.Kind == quantum.Homodyne {
			samples[i] = math.Sqrt(e.System.Dt)
		}
	}
	// Any error comes up again when a real step meets it.
	_ = filter.Condition(safe, samples)
	fill(samples, math.NaN())
	_ = filter.Condition(safe, samples)
	if e.Control.Delay > 0 && e.Control.Predict {
		_, _ = filter.Forecast([][]float64{safe})
	}
	filter.Restart()
	return filter, nil
}

// remodel changes what the filter believes, once the new model is compiled. The
// state carries over, and the controller prepares again from the new model.
func (s *Session) remodel(c Command, reply func(error)) {
	if s.remodelling {
		reply(errors.New("the model is being changed already: wait for that"))
		return
	}
	s.remodelling = true
	before := s.model
	s.inBackground(func() func() {
		var model *experiment.Experiment
		var filter *quantum.Propagator
		var err error
		panicked := fault.Catch(func() {
			if model, err = before.Remodelled(c.Settings...); err == nil {
				filter, err = newFilter(model)
			}
		})
		return func() {
			s.remodelling = false
			err = errors.Join(err, panicked)
			if err == nil && s.status.Ended {
				err = ErrEnded
			}
			if err == nil {
				err = filter.Restore(0, s.filter.Checkpoint(0, nil))
			}
			if err == nil {
				s.switchModel(model, filter, c)
			}
			reply(err)
		}
	})
}

func (s *Session) switchModel(model *experiment.Experiment, filter *quantum.Propagator, c Command) {
	s.model, s.filter = model, filter
	s.digest.ForgetHealth()
	s.emit(Event{
		Kind: ModelEvent, By: c.By.Name,
		Text: "model changed: " + strings.Join(c.Settings, " "), Settings: strings.Join(c.Settings, "\n"),
	})
	if all := &s.controllers; all.active != nil && all.next.launch == nil {
		s.launchController(all.chosen, c.By, func(error) {}) // a failure is recorded as an event
	}
}
