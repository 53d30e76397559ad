package devices

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
)

// Report is what Check measured. Times are in seconds. Its own fields on an input
// or an output repeat the first of its Columns.
type Report struct {
	Name   string     `json:"name"`
	Detail string     `json:"detail"`
	Output [2]float64 `json:"output_range"` // in volts
	Safe   *float64   `json:"safe_volts"`   // what was written; nil if nothing was

	RoundTrip    float64 `json:"round_trip"` // the median, of a reading
	RoundTripP99 float64 `json:"round_trip_p99"`
	Rate         float64 `json:"rate_hz"` // steps a second that leave half of each step to the controller

	Dt       float64  `json:"dt"`       // the step in model time, and
	Step     float64  `json:"step"`     // in seconds, at which the input was read
	Coverage *float64 `json:"coverage"` // the share of a step that a reading covers; nil if unknown

	Counter bool    `json:"counter"` // Mean and Noise are counts a step, not volts
	Samples int     `json:"samples"`
	Lost    int     `json:"lost"`
	AtRail  int     `json:"at_rail"`
	Mean    float64 `json:"mean"`
	Noise   float64 `json:"noise"` // the standard deviation
	// Calibration makes dy of this input the vacuum's noise, of mean 0 and
	// variance dt. It is nil for a counter, and for an input with no noise.
	Calibration *Calibration `json:"calibration"`

	*Columns // a pointer keeps a Report comparable
}

// Columns describes every input and output, in the experiment's order.
type Columns struct {
	Inputs  []InputReport  `json:"inputs"`
	Outputs []OutputReport `json:"outputs"`
}

// InputReport is what Check measured of one input. The fields are those of a [Report].
type InputReport struct {
	Name string `json:"name"` // of its column; "" without an experiment
	// Kind is "analog", "counter" or "outcome", and Mean and Noise are accordingly
	// in volts, counts a step or indexes.
	Kind        string       `json:"kind"`
	Coverage    *float64     `json:"coverage"`
	Samples     int          `json:"samples"`
	AtRail      int          `json:"at_rail"`
	Mean        float64      `json:"mean"`
	Noise       float64      `json:"noise"`
	Calibration *Calibration `json:"calibration"`
}

// OutputReport describes one output.
type OutputReport struct {
	Name  string     `json:"name"`       // of its control; "" without an experiment
	Range [2]float64 `json:"range"`      // in volts
	Safe  *float64   `json:"safe_volts"` // what was written; nil if nothing was
}

// Calibration is the input's part of an experiment's [device] section.
type Calibration struct {
	InputOffset float64 `json:"input_offset"`
	InputScale  float64 `json:"input_scale"`
}

func (r *Report) describeOutputs(ranges []driver.Range, outputs []output) {
	for k, span := range ranges {
		report := OutputReport{Range: [2]float64{span.Min, span.Max}}
		if outputs != nil {
			report.Name, report.Safe = outputs[k].column.Name, &outputs[k].safe
		}
		r.Outputs = append(r.Outputs, report)
	}
	r.Output, r.Safe = r.Outputs[0].Range, r.Outputs[0].Safe
}

func (r *Report) describeLink(reads, writes []float64) {
	if writes == nil {
		writes = reads // one round trip is much like another
	}
	slices.Sort(reads)
	r.RoundTrip = stat.Quantile(0.5, stat.Empirical, reads, nil)
	r.RoundTripP99 = stat.Quantile(0.99, stat.Empirical, reads, nil)
	r.Rate = 0.5 / max(stat.Mean(reads, nil)+stat.Mean(writes, nil), 1e-9)
}

func (r *Report) describeInputs(series []series) {
	for i := range series {
		r.Inputs = append(r.Inputs, series[i].report(r.Step))
	}
	if len(series) > 0 {
		first := r.Inputs[0]
		r.Counter, r.Coverage, r.AtRail = series[0].column.Kind == quantum.Counting, first.Coverage, first.AtRail
		r.Mean, r.Noise, r.Calibration = first.Mean, first.Noise, first.Calibration
	}
}

// series is what one input has given during a check.
type series struct {
	input
	memory float64 // a of the column's amplifier; 0 if it has none
	values []float64
	atRail int
}

// newSeries starts one for each input. The experiment may be nil.
func newSeries(e *experiment.Experiment, inputs []input) []series {
	all := make([]series, len(inputs))
	for i, in := range inputs {
		all[i].input = in
		if e == nil {
			continue
		}
		if bandwidth := e.System.Channels[in.column.Channel].Bandwidth; bandwidth > 0 {
			all[i].memory = math.Exp(-2 * math.Pi * bandwidth * e.System.Dt)
		}
	}
	return all
}

// whiteNoise returns the deviation of dy in volts. An amplifier gives
// r_l = a·r_{l−1} + (1−a)·dy_l, which is quieter.
func (s *series) whiteNoise() float64 {
	if s.memory == 0 || len(s.values) < 3 {
		return stat.StdDev(s.values, nil) * math.Sqrt((1+s.memory)/(1-s.memory))
	}
	dy := make([]float64, len(s.values)-1)
	for l := range dy {
		dy[l] = (s.values[l+1] - s.memory*s.values[l]) / (1 - s.memory)
	}
	return stat.StdDev(dy, nil)
}

// add keeps a sample's volts, counts or index, and reports whether the input
// works. One for outcomes may well be silent while the signal is blocked.
func (s *series) add(sample driver.Sample) (works bool) {
	value, rail := s.take(sample)
	outcomes := s.column.Kind == quantum.Outcomes
	switch {
	case outcomes && s.column.Outcomes != nil: // with no experiment, any index will do
		value = s.outcome(value)
	case rail:
		s.atRail++
	}
	if math.IsNaN(value) {
		return outcomes
	}
	s.values = append(s.values, value)
	return true
}

func (s *series) report(step float64) InputReport {
	kind := pinKind(s.column.Kind)
	r := InputReport{Name: s.column.Name, Kind: driver.KindNames[kind], Samples: len(s.values), AtRail: s.atRail}
	if s.info.Accumulates {
		r.Coverage = new(1.0)
	} else if s.info.Window > 0 {
		r.Coverage = new(min(s.info.Window.Seconds()/step, 1))
	}
	if len(s.values) == 0 {
		return r
	}
	r.Mean = stat.Mean(s.values, nil)
	if slices.Min(s.values) == slices.Max(s.values) {
		return r
	}
	r.Noise = stat.StdDev(s.values, nil)
	if kind == driver.Analog {
		r.Calibration = &Calibration{r.Mean, s.rootDt / s.whiteNoise()}
	}
	return r
}
