package replay

import (
	"math"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/estimate"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/engine/quantum"
)

// The live monitor judges 4096 samples, and moves on 256 at a time. The live
// averages remember about 1024 steps.
const (
	healthSteps    = 4096
	healthStride   = 256
	averagingSteps = 1024
)

// playHead is the run as it stood after one step.
type playHead struct {
	status    engine.Status
	trail     []feed.Point
	altLogLik float64
}

func (t *Tape) moveHead(step int64) {
	e, header := t.about.Experiment, t.recording.Header()
	status := engine.Status{
		Step: step, Time: float64(step) * e.Model.Dt, State: e.Initial, U: e.Control.Safe, Started: header.Started,
		Device: header.Device, Hardware: header.Hardware, Armed: true, Alarms: []engine.Alarm{},
		Counts: t.recording.Counts(step),
	}
	t.fillController(&status)
	if step > 0 {
		status.State = quantum.Bloch{} // unless the step is found below
	}

	monitor, trail, averaged := estimate.NewMonitor(e.Model.Detector.Kind), t.head.trail[:0], 0.0
	for m := range t.pages.between(step/healthStride*healthStride-healthSteps+1, step) {
		monitor.Add(m.DY, m.Predicted, m.variance)
		if step-m.N >= averagingSteps {
			continue
		}
		state := m.State.Bloch()
		status.State, status.U, status.LogLik = state, m.U, m.LogLik
		if step-m.N < feed.TrailLength {
			trail = append(trail, feed.Point{X: float32(state.X), Y: float32(state.Y), Z: float32(state.Z)})
		}
		averaged++
		if asked := float32(m.Asked); m.Flags&engine.Safe == 0 && (asked == float32(e.Control.Min) || asked == float32(e.Control.Max)) {
			status.AtLimit++
		}
		if target := status.Target; target != nil {
			status.Distance += quantum.Bloch{X: state.X - target.X, Y: state.Y - target.Y, Z: state.Z - target.Z}.Length() / 2
		}
	}
	status.AtLimit, status.Distance = status.AtLimit/math.Max(averaged, 1), status.Distance/math.Max(averaged, 1)
	status.Health = monitor.Health()
	t.head = playHead{status: status, trail: trail}
	if t.overlay != nil {
		t.head.altLogLik = t.overlay.logLik(step)
	}
}

// fillController finds who was in charge after the status's step.
func (t *Tape) fillController(status *engine.Status) {
	status.Controller = experiment.Off
	for i := range t.events {
		event := &t.events[i]
		if event.Step > status.Step {
			break
		}
		if event.Controller != nil {
			status.Controller, status.ControllerInfo = event.Controller.Name, event.Controller
		}
	}
	if status.Controller == experiment.Off {
		status.ControllerInfo = nil
	}
	if info := status.ControllerInfo; info != nil && info.Target != nil {
		status.Target = info.Target
	} else if target, ok := t.about.Experiment.Target(); ok {
		status.Target = &target
	}
}
