package export

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/recordings"
)

// quantities names a row's numbers. The first are those of `qconsole filter`.
var quantities = [...]string{"t", "u", "dy", "x", "y", "z", "loglik", "predicted", "asked", "plant_z", "rejected_dy"}

// row is one step of a table.
type row struct {
	step   int64
	values [len(quantities)]float64
	flags  engine.Flags
	gap    bool
	events []engine.Event // those between this step and the next
}

// gapEvent is the kind of event that an export adds where a gap starts.
const gapEvent engine.EventKind = "gap"

// blank is a step of which nothing is known.
func blank(n int64) *engine.Step {
	nan := math.NaN()
	return &engine.Step{N: n, U: nan, DY: nan, Asked: nan, Predicted: nan, State: quantum.State{EE: nan, Re: nan, Im: nan}, LogLik: nan, PlantZ: nan}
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
	var r row
	emit := func(step *engine.Step, gap bool, extra ...engine.Event) error {
		due := 0
		for due < len(events) && events[due].Step == step.N {
			due++
		}
		state, rejected := step.State.Bloch(), math.NaN()
		if step.Flags&engine.Rejected != 0 {
			rejected = step.DY
		}
		r = row{step.N, [...]float64{
			float64(step.N) * e.Model.Dt, step.U, step.Sample(), state.X, state.Y, state.Z, step.LogLik,
			step.Predicted, step.Asked, step.PlantZ, rejected,
		}, step.Flags, gap, append(events[:due:due], extra...)}
		events = events[due:]
		if err := j.interrupted(step.N); err != nil {
			return err
		}
		return take(&r)
	}

	if j.From == 0 {
		initial := blank(0)
		initial.State, initial.LogLik = e.Initial.State(), 0
		if err := emit(initial, false); err != nil {
			return err
		}
	}
	for step, err := range j.recording.Steps(j.From, j.To) {
		if err == nil {
			err = emit(step, false)
		} else if gap := new(recordings.Gap); errors.As(err, &gap) {
			err = emit(blank(gap.First), true, j.noteGap(gap))
			for n := gap.First + 1; n <= gap.Last && err == nil; n++ {
				err = emit(blank(n), true)
			}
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
