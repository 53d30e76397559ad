package labfile

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
)

// noise gathers the size of a record's samples.
type noise struct {
	samples, pairs      float64
	mean, spread, sizes float64 // spread sums squared deviations; sizes sums |dy|
	changes             float64 // sums the squared differences of neighbours
	last                float64
}

func (n *noise) add(step Step) {
	if change := step.DY - n.last; n.samples > 0 && !step.Reset && !math.IsNaN(change) {
		n.pairs, n.changes = n.pairs+1, n.changes+change*change
	}
	if n.last = step.DY; !math.IsNaN(step.DY) {
		deviation := step.DY - n.mean
		n.samples, n.sizes = n.samples+1, n.sizes+math.Abs(step.DY)
		n.mean += deviation / n.samples
		n.spread += deviation * (step.DY - n.mean)
	}
}

// variance is that of the white noise alone: the signal hardly changes from
// one step to the next, so it cancels in their difference.
func (n *noise) variance() float64 { return n.changes / (2 * n.pairs) }

// measureNoise reads a record through, unscaled.
func measureNoise(s *sheet, e *experiment.Experiment) (noise, error) {
	if e.Model.Detector.Kind == quantum.Counting {
		return noise{}, errors.New("--scale auto measures noise, which counts do not have: leave it out, or give the number that makes one photon 1")
	}
	r, err := newRecord(s, e)
	if err != nil {
		return noise{}, err
	}
	for err == nil {
		_, err = r.bin()
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return r.noise, err
}

// calibrate sets the scale, and says what it is.
func (r *Record) calibrate(measured noise) error {
	s, dt, why := r.sheet, r.model.Dt, ""
	switch {
	case s.Scale == scaleCurrent:
		r.scale, why = dt/float64(r.rows), ", the interval in model time"
	case s.Scale != scaleAuto:
		r.scale = s.scale
	case r.model.Detector.Kind == quantum.Homodyne:
		r.scale, why = math.Sqrt(dt)*measured.samples/measured.sizes, ", which makes each sample ±√dt"
	default:
		r.scale, why = math.Sqrt(dt/measured.variance()), ", which gives the noise variance dt"
	}
	if !isFinite(r.scale) || r.scale == 0 {
		return errors.New("--scale auto finds no noise to measure: give the scale as a number")
	}
	if r.rows > 1 && r.model.Detector.Kind == quantum.Homodyne {
		return fmt.Errorf("the homodyne detector takes one sample of ±√dt a step, but %d rows make a step: add --set detector.kind=analog, or shorten model.dt", r.rows)
	}
	s.note("scale: dy = (reading − %g) × %.6g%s", r.offset, r.scale, why)
	return nil
}

// slack forgives a record printed with three digits, as the filter does.
const slack = 0.01

// suit checks that the detector can give dy, and takes several photons for one click.
func (r *Record) suit(dy float64) (float64, error) {
	lambda, counts := math.Sqrt(r.model.Dt), math.Round(dy)
	var fix string
	switch kind := r.model.Detector.Kind; {
	case math.IsNaN(dy):
		return dy, nil
	case !isFinite(dy):
		fix = "it is not finite: check --scale"
	case kind == quantum.Homodyne && math.Abs(math.Abs(dy)-lambda) > slack*lambda:
		fix = fmt.Sprintf("the homodyne detector gives only ±√dt = ±%.6g: ", lambda)
		if math.Abs(dy) == 1 || dy == 0 {
			fix += "for signs, add --scale auto (and --offset 0.5 if they are 0 and 1); for clicks, --set detector.kind=counting"
		} else {
			fix += "for volts or a photocurrent, add --set detector.kind=analog --scale auto; otherwise check model.dt"
		}
	case kind != quantum.Counting:
		return dy, nil
	case counts < 0 || math.Abs(dy-counts) > slack:
		fix = "the counting detector gives only 0 or 1: for arrival times, add --timestamps; for volts, --set detector.kind=analog --scale auto"
	case counts > 1 && r.rows == 1 && !r.sheet.Timestamps:
		fix = "the counting detector gives at most one click a step: count in shorter bins or, for arrival times, add --timestamps"
	case counts > 1:
		r.crowded++
		return 1, nil
	default:
		return counts, nil
	}
	if fix == "" { // a homodyne sample of the right size
		return dy, nil
	}
	return dy, fmt.Errorf("%s: dy is %.6g, but %s", r.where(), dy, fix)
}

// checkNoise warns of an analog record whose noise is not the model's, which
// the filter would take for signal.
func (r *Record) checkNoise() {
	white, total := r.noise.variance()/r.model.Dt, r.noise.spread/r.noise.samples/r.model.Dt
	switch {
	case r.model.Detector.Kind != quantum.Analog || r.noise.pairs < 100:
	case white == 0:
		r.sheet.note("warning: dy never changes, though a detector's noise would make it: check --column")
	case white < 0.5 || white > 2:
		r.sheet.note("warning: the noise in dy has %.3g times the variance dt that the model expects: check --scale, or try --scale auto", white)
	case total > 2*white && r.sheet.Scale == scaleAuto:
		r.sheet.note("warning: neighbouring samples are alike, so --scale auto may have taken the noise too low: lengthen model.dt past the detector's response time")
	}
}
