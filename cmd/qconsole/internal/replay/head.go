package replay

import (
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/recordings"
)

// playHead is what is stored of the run as it stood after one step.
type playHead struct {
	status    engine.Status
	altLogLik float64
}

func (t *Tape) moveHead(step int64) {
	e, header := t.about.Experiment, t.recording.Header()
	status := engine.Status{
		Step: step, Time: float64(step) * e.System.Dt, U: e.Control.Safe, Started: header.Started,
		Device: header.Device, Hardware: header.Hardware, Armed: true, Alarms: []engine.Alarm{},
		Counts: t.recording.Counts(step),
	}
	if step == 0 {
		status.Observables, status.Controls = t.follower.initial.status.Observables, t.follower.initial.status.Controls
	} else if f := t.pages.at(step); f != nil {
		engine.NewDigest(e).Fill(f, &status)
		status.Shot, status.Cost = f.Shot, finite(f.Cost)
	}
	if t.shotEnds != nil {
		shot, _ := slices.BinarySearch(t.shotEnds, step)
		status.Shot = int64(shot)
	}
	t.fillController(&status)
	t.head = playHead{status: status}
	if t.whatIf != nil {
		t.head.altLogLik = t.whatIf.logLik(step)
	}
}

func finite(v float64) *float64 {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return nil
	}
	return &v
}

// fillHead joins what is stored of the play head to what the filter has found.
func (t *Tape) fillHead(view feed.View, dst *feed.Snapshot) {
	head, shown := &t.head.status, &t.follower.shown
	if head.Cost == nil {
		head.Cost = finite(t.survey.cost(t.pages, head.Step))
	}
	s, found := *head, &shown.status
	s.State, s.Purity, s.LogLik, s.Distance, s.AtLimit = found.State, found.Purity, found.LogLik, found.Distance, found.AtLimit
	s.Health, s.InputHealth = found.Health, found.InputHealth
	if found.Step == s.Step && found.Observables != nil {
		s.Observables = found.Observables // which have more digits
	}
	s.Ended = t.recording.Finished() && s.Step == t.recording.Length()
	dst.Status, dst.AltLogLik, dst.Trail = s, t.head.altLogLik, append(dst.Trail[:0], shown.trail...)
	if view.State {
		dst.State, dst.StateStep = append(dst.State[:0], shown.state...), found.Step
		dst.Posterior = dst.Posterior[:0]
		for _, weights := range shown.posterior {
			dst.Posterior = append(dst.Posterior, slices.Clone(weights))
		}
	}
}

// recentSamples keeps the samples before the play head, once a view has asked for them.
type recentSamples struct {
	*feed.Recent
	last int64
}

func (r *recentSamples) fill(recording *recordings.Reader, head int64, dst *feed.Snapshot) {
	if r.Recent == nil {
		r.Recent = feed.NewRecent(recording.Experiment())
	}
	if oldest := max(head-feed.SampleLength, 0); head < r.last || oldest > r.last {
		r.Reset()
		r.last = oldest
	}
	if r.last < head {
		for f, err := range recording.StoredFrames(r.last+1, head) {
			if err == nil {
				r.Add(f)
			}
		}
	}
	r.last = head
	r.Fill(feed.View{Samples: true}, dst)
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
