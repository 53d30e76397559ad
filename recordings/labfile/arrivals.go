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
)

// maxQuietSteps bounds the work that one arrival time can cause.
const maxQuietSteps = 1e9

// arrivalSource turns the times at which photons arrived into counts. Step l
// covers the times after (l−1)·dt, up to and with l·dt.
type arrivalSource struct {
	*sheet
	arrivals func() (float64, error) // those of the present shot, until io.EOF
	shots    *shotSource             // nil unless each row is a shot
	scale    float64
	stepsPer float64 // in one unit of the file's times
	length   int64   // in steps; 0 to end with the last photon

	step    int64
	pending int64   // the step of the next photon; 0 if none is left
	last    float64 // its time, in steps
	time    float64 // and as the file has it
	counted string  // names the last photon of the present step, if it has one
}

func newArrivalSource(s *sheet, e *experiment.Experiment) (*arrivalSource, error) {
	if in := e.Inputs[0]; in.Kind != quantum.Counting || len(e.Inputs) > 1 {
		return nil, fmt.Errorf("arrival times need a photon counter, but the detector is %s: add --set %s.kind=counting", in.Kind, in.Table)
	}
	tick, _ := strconv.ParseFloat(s.scales[0], 64) // the options were checked
	a := &arrivalSource{sheet: s, scale: tick, length: stepOf(min(s.Duration/e.System.Dt, 2*maxQuietSteps))}
	if a.length > maxQuietSteps {
		return nil, fmt.Errorf("--duration %g is over %g steps: give it in model time", s.Duration, maxQuietSteps)
	}
	var column int
	var err error
	if s.Shots {
		a.shots = newShotSource(s)
		column, a.arrivals = min(a.shots.first, len(s.Columns)-1), a.fromShot
	} else if column, err = s.arrivalColumn(); err != nil {
		return nil, err
	} else {
		a.arrivals = func() (float64, error) { return a.fromRow(column) }
	}

	unit, how := s.unitOf(column), ""
	if unit == 0 {
		unit, how = a.guessUnit(column, e), " (the file does not say; see --time-unit)"
	}
	switch {
	case unit == modelTime:
		a.stepsPer, how = a.scale/e.System.Dt, "model time"+how
	case e.Unit == "":
		return nil, fmt.Errorf("the times are in units of %g s, but the model's time has no unit: set model.unit, or pass --time-unit model to take the numbers as they are", unit)
	default:
		a.stepsPer, how = a.scale*unit/e.StepSeconds(), fmt.Sprintf("units of %g s%s", unit, how)
	}
	s.note("arrival times: %s, counted from %g, × %g, in %s", s.describe(column), s.Offset, a.scale, how)
	if others := slices.DeleteFunc(s.numeric(), func(i int) bool { return i == column || i == s.index }); len(others) > 0 && !s.Shots {
		s.note("every row counts as a photon of one record, whatever %s holds", s.describe(others[0]))
	}
	if s.Duration == 0 {
		s.note("the record ends with the last photon; --duration gives its true length")
	}
	return a, nil
}

// guessUnit takes bare times for the model's own, unless that would put
// several photons into every step.
func (a *arrivalSource) guessUnit(column int, e *experiment.Experiment) float64 {
	times := slices.DeleteFunc(a.Head(column), math.IsNaN)
	if e.Unit == "" || len(times) == 0 {
		return modelTime
	}
	span := (slices.Max(times) - a.Offset) * a.scale
	if !a.Shots {
		span /= float64(len(times))
	}
	if span < e.System.Dt {
		return 1
	}
	return modelTime
}

// stepOf forgives the rounding in a time that ends a step exactly.
func stepOf(steps float64) int64 { return int64(math.Ceil(steps * (1 - 1e-14))) }

func (a *arrivalSource) fromRow(column int) (float64, error) {
	if err := a.Next(); err != nil {
		return 0, err
	}
	time, err := a.Number(column)
	if math.IsNaN(time) {
		a.noteOnce("warning: %s has no time, so it is not a photon, nor are any more like it", a.Where())
	}
	return time, err
}

func (a *arrivalSource) fromShot() (float64, error) {
	if a.shots.read == len(a.shots.samples) {
		return 0, io.EOF
	}
	a.shots.read++
	return a.shots.samples[a.shots.read-1], nil
}

// advance finds the step of the next photon.
func (a *arrivalSource) advance() error {
	time, err := a.arrivals()
	for err == nil && math.IsNaN(time) {
		time, err = a.arrivals()
	}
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
		return fmt.Errorf("%s: the time %g is earlier than the one before: sort the times, or choose their column with --column", a.Where(), time)
	case steps-a.last > maxQuietSteps:
		return fmt.Errorf("%s: the time %g comes after %.3g steps with no photon: give the start with --offset, and the unit with --time-unit", a.Where(), time, steps-a.last)
	case a.length > 0 && stepOf(steps) > a.length:
		return fmt.Errorf("%s: the time %g is after the end: lengthen --duration, which is in model time", a.Where(), time)
	}
	a.time, a.last, a.pending = time, steps, max(stepOf(steps), 1)
	return nil
}

func (a *arrivalSource) next(step *Frame) (err error) {
	step.Reset, step.Samples[0] = false, 0
	if a.shots != nil && (a.step == 0 || a.step == a.length) {
		if err := a.shots.nextShot(); err != nil {
			return err
		}
		a.step, a.last, step.Reset = 0, 0, true
		a.readLabels(step.Labels, true)
	}
	if err = a.ctx.Err(); a.step == 0 {
		err = a.advance()
	}
	if err == nil && a.pending == 0 && a.step >= a.length {
		return io.EOF
	}
	a.counted = ""
	for a.step++; err == nil && a.pending == a.step; err = a.advance() {
		step.Samples[0]++
		a.counted = fmt.Sprintf("%s, the arrival at %g", a.Where(), a.time)
	}
	if a.shots != nil {
		step.Shot = a.shots.shots
	}
	return err
}

func (a *arrivalSource) where() string {
	switch {
	case a.counted != "":
		return a.counted
	case a.shots != nil:
		return fmt.Sprintf("%s, step %d, which has no photon", a.Where(), a.step)
	}
	return fmt.Sprintf("step %d, which has no photon", a.step)
}
