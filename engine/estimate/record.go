package estimate

import (
	"math"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/fault"
)

// Record is a whole record in memory.
type Record struct {
	// U and Samples hold step after step, in the order of the experiment's Outputs
	// and Inputs. A sample that is missing is NaN.
	U, Samples []float64
	// Shots cuts the steps into runs from the initial state. Nil makes them one run.
	Shots []Shot
	// Calibrations, unless it is nil, has one for each input, and says that the
	// samples of analog and heterodyne inputs are still raw readings.
	Calibrations []Calibration
	// ReadoutError is the probability that a [Readout] gave a wrong result, any of
	// which is as likely. It has one entry, or one for each true result, lowest first.
	ReadoutError []float64
}

// Shot is a run of steps from the initial state.
type Shot struct {
	Steps   int
	Readout *Readout // nil if it did not end in one
}

// Readout is a projective measurement after the last step of a shot.
type Readout struct {
	Observable int     // its place in the experiment's Observables
	Value      float64 // the eigenvalue that was found
}

// Calibration turns readings into samples:
//
//	dy = (the sum of a step's readings − Rows × Offset) × Scale
type Calibration struct {
	Offset, Scale float64
	Rows          int
}

// Sample is one step of a record with one control and one input.
type Sample struct {
	U, DY float64 // DY is NaN if there was no sample
	Reset bool    // the atom went back to its initial state before this step
}

func recordOf(samples []Sample) *Record {
	r := &Record{U: make([]float64, len(samples)), Samples: make([]float64, len(samples))}
	for i, s := range samples {
		if s.Reset || i == 0 {
			r.Shots = append(r.Shots, Shot{})
		}
		r.U[i], r.Samples[i] = s.U, s.DY
		r.Shots[len(r.Shots)-1].Steps++
	}
	return r
}

// dataset is a record that has been checked against an experiment.
type dataset struct {
	*Record
	steps, inputs int
	spans         []span // of each shot
	readouts      readouts
}

// span is a shot's place among the steps.
type span struct{ shot, first, steps int }

func newDataset(e *experiment.Experiment, r *Record) (*dataset, error) {
	d := &dataset{Record: r, steps: len(r.U) / len(e.Outputs), inputs: len(e.Inputs)}
	shots, covered := r.Shots, 0
	if shots == nil {
		shots = []Shot{{Steps: d.steps}}
	}
	for i, shot := range shots {
		if shot.Steps < 0 {
			return nil, fault.Inputf("shot %d has %d steps", i+1, shot.Steps)
		}
		d.spans, covered = append(d.spans, span{i, covered, shot.Steps}), covered+shot.Steps
	}
	if len(r.U) != covered*len(e.Outputs) || len(r.Samples) != covered*d.inputs || r.Calibrations != nil && len(r.Calibrations) != d.inputs {
		return nil, fault.Inputf("a record of %d steps has %d controls and %d samples, but %s takes %d and %d a step",
			covered, len(r.U), len(r.Samples), e.Name, len(e.Outputs), d.inputs)
	}
	var err error
	d.readouts, err = newReadouts(e, r)
	return d, err
}

// calibrations returns the record's, or those that change nothing.
func (d *dataset) calibrations(e *experiment.Experiment) []Calibration {
	all := make([]Calibration, d.inputs)
	for i, in := range e.Inputs {
		all[i] = Calibration{Scale: 1, Rows: 1}
		if d.Calibrations != nil && isContinuous(in.Kind) {
			all[i] = d.Calibrations[i]
		}
	}
	return all
}

// readingStatistics returns the mean and the variance of an input's samples, and
// the correlation of neighbours.
func (d *dataset) readingStatistics(input int) (mean, variance, correlation float64) {
	n, pairs, lagged := 0.0, 0.0, 0.0
	for i := input; i < len(d.Samples); i += d.inputs {
		if r := d.Samples[i]; !math.IsNaN(r) {
			n++
			mean += (r - mean) / n
		}
	}
	for _, s := range d.spans {
		previous := math.NaN()
		for step := range s.steps {
			r := d.Samples[(s.first+step)*d.inputs+input] - mean
			if !math.IsNaN(r) {
				variance += r * r / n
			}
			if !math.IsNaN(r * previous) {
				pairs, lagged = pairs+1, lagged+r*previous
			}
			previous = r
		}
	}
	return mean, variance, ratio(lagged, pairs*variance)
}
