package plugincheck

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/qconsole/qconsole/devices/sim"
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/plugins/host"
)

// Latency describes the round trips of one run's steps.
type Latency struct {
	Transport string        `json:"transport"` // "lane" or "stream"
	Median    time.Duration `json:"median_ns"`
	P99       time.Duration `json:"p99_ns"`
}

// checkSteps runs the checks that step a prepared controller, and reports whether
// it answered all that it was asked.
func (c Checker) checkSteps(ctx context.Context, controller *host.Controller, report *Report) (survived bool) {
	channel, err := controller.Open(2)
	if err != nil {
		return report.add("steps", "", err)
	}
	defer channel.Close()
	p := prober{c, channel}

	first, err := p.run(ctx, 1)
	if !report.add("steps", fmt.Sprintf("answered %d in closed loop", len(first.answers)), err) {
		return false
	}
	leak, err := p.freshState(ctx, first)
	report.add("fresh state", "a run repeats exactly, after another and beside another", errors.Join(err, leak))
	if err != nil {
		return false
	}
	edges, err := p.edges()
	if err != nil {
		return report.add("bounds", "", err)
	}
	detail, err := c.bounds(append(edges, first.answers...))
	report.add("bounds", detail, err)

	slices.Sort(first.times)
	report.Latency = &Latency{"stream", first.times[len(first.times)/2], first.times[len(first.times)*99/100]}
	if controller.OnLane() {
		report.Latency.Transport = "lane"
	}
	detail, err = c.checkLatency(*report.Latency)
	report.add("latency", detail, err)
	return true
}

// prober asks a controller for steps.
type prober struct {
	Checker
	channel *host.Channel
}

// ask returns the first path's answer. Step 1 starts afresh.
func (p prober) ask(step int, paths ...host.Path) (float64, error) {
	answers := make([]float64, len(paths))
	p.channel.Send(int64(step), step == 1, paths)
	err := p.channel.Receive(answers, p.Timeout)
	switch u := answers[0]; {
	case errors.Is(err, engine.ErrLate):
		return 0, fmt.Errorf("it gave no answer to step %d within %v: "+
			"move slow work into its preparation, or raise --timeout", step, p.Timeout)
	case err != nil:
		return 0, fmt.Errorf("at step %d, %w", step, err)
	case math.IsNaN(u) || math.IsInf(u, 0):
		b := paths[0].State.Bloch()
		return 0, fmt.Errorf("it answered %v at step %d, given the state [%.3g, %.3g, %.3g] and dy = %.3g: "+
			"every answer must be finite, also when dy is NaN",
			u, step, b.X, b.Y, b.Z, paths[0].DY)
	}
	return answers[0], nil
}

// trial is a run as the controller saw it.
type trial struct {
	inputs  []host.Path
	answers []float64
	times   []time.Duration
}

// run closes the loop round the simulated plant.
func (p prober) run(ctx context.Context, seed uint64) (t trial, err error) {
	e, err := p.Experiment.With("control.delay=0")
	if err != nil {
		return t, err
	}
	plant, filter := sim.New(e, seed), quantum.NewFilter(e.Model, e.Initial.State())
	in := host.Path{State: filter.State(), DY: math.NaN(), U: e.Control.Safe}
	for step := 1; int64(step) <= p.steps() && ctx.Err() == nil; step++ {
		start := time.Now()
		u, err := p.ask(step, in)
		if err != nil {
			return t, err
		}
		t.inputs, t.answers, t.times = append(t.inputs, in), append(t.answers, u), append(t.times, time.Since(start))
		u, _ = plant.Write(u) // it only clamps
		reading, err := plant.Read()
		if err != nil {
			return t, err
		}
		if filter.Update(u, reading.DY) != nil { // the plant may differ from the model
			reading.DY = math.NaN()
			_ = filter.Update(u, reading.DY)
		}
		in = host.Path{State: filter.State(), DY: reading.DY, U: u}
	}
	return t, ctx.Err()
}

// freshState replays a run after another, with that other as a second path. It
// returns a leak if the answers change, and err if they stop.
func (p prober) freshState(ctx context.Context, first trial) (leak, err error) {
	other, err := p.run(ctx, 2)
	for i := 0; err == nil && i < len(first.inputs); i++ {
		var u float64
		u, err = p.ask(i+1, first.inputs[i], other.inputs[i])
		if err == nil && u != first.answers[i] {
			return fmt.Errorf("the same inputs gave %v at step %d of one run and %v in the next: "+
				"create all that the law remembers, and any random generator, inside its factory",
				first.answers[i], i+1, u), nil
		}
	}
	return nil, err
}

// edges returns the answers where laws tend to divide by zero: on the axes and
// at the centre of the ball, with a sample of zero and with none.
func (p prober) edges() (answers []float64, err error) {
	for _, state := range []quantum.Bloch{{Z: -1}, {Z: 1}, {X: 1}, {X: -1}, {Y: 1}, {Y: -1}, {}} {
		for _, dy := range []float64{math.NaN(), 0} {
			if int64(len(answers)) == p.steps() {
				return answers, nil
			}
			u, err := p.ask(len(answers)+1, host.Path{State: state.State(), DY: dy, U: p.Experiment.Control.Safe})
			if err != nil {
				return nil, err
			}
			answers = append(answers, u)
		}
	}
	return answers, nil
}

func (c Checker) bounds(answers []float64) (string, error) {
	low, high, control := slices.Min(answers), slices.Max(answers), c.Experiment.Control
	found := fmt.Sprintf("u ran from %.4g to %.4g", low, high)
	limits := fmt.Sprintf("the limits %g and %g", control.Min, control.Max)
	if low < control.Min || high > control.Max {
		return "", fmt.Errorf("%s, beyond %s: the console would clamp it, "+
			"so lower the gain, or clamp it in the law if that is meant", found, limits)
	}
	return found + ", within " + limits, nil
}

// checkLatency requires a controller for hardware to answer within half a step.
func (c Checker) checkLatency(l Latency) (string, error) {
	const digits = 10 * time.Nanosecond
	found := fmt.Sprintf("median %v, 99th percentile %v, on the %s", l.Median.Round(digits), l.P99.Round(digits), l.Transport)
	deadline := time.Duration(c.Experiment.StepSeconds() / 2 * float64(time.Second))
	if c.Experiment.Device.URL != "sim" && deadline > 0 && l.P99 > deadline {
		return "", fmt.Errorf("%s, but this experiment's hardware allows %v: speed the law up, or lengthen model.dt", found, deadline)
	}
	return found, nil
}
