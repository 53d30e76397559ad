package host_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/plugins/host"
)

func TestMisusedChannelFailsAndLeavesTheControllerRunning(t *testing.T) {
	onBothTransports(t, func(t *testing.T, h host.Host) {
		c := start(t, h, load(t, "rogue"))
		two := make([]host.Path, 2)
		for says, misuse := range map[string]func(*host.Channel){
			"call Send first":       func(*host.Channel) {},
			"3 paths were sent on":  func(ch *host.Channel) { ch.Send(1, true, make([]host.Path, 3)) },
			"room for 1 answers":    func(ch *host.Channel) { ch.Send(1, true, two) },
			"Receive after each":    func(ch *host.Channel) { ch.Send(1, true, two); ch.Send(2, false, two); ch.Send(3, false, two) },
			"used after Close":      func(ch *host.Channel) { ch.Close(); ch.Close(); ch.Send(1, true, two) },
			"no request to receive": func(ch *host.Channel) { ch.Send(1, true, two); must(t, ch.Receive(make([]float64, 2), patient)) },
		} {
			ch, err := c.Open(2)
			must(t, err)
			misuse(ch)
			wantError(t, ch.Receive(make([]float64, 1), patient), says)
			ch.Close()
		}
		for _, paths := range []int{0, -1} {
			_, err := c.Open(paths)
			wantError(t, err, "at least 1 path")
		}

		ch, err := c.Open(2)
		must(t, err)
		defer ch.Close()
		ch.Send(1, true, two[:1])
		answers := []float64{7, 7}
		must(t, ch.Receive(answers, patient))
		if !slices.Equal(answers, []float64{1 + stamp, 7}) {
			t.Errorf("one path's answer in room for two gives %v", answers)
		}
	})
}

func TestCloseEndsAWaitingStepAndRefusesLaterOnes(t *testing.T) {
	onBothTransports(t, func(t *testing.T, h host.Host) {
		c := start(t, h, load(t, "rogue", "controller.fault=hang"))
		result := make(chan error)
		go func() {
			_, err := c.Step(engine.Input{Step: 1, Fresh: true}, math.MaxInt64)
			result <- err
		}()
		eventually(t, "the plugin has the step", func() bool { return len(c.Log()) > 0 })
		must(t, errors.Join(c.Close(), c.Close()))
		wantError(t, <-result, "after Close")
		_, err := c.Step(engine.Input{Step: 2}, patient)
		wantError(t, err, "after Close")
		_, err = c.Open(1)
		wantError(t, err, "it was stopped")
	})
}

func TestNegativeTimeIsNoTime(t *testing.T) {
	onBothTransports(t, func(t *testing.T, h host.Host) {
		c := start(t, h, load(t, "rogue", "controller.fault=hang"))
		for step := range int64(2) {
			_, err := c.Step(engine.Input{Step: step + 1}, math.MinInt64)
			if !errors.Is(err, engine.ErrLate) || c.Skipped() != (step == 1) {
				t.Errorf("step %d: %v, skipped %v", step+1, err, c.Skipped())
			}
		}
	})
}

func TestZeroValuesSayWhatIsMissing(t *testing.T) {
	_, err := laneHost.Start(t.Context(), engine.Launch{})
	wantError(t, err, "no Experiment")

	var c host.Controller
	_, err = c.Step(engine.Input{}, patient)
	wantError(t, err, "never started")
	_, err = c.Open(1)
	wantError(t, err, "never started")
	if c.OnLane() || c.Log() != nil || c.Close() != nil {
		t.Error("a zero Controller claims to be a process")
	}

	var ch host.Channel
	ch.Send(1, true, nil)
	wantError(t, ch.Receive(nil, patient), "never opened")
	ch.Close()
}
