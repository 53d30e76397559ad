package export

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/recordings"
)

// row is one step of a table.
type row struct {
	step   int64
	values []float64 // one for each column
	flags  engine.Flags
	gap    bool
	events []engine.Event // those between this step and the next
}

// gapEvent is the kind of event that an export adds where a gap starts.
const gapEvent engine.EventKind = "gap"

func (r *row) flagNames() string {
	if r.gap {
		return string(gapEvent)
	}
	return r.flags.String()
}

func (r *row) labels() string {
	var labels []string
	for _, e := range r.events {
		labels = append(labels, label(e))
	}
	return strings.Join(labels, " | ")
}

// blank returns a frame of which nothing is known.
func blank(e *experiment.Experiment) *engine.Frame {
	f := engine.NewFrame(e)
	for k := range f.U {
		f.U[k], f.Asked[k] = math.NaN(), math.NaN()
	}
	f.Purity, f.LogLik = math.NaN(), math.NaN()
	return f
}

// initial returns the frame of step 0.
func initial(e *experiment.Experiment) (*engine.Frame, error) {
	filter, err := quantum.NewPropagator(e.System, 1)
	if err != nil {
		return nil, err
	}
	f := blank(e)
	f.Purity, f.LogLik = filter.Purity(0), 0
	filter.Expect(e.Observed(), nil, f.Observed)
	if e.Model != nil {
		b := e.Initial.State().Bloch()
		copy(f.Observed, []float64{b.X, b.Y, b.Z})
	}
	return f, nil
}

// events returns the events in the range, and reports any damage to them.
func (j *job) events() []engine.Event {
	events, err := j.recording.Events()
	if err != nil {
		j.Problems, j.Damaged = append(j.Problems, err.Error()), true
	}
	from := func(step int64) int {
		i, _ := slices.BinarySearchFunc(events, engine.Event{Step: step}, byStep)
		return i
	}
	return events[from(j.From):from(j.To+1)]
}

func byStep(a, b engine.Event) int { return cmp.Compare(a.Step, b.Step) }

// noteGap reports a gap, and returns the event that marks it.
func (j *job) noteGap(gap *recordings.Gap) engine.Event {
	j.Problems, j.Damaged = append(j.Problems, gap.Error()), j.Damaged || gap.Damaged
	return engine.Event{Step: gap.First, Kind: gapEvent, Text: gap.Error()}
}

// eachRow calls take with one row for every step in the range, known or not.
func (j *job) eachRow(take func(*row) error) error {
	e, events := j.recording.Experiment(), j.events()
	r := row{values: make([]float64, len(j.table.columns))}
	emit := func(f *engine.Frame, gap bool, extra ...engine.Event) error {
		due := 0
		for due < len(events) && events[due].Step == f.N {
			due++
		}
		r.step, r.flags, r.gap, r.events = f.N, f.Flags, gap, append(events[:due:due], extra...)
		for i, c := range j.table.columns {
			r.values[i] = c.of(f)
		}
		events = events[due:]
		if err := j.interrupted(f.N); err != nil {
			return err
		}
		return take(&r)
	}
	missing := blank(e)
	emitGap := func(gap *recordings.Gap) (err error) {
		extra := []engine.Event{j.noteGap(gap)}
		for missing.N = gap.First; missing.N <= gap.Last && err == nil; missing.N++ {
			if steps := j.recording.Header().ShotSteps; steps > 0 {
				missing.Shot = (missing.N - 1) / steps
			}
			err, extra = emit(missing, true, extra...), nil
		}
		return err
	}

	if j.From == 0 {
		f, err := initial(e)
		if err == nil {
			err = emit(f, false)
		}
		if err != nil {
			return err
		}
	}
	for f, err := range j.recording.Frames(j.From, j.To) {
		if err == nil {
			err = emit(f, false)
		} else if gap := new(recordings.Gap); errors.As(err, &gap) {
			err = emitGap(gap)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// label returns an event's text as a table or a figure shows it.
func label(e engine.Event) string {
	words := e.Text
	if e.Kind == engine.AlarmEvent {
		words = "alarm: " + words
	}
	if e.By != "" {
		words += " (by " + e.By + ")"
	}
	return words
}
