package host_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/plugins/host"
)

func logged(s engine.Status) bool { return len(s.Alarms) > 0 && s.Alarms[0].Log != nil }

func TestFaultLeadsToTheSafeOutputAndAnAlarm(t *testing.T) {
	onBothTransports(t, func(t *testing.T, h host.Host) {
		for _, c := range []struct {
			fault, says string
			at          int64
			timeout     time.Duration
			noticed     bool // a little later, since it goes on answering
		}{
			{"panic", "its process ended (exit status 2)", 20, patient, false},
			{"exit", "its process ended (exit status 0)", 20, patient, false},
			{"undefined", "it answered NaN", 20, patient, false},
			{"infinite", "it answered -Inf", 20, patient, false},
			{"garbage", "to standard output", 20, patient, true},
			{"flood", "flooded its log", 20, patient, true},
			// These two fail at once, so that no sound step has to beat the timeout.
			{"hang", "without answering", 1, 300 * time.Millisecond, false},
			{"freeze", "without answering", 1, 300 * time.Millisecond, false},
		} {
			t.Run(c.fault, func(t *testing.T) {
				r := run(t, h, load(t, "rogue", "controller.fault="+c.fault, fmt.Sprint("controller.at=", c.at)), func(config *engine.Config) { config.Timeout = c.timeout })
				r.until("the alarm has its log", logged)
				r.advance(5)
				r.checkOutputs()

				alarm := r.said("and the output went safe")[0]
				if failedAt := alarm.Step + 1; !strings.Contains(alarm.Text, c.says) || failedAt < c.at || failedAt > c.at && !c.noticed {
					t.Errorf("the alarm is %q, want %q at step %d", alarm.Text, c.says, c.at)
				}
				if c.timeout == patient && len(r.said("rogue: last \uFFFD[31mwords")) == 0 && c.fault != "panic" {
					t.Errorf("its last words are lost, or not plain text: %v", r.said("rogue: "))
				}
				if c.fault == "panic" && len(r.said("panic: index out of luck")) == 0 {
					t.Errorf("the panic's message is lost: %v", r.said("rogue: "))
				}
				if pid := r.said("controller changed")[0].Controller.Note; !gone(pid) {
					t.Errorf("process %s is still there", pid)
				}
			})
		}
	})
}

func TestExitStatusIsReportedEveryTime(t *testing.T) {
	t.Parallel()
	for range 10 { // on the stream, the socket's end races the process's
		c := start(t, streamHost, load(t, "rogue", "controller.fault=panic"))
		_, err := c.Step(engine.Input{Step: 1, Fresh: true}, patient)
		wantError(t, err, "exit status 2")
	}
}

func TestRestartsBackOffAndEnd(t *testing.T) {
	t.Parallel()
	r := run(t, laneHost, load(t, "rogue", "controller.fault=complains", "controller.at=0"))
	eventually(t, "it is given up on", func() bool { return len(r.said("stays off after 3 restarts")) == 1 })
	s := r.advance(10)
	if s.Counts.ControllerFaults != 4 || s.Preparing != nil || s.Controller != "off" || len(s.Alarms) != 1 {
		t.Errorf("after giving up, the status is %+v", s)
	}
	eventually(t, "each restart's output is in", func() bool { return len(r.said("printed the same as before")) == 3 })
	if lines := r.said("rogue:     at line 3"); len(lines) != 1 {
		t.Errorf("its output is logged %d times with its indentation, want once", len(lines))
	}
	lost, started := r.said("controller lost"), r.said("controller changed")
	for i, least := range []time.Duration{250 * time.Millisecond, 500 * time.Millisecond, time.Second} {
		if waited := started[i+1].Wall.Sub(lost[i].Wall); waited < least {
			t.Errorf("restart %d came after %v, want at least %v", i+1, waited, least)
		}
	}

	must(t, r.do(engine.Tune, "", params{"fault": ""}))
	if s := r.advance(5); len(s.Alarms) != 1 || s.Controller != "rogue" {
		t.Errorf("once mended, the controller is %s with the alarms %v, want the old one standing", s.Controller, s.Alarms)
	}
	must(t, r.do(engine.Acknowledge, "", nil))
	if alarms := r.Status().Alarms; len(alarms) != 0 {
		t.Errorf("still standing: %v", alarms)
	}
	r.checkOutputs()
}

