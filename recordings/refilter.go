package recordings

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"sort"
	"strings"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
)

// model is what the filter believed from one [engine.ModelEvent] to the next.
type model struct {
	after      int64
	settings   string
	experiment *experiment.Experiment // nil until it is needed
}

// ExperimentAt returns the experiment as the filter believed it during a step,
// which is [Reader.Experiment] until the first [engine.ModelEvent].
func (r *Reader) ExperimentAt(step int64) (*experiment.Experiment, error) {
	if r.eventsRead < r.progress.Events {
		_, _ = r.Events() // which reports any damage to those who ask
	}
	e := r.experiment
	for i := range r.modelsBefore(step) {
		m := &r.models[i]
		if m.experiment == nil {
			changed, err := e.Remodelled(strings.Split(m.settings, "\n")...)
			if err != nil {
				return nil, fmt.Errorf("the change of model after step %d cannot be made: %w", m.after, err)
			}
			m.experiment = changed
		}
		e = m.experiment
	}
	return e, nil
}

func (r *Reader) modelsBefore(step int64) int {
	return sort.Search(len(r.models), func(i int) bool { return r.models[i].after >= step })
}

// checkpoint returns what the filter knew before a chunk of format 2.
func (r *Reader) checkpoint(id int64) ([]float64, error) {
	data, err := r.store.get(checkpointsTable, id)
	if err != nil {
		return nil, err
	}
	values, size := make([]float64, len(data)/8), len(r.experiment.System.Initial)
	if _, err := binary.Decode(data, little, values); err != nil || len(values) < size+2 {
		return nil, errLayout
	}
	if rho := quantum.Density(values[:size]); !(math.Abs(rho.Trace()-1) < 1e-6 && rho.Dot(rho) < 1+1e-3 && isFinite(values[size])) {
		return nil, errNoState
	}
	return values, nil
}

// resumeFrom returns the last step up to the given one that the filter can start at.
func (r *Reader) resumeFrom(step int64) int64 {
	every := r.ChunkSteps()
	from := (step-1)/every*every + 1
	// Past a damaged checkpoint the one before it serves, unless a gap lies between.
	for r.header.Version > 1 && from > 1 {
		if _, err := r.checkpoint(chunkOf(from)); err == nil || r.find(from-1, r.newChunk()) != nil {
			break
		}
		from -= every
	}
	return from
}

// refilter repeats what the session's filter did.
type refilter struct {
	reader *Reader
	frame  *engine.Frame // the last step
	known  bool          // the filter has the state after that step

	filter     *quantum.Propagator
	model      *experiment.Experiment
	modelUntil int64 // the last step that the model holds for
	samples    []float64
}

func (r *Reader) newRefilter() *refilter {
	return &refilter{reader: r, frame: engine.NewFrame(r.experiment), samples: make([]float64, r.header.Inputs)}
}

// release leaves the filter for the next iteration.
func (f *refilter) release() {
	if f.filter != nil {
		f.reader.spare = f.filter
	}
}

// useModel takes up the model of step n, and carries any state over to it.
func (f *refilter) useModel(n int64) error {
	r := f.reader
	model, err := r.ExperimentAt(n)
	if err != nil {
		return err
	}
	if model != f.model {
		filter := r.spare
		r.spare = nil
		if filter == nil || filter.System() != model.System {
			if filter, err = quantum.NewPropagator(model.System, 1); err != nil {
				return err
			}
		}
		if f.known {
			if err := filter.Restore(0, f.filter.Checkpoint(0, nil)); err != nil {
				return err
			}
		}
		f.filter, f.model = filter, model
		filter.Predictions()
	}
	f.modelUntil = End
	if next := r.modelsBefore(n); next < len(r.models) {
		f.modelUntil = r.models[next].after
	}
	return nil
}

// stored returns the checkpoint before a chunk, or nil if it is not meant to have one.
func (f *refilter) stored(c *chunk) ([]float64, error) {
	switch {
	case c.version == 1:
		// A Model does not depend on the clock, so that may stay as it is.
		return append(c.Start.State.Density(), c.Start.LogLik, float64(f.filter.Clock)), nil
	case c.First == 1:
		return f.reader.initial()
	case (c.First-1)%f.reader.ChunkSteps() != 0:
		return nil, nil
	}
	return f.reader.checkpoint(chunkOf(c.First))
}

// initial returns the checkpoint of a filter that has taken no step.
func (r *Reader) initial() ([]float64, error) {
	if r.start == nil {
		filter, err := quantum.NewPropagator(r.experiment.System, 1)
		if err != nil {
			return nil, err
		}
		r.start = filter.Checkpoint(0, nil)
	}
	return r.start, nil
}

// resume takes up the state that is stored before a chunk, if there is one. If that
// is damaged, the filter goes on as it is.
func (f *refilter) resume(c *chunk) error {
	if f.useModel(c.First) != nil {
		return nil // redo meets that error again
	}
	checkpoint, err := f.stored(c)
	if checkpoint == nil {
		return err
	}
	// Restore only if need be, so that the log likelihood is rounded
	// as it is by a filter that runs over the whole record.
	if !f.known || !slices.EqualFunc(f.filter.Checkpoint(0, nil), checkpoint, same) {
		err = f.filter.Restore(0, checkpoint)
	}
	f.known = f.known || err == nil
	return err
}

func same(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) }

// redo loads step n into the frame, and fills in the filter's part if that can be known.
func (f *refilter) redo(c *chunk, n int64) error {
	frame := f.frame
	f.reader.load(c, n, frame)
	if n > f.modelUntil {
		if err := f.useModel(n); err != nil {
			return err
		}
	}
	if !f.known {
		return nil
	}
	filter := f.filter
	if frame.Flags&engine.Reset != 0 {
		filter.Reset()
	}
	// Format 2 offers rejected samples again, since a filter may remember them.
	copy(f.samples, frame.Samples)
	if c.version == 1 {
		f.samples[0] = frame.Sample(0)
	}
	if err := filter.Condition(frame.U, f.samples); err != nil {
		return err
	}
	if why := filter.Rejected(0); why != nil && frame.Flags&engine.Rejected == 0 {
		return why
	}
	frame.SetFilter(filter, f.reader.experiment.Observed())
	if c.version == 1 { // to the last digit as a Step has them
		b := frame.Qubit.Bloch()
		frame.Observed[0], frame.Observed[1], frame.Observed[2] = b.X, b.Y, b.Z
	}
	return nil
}
