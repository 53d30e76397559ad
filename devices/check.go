package devices

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/fault"
)

// Report is what Check measured. Times are in seconds.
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
}

// Calibration is the input's part of an experiment's [device] section.
type Calibration struct {
	InputOffset float64 `json:"input_offset"`
	InputScale  float64 `json:"input_scale"`
}

const (
	// Without an experiment, the input is read at the presets' dt, in seconds.
	usualDt = 1.0 / 300
	// Unless told how many samples to take, a check takes this long, within limits.
	usualDuration          = 2 * time.Second
	minSamples, maxSamples = 10, 2000
)

// Check identifies the instrument at a URL, and measures its link and its
// input. Given an experiment, it checks that the two suit each other and holds
// the safe output. Given nil, it leaves the output alone. With samples of 0 it
// reads for about two seconds.
func Check(ctx context.Context, url string, e *experiment.Experiment, samples int) (*Report, error) {
	r := &Report{Dt: usualDt, Step: usualDt}
	var setup driver.Setup
	if e != nil {
		setup, r.Dt = setupOf(e), e.Model.Dt
		if e.Unit != "" {
			r.Step = setup.Step.Seconds()
		}
	}
	setup.Step = max(time.Duration(r.Step*float64(time.Second)), time.Microsecond)
	if samples == 0 {
		samples = int(min(max(usualDuration/setup.Step, minSamples), maxSamples))
	}
	t, err := targetToCheck(url, e, setup)
	if err != nil {
		return nil, err
	}
	unlock, err := t.lock(ctx)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", url, err)
	}
	defer unlock()

	var in driver.Instrument
	var out output
	if e == nil {
		in, err = dialOneInput(ctx, t.dial)
	} else {
		in, out, err = dialAndEngage(ctx, t.dial, e)
		r.Safe = &out.safe
	}
	if err == nil {
		r.describe(in.Info())
		err = errors.Join(r.measure(ctx, in, setup.Step, samples), releaseAndClose(in))
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", url, err)
	}
	return r, nil
}

// dialOneInput refuses inputs that a Report cannot describe.
func dialOneInput(ctx context.Context, dial driver.Dial) (driver.Instrument, error) {
	in, err := dial(ctx)
	if err != nil {
		return nil, err
	}
	if inputs := in.Info().Inputs; len(inputs) > 1 || inputs[0].Kind == driver.Outcome {
		refused := fault.Inputf("a check measures one analog input or counter at a time: name one with in=")
		return nil, errors.Join(refused, releaseAndClose(in))
	}
	return in, nil
}

func (r *Report) describe(info driver.Info) {
	r.Name, r.Detail = info.Name, info.Detail
	input := info.Inputs[0]
	r.Output = [2]float64{info.Outputs[0].Min, info.Outputs[0].Max}
	r.Counter = input.Kind == driver.Counter
	if input.Accumulates {
		r.Coverage = new(1.0)
	} else if input.Window > 0 {
		r.Coverage = new(min(input.Window.Seconds()/r.Step, 1))
	}
}

// measure takes steps as a disarmed session does. The pace matters, since the
// noise of an input that averages depends on it.
func (r *Report) measure(ctx context.Context, in driver.Instrument, step time.Duration, samples int) error {
	var values, reads, writes []float64
	meter, lostInARow, unusable := meter{info: in.Info().Inputs[0]}, 0, 0
	sample := make([]driver.Sample, 1)
	ticker := time.NewTicker(step)
	defer ticker.Stop()
	for len(values) < samples {
		if start := time.Now(); r.Safe != nil {
			if err := driver.Retry(func() error { return in.Write([]float64{*r.Safe}) }); err != nil {
				return err
			}
			writes = append(writes, time.Since(start).Seconds())
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return ctx.Err()
		}
		start := time.Now()
		if err := in.Read(sample); err != nil {
			meter.lose()
			r.Lost++
			lostInARow++
			if lostInARow == driver.Attempts || !errors.Is(err, driver.ErrLost) {
				return err
			}
			continue
		}
		reads, lostInARow = append(reads, time.Since(start).Seconds()), 0
		value, rail := meter.take(sample[0])
		if rail {
			r.AtRail++
		}
		if !math.IsNaN(value) {
			values = append(values, value)
		} else if unusable++; unusable > max(samples, minSamples) {
			return fmt.Errorf("most readings are unusable, such as %g: check the link, and the input named in the URL", sample[0].Value)
		}
	}
	r.summarise(values, reads, writes)
	return nil
}

func (r *Report) summarise(values, reads, writes []float64) {
	if writes == nil {
		writes = reads // one round trip is much like another
	}
	slices.Sort(reads)
	r.RoundTrip = stat.Quantile(0.5, stat.Empirical, reads, nil)
	r.RoundTripP99 = stat.Quantile(0.99, stat.Empirical, reads, nil)
	r.Rate = 0.5 / max(stat.Mean(reads, nil)+stat.Mean(writes, nil), 1e-9)
	r.Samples, r.Mean = len(values), stat.Mean(values, nil)
	if slices.Min(values) == slices.Max(values) {
		return
	}
	r.Noise = stat.StdDev(values, nil)
	if !r.Counter {
		r.Calibration = &Calibration{r.Mean, math.Sqrt(r.Dt) / r.Noise}
	}
}