func TestBadHandshakeRaisesAnAlarmAndTheRunGoesOn(t *testing.T) {
	t.Parallel()
	for name, says := range map[string]string{
		"future":      `protocol version "99", and this qconsole speaks 1`,
		"chatty":      `it wrote "hello \x1b[2J" to standard output`,
		"blank":       `it wrote "" to standard output`,
		"quits":       "ended before the handshake (exit status 3)",
		"tcp":         "must use a Unix socket",
		"misdeclared": `declares its parameter "gain" wrongly`,
	} {
		t.Run(name, func(t *testing.T) {
			r := run(t, laneHost, load(t, name))
			s := r.advance(5)
			r.checkOutputs()
			if len(s.Alarms) != 1 || !strings.Contains(s.Alarms[0].Text, says) || s.Counts.ControllerFaults != 1 {
				t.Fatalf("%d faults and the alarms %v, want one with %q", s.Counts.ControllerFaults, s.Alarms, says)
			}
			if log := s.Alarms[0].Log; name == "quits" && !slices.Equal(log, []string{"no licence file"}) {
				t.Errorf("the log is %q", log)
			}
		})
	}
}

func TestSpareReplyIsNotTakenForTheNextAnswer(t *testing.T) {
	t.Parallel()
	c := start(t, laneHost, load(t, "stutter"))
	if u, err := c.Step(engine.Input{Step: 1, Fresh: true}, patient); u != 1 || err != nil || c.OnLane() {
		t.Fatalf("got %v, %v; want 1, after falling back to the stream", u, err)
	}
	_, err := c.Step(engine.Input{Step: 2}, patient)
	wantError(t, err, "it answered step 1 when asked for step 2")
}

func TestScribblingOverTheLaneCannotHarmTheRun(t *testing.T) {
	needLane(t)
	t.Parallel()
	r := run(t, laneHost, load(t, "rogue", "controller.fault=scribble"))
	r.until("the noise turns to NaN", logged)
	r.advance(5)
	r.end()
	clamped := 0
	for _, step := range r.steps {
		if !(math.Abs(step.U) <= 10 && step.State.Bloch().Length() <= 1+1e-9) {
			t.Fatalf("step %d has u = %v and the state %v", step.N, step.U, step.State)
		}
		if math.Abs(step.U) == 10 {
			clamped++
		}
	}
	if clamped == 0 {
		t.Error("no forged answer reached the host, so this showed nothing")
	}
}

// hardware hides that a device is simulated, and keeps what is written to it.
type hardware struct {
	engine.Device
	written []float64
}

func (h *hardware) Write(u float64) (float64, error) {
	h.written = append(h.written, u)
	return h.Device.Write(u)
}

func (h *hardware) use(c *engine.Config) { h.Device, c.Device, c.Arm = c.Device, h, true }

var realTime = []string{"model.unit=s", "model.dt=0.005"}

func TestLateAnswerIsNeverAppliedToHardware(t *testing.T) {
	onBothTransports(t, func(t *testing.T, h host.Host) {
		var device hardware
		r := run(t, h, load(t, "rogue", append(realTime, "controller.fault=dawdle")...), device.use)
		r.until("some answers were late", func(s engine.Status) bool { return s.Counts.LateAnswers >= 10 })
		r.until("it is in time again", func(s engine.Status) bool { return s.U != safe })
		r.end()

		var late int64
		for _, step := range r.steps {
			if step.Flags&engine.Late != 0 {
				late++
			}
			if step.Flags&engine.Late != 0 && step.Asked != safe || step.Flags&(engine.Safe|engine.Held) == 0 && step.Asked != 1+float64(step.N)*stamp {
				t.Fatalf("step %d (%s) asked for %v", step.N, step.Flags, step.Asked)
			}
		}
		for _, u := range device.written {
			if step := int((u - 1) / stamp); u != safe && step%10 == 0 {
				t.Fatalf("the answer to step %d reached the actuator", step)
			}
		}
		// The end of the run may cut one step short.
		if counts := r.Status().Counts; counts.LateAnswers-late > 1 || counts.LateAnswers < late || counts.ControllerFaults != 0 {
			t.Errorf("%d steps are flagged late, but the counts are %+v", late, counts)
		}
	})
}

func TestHangOnHardwareIsAFaultAndDoesNotStopTheSteps(t *testing.T) {
	onBothTransports(t, func(t *testing.T, h host.Host) {
		r := run(t, h, load(t, "rogue", append(realTime, "controller.fault=hang")...), new(hardware).use,
			func(c *engine.Config) { c.Timeout = 300 * time.Millisecond })
		eventually(t, "it has failed", func() bool { return len(r.said("without answering")) > 0 })
		r.end()
		if i := slices.IndexFunc(r.steps, func(s engine.Step) bool { return s.U != safe }); i >= 0 {
			t.Errorf("step %d is not safe", i+1)
		}
		if r.Status().Counts.LateAnswers == 0 {
			t.Error("no answer was counted as late")
		}
	})
}
