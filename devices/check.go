package devices

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/stopwatch"
)

const (
	// Without an experiment, the input is read at the presets' dt, in seconds.
	usualDt = 1.0 / 300
	// Unless told how many samples to take, a check takes this long, within limits.
	usualDuration          = 2 * time.Second
	minSamples, maxSamples = 10, 2000
)

// Check identifies the instrument at a URL, and measures its link and its
// inputs. Given an experiment, it checks that the two suit each other and holds
// the safe outputs. Given nil, it leaves the outputs alone. With samples of 0 it
// reads for about two seconds.
func Check(ctx context.Context, url string, e *experiment.Experiment, samples int) (*Report, error) {
	r := &Report{Dt: usualDt, Step: usualDt, Columns: &Columns{Inputs: []InputReport{}}}
	var setup driver.Setup
	if e != nil {
		setup, r.Dt = setupOf(e), e.System.Dt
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

	var instrument driver.Instrument
	var p pins
	if e == nil {
		instrument, p, err = dialInputs(ctx, t.dial)
	} else {
		instrument, p, err = dialAndEngage(ctx, t.dial, e)
	}
	if err == nil {
		info := instrument.Info()
		r.Name, r.Detail = info.Name, info.Detail
		r.describeOutputs(info.Outputs, p.outputs)
		err = r.measure(ctx, instrument, newSeries(e, p.inputs), safeLevels(p.outputs), setup.Step, samples)
		err = errors.Join(err, releaseAndClose(instrument))
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", url, err)
	}
	return r, nil
}

// dialInputs connects without an experiment, and takes each input for what it is.
func dialInputs(ctx context.Context, dial driver.Dial) (instrument driver.Instrument, p pins, err error) {
	if instrument, err = dial(ctx); err != nil {
		return nil, p, err
	}
	detectors := [...]quantum.Kind{driver.Analog: quantum.Analog, driver.Counter: quantum.Counting, driver.Outcome: quantum.Outcomes}
	for _, pin := range instrument.Info().Inputs {
		p.inputs = append(p.inputs, input{meter{info: pin}, experiment.Input{Kind: detectors[pin.Kind]}, math.Sqrt(usualDt)})
	}
	return instrument, p, nil
}

// measure takes steps as a disarmed session does. The pace matters, since the
// noise of an input that averages depends on it.
func (r *Report) measure(ctx context.Context, instrument driver.Instrument, all []series, safe []float64, step time.Duration, want int) error {
	var reads, writes []float64
	samples := make([]driver.Sample, len(instrument.Info().Inputs))
	lostInARow, unusable := 0, 0
	ticker := time.NewTicker(step)
	defer ticker.Stop()
	for r.Samples < want {
		if start := stopwatch.Start(); len(safe) > 0 {
			if err := driver.Retry(func() error { return instrument.Write(safe) }); err != nil {
				return err
			}
			writes = append(writes, start.Elapsed().Seconds())
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return ctx.Err()
		}
		start := stopwatch.Start()
		if err := instrument.Read(samples); err != nil {
			for i := range all {
				all[i].lose()
			}
			r.Lost++
			lostInARow++
			if lostInARow == driver.Attempts || !errors.Is(err, driver.ErrLost) {
				return err
			}
			continue
		}
		reads, lostInARow = append(reads, start.Elapsed().Seconds()), 0
		if bad := addSamples(all, samples); bad < 0 {
			r.Samples++
		} else if unusable++; unusable > max(want, minSamples) {
			return fmt.Errorf("most readings are unusable, such as %g from input %d: check the link, and the input named in the URL",
				samples[bad].Value, bad+1)
		}
	}
	r.describeLink(reads, writes)
	r.describeInputs(all)
	return nil
}

// addSamples returns an input whose sample was unusable, or −1.
func addSamples(all []series, samples []driver.Sample) (bad int) {
	bad = -1
	for i := range all {
		if !all[i].add(samples[i]) {
			bad = i
		}
	}
	return bad
}
