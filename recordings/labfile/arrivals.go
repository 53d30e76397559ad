package labfile

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/recordings/labfile/internal/table"
)

// maxQuietSteps bounds the work that one arrival time can cause.
const maxQuietSteps = 1e9

// arrivalSource turns the times at which photons arrived into counts. Step l
// covers the times after (l−1)·dt, up to and with l·dt.
type arrivalSource struct {
	*sheet
	column   int
	tagger   tagger
	scale    float64
	stepsPer float64 // in one unit of the file's times
	length   int64   // in steps; 0 to end with the last photon

	shots   int
	waiting bool // the table is at a row that belongs to the next shot
	labels  []Label

	step    int64
	pending int64   // the step of the next photon; 0 if none is left
	last    float64 // its time, in steps
	time    float64 // and as the file has it
	counter int     // the input that it is for
	counted string  // names the last photon of the present step, if it has one
}

func newArrivalSource(s *sheet, e *experiment.Experiment) (a *arrivalSource, err error) {
	for _, in := range e.Inputs {
		if in.Kind != quantum.Counting {
			return nil, fmt.Errorf("arrival times need a photon counter, but the detector is %s: add --set %s.kind=counting",
				in.Kind, in.Table)
		}
	}
	a = &arrivalSource{sheet: s, length: stepOf(min(s.Duration/e.System.Dt, 2*maxQuietSteps)), labels: make([]Label, len(s.Labels))}
	a.scale, _ = strconv.ParseFloat(s.scales[0], 64) // the options were checked
	switch {
	case a.length > maxQuietSteps:
		return nil, fmt.Errorf("--duration %g is over %g steps: give it in model time", s.Duration, maxQuietSteps)
	case s.Stacked && s.Duration == 0:
		return nil, errors.New("arrival times do not show how long each shot lasted: give that with --duration")
	}
	column, err := s.arrivalColumn()
	if err != nil {
		return nil, err
	}
	a.column = column

	unit, how := s.unitOf(column), ""
	if unit == 0 {
		unit, how = a.guessUnit(column, e), " (the file does not say; see --time-unit)"
	}
	switch {
	case unit == modelTime:
		a.stepsPer, how = a.scale/e.System.Dt, "model time"+how
	case e.Unit == "":
		return nil, fmt.Errorf("the times are in units of %g s, but the model's time has no unit: "+
			"set model.unit, or pass --time-unit model to take the numbers as they are", unit)
	default:
		a.stepsPer, how = a.scale*unit/e.StepSeconds(), fmt.Sprintf("units of %g s%s", unit, how)
	}
	s.note("arrival times: %s, counted from %g, × %g, in %s", s.describe(column), s.Offset, a.scale, how)
	if a.tagger, err = s.newTagger(column); err != nil {
		return nil, err
	}
	if s.Duration == 0 {
		s.note("the record ends with the last photon; --duration gives its true length")
	}
	return a, nil
}

// guessUnit takes bare times for the model's own, unless that would put
// several photons into every step.
func (a *arrivalSource) guessUnit(column int, e *experiment.Experiment) float64 {
	times := table.Present(a.Head(column))
	if e.Unit == "" || len(times) == 0 {
		return modelTime
	}
	span := (slices.Max(times) - a.Offset) * a.scale
	if !a.Stacked {
		span /= float64(len(times))
	}
	if span < e.System.Dt {
		return 1
	}
	return modelTime
}

// stepOf forgives the rounding in a time that ends a step exactly.
func stepOf(steps float64) int64 { return int64(math.Ceil(steps * (1 - 1e-14))) }

// arrival returns the time of the present shot's next photon, or io.EOF.
func (a *arrivalSource) arrival() (float64, error) {
	for {
		if !a.waiting {
			if err := a.Next(); err != nil {
				return 0, err
			}
		}
		if a.waiting = a.Stacked && a.Shot() != a.shots; a.waiting {
			return 0, io.EOF
		}
		time, err := a.Number(a.column)
		if err == nil {
			a.counter, err = a.tagger.counterOf(a.sheet)
		}
		switch {
		case err != nil:
			return 0, err
		case math.IsNaN(time) && !a.Stacked:
			a.noteOnce("warning: %s has no time, so it is not a photon, nor are any more like it", a.Where())
		case !math.IsNaN(time) && a.counter != absent && time != a.tagger.lost:
			return time, nil
		}
	}
}

// nextShot moves to the first row of the next shot.
func (a *arrivalSource) nextShot() error {
	if !a.waiting {
		if err := a.Next(); err != nil {
			return err
		}
	}
	a.shots, a.waiting, a.step, a.last = a.Shot(), true, 0, 0
	a.readLabels(a.labels, true)
	return nil
}

// advance finds the step of the next photon.
func (a *arrivalSource) advance() error {
	time, err := a.arrival()
	if a.pending = 0; errors.Is(err, io.EOF) {
		return nil
	} else if err != nil {
		return err
	}
	steps := (time - a.Offset) * a.stepsPer
	switch {
	case !(steps >= 0):
		return fmt.Errorf("%s: the time %g is before the start: give the start with --offset", a.Where(), time)
	case steps < a.last:
		return fmt.Errorf("%s: the time %g is earlier than the one before: "+
			"sort the times, or choose their column with --column", a.Where(), time)
	case steps-a.last > maxQuietSteps:
		return fmt.Errorf("%s: the time %g comes after %.3g steps with no photon: "+
			"give the start with --offset, and the unit with --time-unit", a.Where(), time, steps-a.last)
	case a.length > 0 && stepOf(steps) > a.length:
		return fmt.Errorf("%s: the time %g is after the end: lengthen --duration, which is in model time", a.Where(), time)
	}
	a.time, a.last, a.pending = time, steps, max(stepOf(steps), 1)
	return nil
}

func (a *arrivalSource) next(f *Frame) (err error) {
	if f.Reset = a.Stacked && (a.step == 0 || a.step == a.length); f.Reset {
		if err := a.nextShot(); err != nil {
			return err
		}
	}
	if err = a.ctx.Err(); a.step == 0 {
		err = a.advance()
	}
	if err == nil && a.pending == 0 && a.step >= a.length {
		return io.EOF
	}
	clear(f.Samples)
	copy(f.Labels, a.labels)
	f.Shot, a.counted = a.shots, ""
	for a.step++; err == nil && a.pending == a.step; err = a.advance() {
		f.Samples[a.counter]++
		a.counted = fmt.Sprintf("%s, the arrival at %g", a.Where(), a.time)
	}
	return err
}

func (a *arrivalSource) where() string {
	switch {
	case a.counted != "":
		return a.counted
	case a.Stacked:
		return fmt.Sprintf("shot %d, step %d, which has no photon", a.shots, a.step)
	}
	return fmt.Sprintf("step %d, which has no photon", a.step)
}
