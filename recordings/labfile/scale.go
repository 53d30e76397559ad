package labfile

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
)

// Calibration turns the readings of one input into its samples:
//
//	dy = (the sum of a step's readings − Rows × Offset) × Scale
type Calibration struct {
	Offset, Scale float64
	Rows          int // of the file, in one step

	deferred bool // it is left to the caller, by Options.Raw
}

// Calibration returns an input's, as the options give it or "auto" found it.
func (r *Record) Calibration(input int) Calibration { return r.calibrations[input] }

// spread gives each input its entry of a flag's list. A single entry is for all
// that are not counts or outcomes or, if there are only those, for them.
func spread[T any](flag string, list []T, otherwise T, e *experiment.Experiment) ([]T, error) {
	if len(list) == len(e.Inputs) {
		return list, nil
	}
	if len(list) != 1 {
		return nil, fmt.Errorf("%s has %d values: give one, or one for each of %s",
			flag, len(list), strings.Join(e.InputNames(), ", "))
	}
	mixed := slices.ContainsFunc(e.Inputs, func(in experiment.Input) bool { return isContinuous(in.Kind) })
	each := slices.Repeat(list, len(e.Inputs))
	for i, in := range e.Inputs {
		if mixed && !isContinuous(in.Kind) {
			each[i] = otherwise
		}
	}
	return each, nil
}

// scales returns each input's entry of --scale.
func (r *Record) scales() ([]string, error) {
	scales, err := spread("--scale", r.sheet.scales, "1", r.e)
	for i, scale := range scales {
		switch kind := r.e.Inputs[i].Kind; {
		case scale == scaleAuto && kind == quantum.Outcomes:
			return nil, errors.New("--scale auto measures noise, which outcomes do not have: leave it out")
		case scale == scaleAuto && kind == quantum.Counting:
			return nil, errors.New("--scale auto measures noise, which counts do not have: " +
				"leave it out, or give the number that makes one photon 1")
		}
	}
	return scales, err
}

func (r *Record) setOffsets() error {
	offsets, err := spread("--offset", r.sheet.offsets, 0, r.e)
	for i, offset := range offsets {
		r.calibrations[i].Offset, r.calibrations[i].Rows = offset, r.rows
	}
	return err
}

// calibrate sets the scales, and says what they are.
func (r *Record) calibrate() error {
	scales, err := r.scales()
	if err != nil {
		return err
	}
	var measured []noise
	if slices.Contains(scales, scaleAuto) {
		if measured, err = r.measureNoise(); err != nil {
			return err
		}
	}
	r.noteDevice()
	dt := r.e.System.Dt
	for i, in := range r.e.Inputs {
		c, why := &r.calibrations[i], ""
		switch {
		case scales[i] == scaleDevice:
			c.Offset, c.Scale, why = in.Offset, in.Scale, ", as in [device]"
		case scales[i] == scaleCurrent:
			c.Scale, why = dt/float64(r.rows), ", the interval in model time"
		case scales[i] != scaleAuto:
			c.Scale, _ = strconv.ParseFloat(scales[i], 64) // the options were checked
		case in.Kind == quantum.Homodyne:
			c.Scale, why = math.Sqrt(dt)*measured[i].samples/measured[i].sizes, ", which makes each sample ±√dt"
		default:
			c.Scale, why = math.Sqrt(dt/measured[i].variance(memoryOf(r.e, i))), ", which gives the noise variance dt"
		}
		switch {
		case !isFinite(c.Scale) || c.Scale == 0:
			return errors.New("--scale auto finds no noise to measure: give the scale as a number")
		case r.rows > 1 && in.Kind == quantum.Homodyne:
			return fmt.Errorf("the homodyne detector takes one sample of ±√dt a step, but %d rows make a step: "+
				"add --set detector.kind=analog, or shorten model.dt", r.rows)
		case r.rows > 1 && in.Kind == quantum.Outcomes:
			return fmt.Errorf("the outcomes of %s cannot be summed, but %d rows make a step: shorten model.dt", in.Name, r.rows)
		}
		if c.deferred = r.sheet.Raw && isContinuous(in.Kind); !c.deferred {
			r.sheet.note("scale: %s = (reading − %g) × %.6g%s", in.Name, c.Offset, c.Scale, why)
		}
	}
	return nil
}

// noteDevice warns of a calibration under [device] that a file's raw readings may need too.
func (r *Record) noteDevice() {
	s := r.sheet
	if s.Scale != "" || s.Raw || s.keyed(r.e.Inputs[0].Name) != absent {
		return
	}
	if slices.ContainsFunc(r.e.Inputs, func(in experiment.Input) bool { return in.Offset != 0 || in.Scale != 1 }) {
		s.note("warning: [device] does not calibrate a file: for its raw readings, add --scale device")
	}
}

// suitSamples checks the latest step against the detectors. A heterodyne channel
// needs both of its samples.
func (r *Record) suitSamples() error {
	samples := r.frame.Samples
	for i := range samples {
		in := &r.e.Inputs[i]
		dy, fix := r.suit(in, samples[i])
		if fix != "" && !r.frame.Rejected {
			return fmt.Errorf("%s: %s is %.6g, but %s", r.Where(), in.Name, samples[i], fix)
		}
		samples[i] = dy
		if i > 0 && in.Channel == r.e.Inputs[i-1].Channel && (math.IsNaN(dy) || math.IsNaN(samples[i-1])) {
			samples[i-1], samples[i] = math.NaN(), math.NaN()
		}
	}
	return nil
}

// slack forgives a record printed with three digits, as the filter does.
const slack = 0.01

// suit takes several photons for one click. If the detector cannot give dy, it
// returns NaN and the reason.
func (r *Record) suit(in *experiment.Input, dy float64) (sample float64, fix string) {
	switch {
	case math.IsNaN(dy):
		return dy, ""
	case !isFinite(dy):
		return math.NaN(), "it is not finite: check --scale"
	case isContinuous(in.Kind):
		return dy, ""
	case in.Kind == quantum.Homodyne:
		return suitHomodyne(dy, math.Sqrt(r.e.System.Dt))
	}
	whole := math.Round(dy)
	isCount := whole >= 0 && math.Abs(dy-whole) <= slack
	switch {
	case in.Kind == quantum.Outcomes && (!isCount || whole >= float64(len(in.Outcomes))):
		return math.NaN(), fmt.Sprintf("an outcome is its number, from 0 to %d, or its name: "+
			"check --column, and add --offset 1 if they count from 1", len(in.Outcomes)-1)
	case !isCount:
		return math.NaN(), fmt.Sprintf("the counting detector gives only 0 or 1: for arrival times, add --timestamps; "+
			"for volts, --set %s.kind=analog --scale auto", in.Table)
	case in.Kind == quantum.Counting && whole > 1:
		r.crowded++
		return 1, ""
	}
	return whole, ""
}

func suitHomodyne(dy, lambda float64) (sample float64, fix string) {
	if math.Abs(math.Abs(dy)-lambda) <= slack*lambda {
		return dy, ""
	}
	fix = "for volts or a photocurrent, add --set detector.kind=analog --scale auto; otherwise check model.dt"
	if math.Abs(dy) == 1 || dy == 0 {
		fix = "for signs, add --scale auto (and --offset 0.5 if they are 0 and 1); for clicks, --set detector.kind=counting"
	}
	return math.NaN(), fmt.Sprintf("the homodyne detector gives only ±√dt = ±%.6g: %s", lambda, fix)
}
