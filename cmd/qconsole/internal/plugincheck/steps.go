package plugincheck

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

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
	law, err := controller.OpenFeedback(2, c.Timeout)
	if err != nil {
		return report.add("steps", "", err)
	}
	defer law.Close()
	p := prober{c, law}

	first, err := p.run(ctx, 1)
	if !report.add("steps", fmt.Sprintf("answered %d in closed loop", len(first.answers)), err) {
		return false
	}
	leak, err := p.freshState(ctx, first)
	report.add("fresh state", "a run repeats exactly, after another and beside another", errors.Join(err, leak))
	if err != nil {
		return false
	}
	edges, err := p.edges(ctx)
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

func (c Checker) bounds(answers [][]float64) (string, error) {
	var details []string
	for k, output := range c.Experiment.Outputs {
		low, high := math.Inf(1), math.Inf(-1)
		for _, u := range answers {
			low, high = min(low, u[k]), max(high, u[k])
		}
		found := fmt.Sprintf("%s ran from %.4g to %.4g", output.Name, low, high)
		limits := fmt.Sprintf("the limits %g and %g", output.Min, output.Max)
		if low < output.Min || high > output.Max {
			return "", fmt.Errorf("%s, beyond %s: the console would clamp it, "+
				"so lower the gain, or clamp it in the law if that is meant", found, limits)
		}
		details = append(details, found+", within "+limits)
	}
	return strings.Join(details, "; "), nil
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
