package replay

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/recordings"
)

// otherFilter runs another model's filter over a recording. Its settings apply on
// top of each model that the run had.
type otherFilter struct {
	recording *recordings.Reader
	settings  []string

	impossible int64 // the first step to which the model gives no probability
	explained  int64 // the first rejected sample to which it gives some
	err        error // why it stopped early

	recorded, model *experiment.Experiment
	filter          *quantum.Propagator
	observed        []float64
	places          []int // of each recorded observable among the model's, or −1
	last            int64 // the step that the filter has taken
}

// frames yields the recording's, with this filter's results in place of their own.
func (o *otherFilter) frames(yield func(*engine.Frame, error) bool) {
	for f, err := range o.recording.StoredFrames(1, recordings.End) {
		if err == nil {
			if o.err = o.step(f); o.err != nil {
				return
			}
		}
		if !yield(f, err) {
			return
		}
	}
}

func (o *otherFilter) step(f *engine.Frame) error {
	err := o.useModel(f.N)
	switch {
	case err != nil:
		return err
	case f.N == o.last+1:
		err = o.update(f)
	default:
		o.skipGap(f.N)
	}
	o.last = f.N
	f.Filter, f.State, f.LogLik = o.filter, &o.filter.Paths, o.filter.LogLik(0)
	if o.impossible > 0 {
		f.LogLik = math.Inf(-1)
	}
	o.filter.Expect(o.model.Observed(), nil, o.observed)
	for k, place := range o.places {
		f.Observed[k] = math.NaN()
		if place >= 0 {
			f.Observed[k] = o.observed[place]
		}
	}
	return err
}

func (o *otherFilter) useModel(step int64) error {
	recorded, err := o.recording.ExperimentAt(step)
	if err != nil || recorded == o.recorded {
		return err
	}
	model, err := recorded.With(o.settings...)
	if err != nil {
		return err
	}
	filter, err := carryOver(o.filter, model.System)
	if err != nil {
		return err
	}
	o.recorded, o.model, o.filter, o.observed, o.places = recorded, model, filter, make([]float64, len(model.Observables)), nil
	for _, name := range recorded.ObservableNames() {
		o.places = append(o.places, slices.Index(model.ObservableNames(), name))
	}
	return nil
}

// carryOver returns a filter for a system, in the state of another unless that is nil.
func carryOver(from *quantum.Propagator, system *quantum.System) (*quantum.Propagator, error) {
	filter, err := quantum.NewPropagator(system, 1)
	if err == nil && from != nil {
		err = filter.Restore(0, from.Checkpoint(0, nil))
	}
	return filter, err
}

// skipGap takes up the recorded state after a step, since nothing better is known,
// and keeps the lead of one log likelihood over the other. Where that state is
// unknown too or does not fit, the filter starts again.
func (o *otherFilter) skipGap(step int64) {
	_, before := o.recordedAt(o.last)
	state, after := o.recordedAt(step)
	logLik := o.filter.LogLik(0) + after - before
	if state != nil {
		state[len(o.recorded.System.Initial)] = logLik
	}
	if o.filter.Restore(0, state) != nil {
		o.filter.Reset()
		o.filter.SetLogLik(0, logLik)
	}
}

func (o *otherFilter) recordedAt(step int64) (checkpoint []float64, logLik float64) {
	for f, err := range o.recording.Frames(step, step) {
		if err != nil || f.Filter == nil {
			return nil, math.NaN()
		}
		checkpoint, logLik = f.Filter.Checkpoint(0, nil), f.LogLik
	}
	return checkpoint, logLik
}

func (o *otherFilter) update(f *engine.Frame) error {
	if f.Flags&engine.Reset != 0 {
		o.filter.Reset()
	}
	if err := o.filter.Condition(f.U, f.Samples); err != nil {
		return fault.Inputf("the other model fails at step %d: %w", f.N, err)
	}
	switch why, rejected := o.filter.Rejected(0), f.Flags&engine.Rejected != 0; {
	case rejected && why == nil:
		o.explained = cmp.Or(o.explained, f.N)
	case rejected || why == nil:
	case errors.Is(why, quantum.ErrImpossible):
		o.impossible = cmp.Or(o.impossible, f.N)
	default:
		return fault.Inputf("the other model cannot produce the samples %g of step %d: "+
			"leave model.dt and the kind of each detector as they were recorded", f.Samples, f.N)
	}
	return nil
}
