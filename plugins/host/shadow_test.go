package host_test

import (
	"math"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/plugins/host"
)

func TestShadowIsRecordedButNotAppliedUntilPromoted(t *testing.T) {
	onBothTransports(t, func(t *testing.T, h host.Host) {
		r := run(t, h, load(t, "rogue"))
		r.advance(1)
		wantError(t, r.do(engine.Promote, "", nil), "there is no shadow")
		must(t, r.do(engine.Shadow, "rogue", params{"u": 2.0}))
		eventually(t, "the shadow has answered", func() bool { return r.shadowed.Load() >= 20 })
		s := r.Status()
		must(t, r.do(engine.Promote, "", nil))
		if after := r.advance(2); after.Shadow != nil || int(after.U) != 2 || after.ControllerInfo.Note != s.Shadow.Note {
			t.Errorf("process %s was not promoted: %+v", s.Shadow.Note, after)
		}
		r.checkOutputs()

		for _, step := range r.steps {
			asked := (step.Shadow - 2) / stamp
			if !math.IsNaN(asked) && (asked < 1 || asked > float64(step.N) || int(step.U) != 1) {
				t.Fatalf("step %d has u = %v and the shadow's %v", step.N, step.U, step.Shadow)
			}
		}
	})
}

func TestStuckShadowDelaysNothingAndItsPromotionCanBeOverruled(t *testing.T) {
	t.Parallel()
	gate, open := newGate(t)
	r := run(t, laneHost, load(t, "rogue"))
	r.advance(1)
	must(t, r.do(engine.Shadow, "rogue", params{"u": 2.0, "fault": "wait", "gate": gate}))
	pid := r.advance(200).Shadow.Note // well past its backlog

	promotion := r.later(engine.Promote, "", nil)
	r.until("the promotion is waiting", func(s engine.Status) bool { return s.Preparing != nil })
	must(t, r.do(engine.Swap, "off", nil))
	open()
	wantError(t, <-promotion, "in the meantime")
	eventually(t, "the shadow is gone", func() bool { return gone(pid) })
	if s := r.advance(2); s.U != safe {
		t.Errorf("u = %v after the controller was turned off", s.U)
	}
	r.checkOutputs()
}

func TestFailingShadowLeavesTheLoopAlone(t *testing.T) {
	t.Parallel()
	r := run(t, laneHost, load(t, "rogue"))
	r.advance(1)
	must(t, r.do(engine.Shadow, "rogue", params{"fault": "panic"}))
	s := r.until("the alarm has its log", logged)
	if alarm := s.Alarms[0]; alarm.Source != "shadow" || !strings.Contains(strings.Join(alarm.Log, ""), "index out of luck") || s.Shadow != nil {
		t.Errorf("the alarm is %+v, and the shadow %v", alarm, s.Shadow)
	}
	if s = r.advance(5); s.Counts.ControllerFaults != 0 || int(s.U) != 1 {
		t.Errorf("the loop was affected: %+v", s)
	}
	r.checkOutputs()
}

func TestPreparingShadowHoldsUpNoSwap(t *testing.T) {
	t.Parallel()
	gate, _ := newGate(t)
	r := run(t, laneHost, load(t, "rogue"))
	r.advance(1)
	shadow := r.later(engine.Shadow, "rogue", params{"preparing": "waits", "gate": gate})
	pid := r.preparing()
	must(t, r.do(engine.Tune, "", params{"fault": "undefined"}))
	r.until("the controller has been restarted", func(s engine.Status) bool { return s.Counts.ControllerFaults >= 2 })
	must(t, r.do(engine.Swap, "off", nil))
	if again := r.preparing(); again != pid {
		t.Errorf("process %s is preparing, want %s", again, pid)
	}
	must(t, r.do(engine.Shadow, "off", nil))
	wantError(t, <-shadow, "in the meantime")
	eventually(t, "the shadow is gone", func() bool { return gone(pid) })
}
