package remote

import (
	"context"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/internal/testkit/sshtest"
	"github.com/qconsole/qconsole/recordings"
	"github.com/qconsole/qconsole/tui"
)

func TestTheRunOutlivesATerminalWhichFindsItsHistoryAgain(t *testing.T) {
	l := startLab(t, setUp{})
	first := l.attach(l.desk)
	first.Type("m")
	first.shows("A note for")
	first.Type("before lunch\r")
	l.awaitLog("before lunch", 1)
	first.Type("q")
	check(t, first.Wait())
	if first.shows("Detached"); !first.Restored() {
		t.Error("the terminal was not restored")
	}

	left := l.session.Status().Step
	l.await("more steps", func(s engine.Status) bool { return s.Step > left })
	l.logIn(l.rack).Exits(0, "mark while away")
	second := l.attach(l.desk)
	second.Type("e")
	second.shows("before lunch")
	second.shows("while away")
}

func TestTheChartsOfALateTerminalAreThoseOfAnEarlyOne(t *testing.T) {
	l := startLab(t, setUp{rate: 1000, settings: []string{"model.initial=[1, 0, 0]"}})
	early := l.attach(l.wall)
	l.await("some history", func(s engine.Status) bool { return s.Step > 300 })
	l.logIn(l.desk).Exits(0, "pause")
	d := sshtest.NewDisplay(120, 40)
	l.logIn(l.wall).Attach(120, 40, d)
	dots := func(screen string) []rune {
		return slices.DeleteFunc([]rune(screen), func(r rune) bool { return r <= '\u2800' || r > '\u28ff' })
	}
	early.shows("PAUSED")
	if !soon(func() bool { return len(dots(d.Text())) > 100 && slices.Equal(dots(d.Text()), dots(early.Text())) }) {
		t.Errorf("the early terminal shows\n%s\nand the late one\n%s", early.Text(), d.Text())
	}
}

func TestEachTerminalHasItsOwnSizeAndColours(t *testing.T) {
	l := startLab(t, setUp{})
	rich, plain := l.attach(l.desk, "COLORTERM=truecolor"), l.attach(l.wall, "NO_COLOR=1")
	if !strings.Contains(rich.String(), "38;2;") || strings.Contains(plain.String(), "38;") {
		t.Error("want true colour on one terminal, and none on the other")
	}
	lastRow := func(s screen) int {
		return slices.IndexFunc(strings.Split(s.Text(), "\n"), func(row string) bool { return strings.Contains(row, "q detach") }) + 1
	}
	check(t, plain.WindowChange(24, 80))
	eventually(t, "24 rows on one terminal and 40 on the other", func() bool { return lastRow(plain) == 24 && lastRow(rich) == 40 })
}

func TestWindowSizesAreBounded(t *testing.T) {
	if got := windowSize(1<<32-1, 1<<31); got != (tui.Size{Width: maxWidth, Height: maxHeight}) {
		t.Errorf("a huge window became %v", got)
	}
	if got := windowSize(0, 0); got != (tui.Size{Width: 80, Height: 24}) {
		t.Errorf("a window of unknown size became %v", got)
	}
}

func TestTheControlsChangeHandsAndBothAreTold(t *testing.T) {
	l := startLab(t, setUp{})
	desk, rack := l.attach(l.desk), l.attach(l.rack)
	desk.shows("[desk, rack]")
	rack.shows("desk in control")
	rack.Type(" ")
	rack.shows("press t to take them")
	rack.Type("t")
	desk.shows("rack in control")
	desk.shows("took the controls from desk")
	rack.shows("took the controls from desk")

	other := l.attach(l.rack)
	rack.Type("q")
	check(t, rack.Wait())
	if s := l.session.Status(); s.Operator != l.rack.Actor() || s.Paused {
		t.Errorf("with one of rack's terminals left, %q has the controls, and paused is %v", s.Operator, s.Paused)
	}
	check(t, other.Close())
	desk.shows("controls free")
	desk.shows("[desk]")
}

func TestStoppingIsConfirmedAndEveryoneIsTold(t *testing.T) {
	l := startLab(t, setUp{})
	desk, wall := l.attach(l.desk), l.attach(l.wall)
	frozen := l.logIn(l.rack)
	frozen.Attach(80, 24, io.Discard)
	frozen.Freeze()
	desk.Type("S")
	desk.shows(`Type "stop"`)
	desk.Type("stop\r")
	for _, s := range []screen{desk, wall} {
		check(t, s.Wait())
		s.shows("that was the run")
	}
	<-l.ended // without waiting for the frozen client
}

// panicking panics under a wide screen, and on being paused.
type panicking struct{ feed.Console }

func (b panicking) Snapshot(view feed.View, dst *feed.Snapshot) {
	if view.Columns > 300 {
		panic("a deliberate fault in a screen")
	}
	b.Console.Snapshot(view, dst)
}

func (b panicking) Do(ctx context.Context, c engine.Command) error {
	if c.Verb == engine.Pause {
		panic("a deliberate fault in a command")
	}
	return b.Console.Do(ctx, c)
}

func TestAPanicEndsOnlyItsOwnSession(t *testing.T) {
	l := startLab(t, setUp{wrap: func(c feed.Console) feed.Console { return panicking{c} }})
	wall, desk := l.attach(l.wall), l.logIn(l.desk)
	d := sshtest.NewDisplay(400, 40)
	if desk.Attach(400, 40, d).Wait() == nil || !strings.Contains(d.Text(), "the run goes on") || !d.Restored() {
		t.Errorf("the screen that panicked ended on:\n%s", d.Text())
	}
	l.awaitLog("a deliberate fault in a screen", 1)
	desk.Exits(1, "pause", "the run goes on")
	l.logIn(l.rack).Exits(0, "mark still here") // so desk has lost the controls
	wall.shows("still here")
}

func TestABadClientCostsNoStepAndLeavesNothingBehind(t *testing.T) {
	l := startLab(t, setUp{rate: 1000, limit: func(l *limits) {
		l.keepAlive, l.silence, l.bytesPerSecond = 50*time.Millisecond, 2*time.Second, 1e9
	}})
	baseline := goleak.IgnoreCurrent()

	killed, asleep, idle, unread := l.logIn(l.desk), l.logIn(l.rack), l.logIn(l.rack), l.logIn(l.wall)
	killed.Attach(120, 40, io.Discard)
	asleep.Attach(120, 40, io.Discard)
	full := unread.Attach(maxWidth, maxHeight, nil)
	l.awaitLog("msg=attached", 3)
	killed.Kill()
	asleep.Freeze()
	idle.Freeze()
	// Each resize draws the whole screen, and so hastens the filling of the window.
	eventually(t, "the client that does not read to be dropped", func() bool { return full.WindowChange(maxHeight, maxWidth) != nil })
	l.awaitLog("msg=\"logged out\"", 4)
	_, _ = asleep.Close(), idle.Close()
	if !soon(func() bool { return goleak.Find(baseline) == nil }) {
		t.Error(goleak.Find(baseline))
	}

	desk := l.logIn(l.desk)
	if s := desk.Status(); len(s.Attached) > 0 || s.Operator != "" {
		t.Errorf("%q are still attached, and %q has the controls", s.Attached, s.Operator)
	}
	desk.Exits(0, "stop")
	recording, err := recordings.Open(filepath.Join(l.folder, "live.qrec"))
	check(t, err)
	defer recording.Close()
	if s := l.session.Status(); recording.Length() != s.Step || len(recording.Gaps()) > 0 || s.Counts.Missing > 0 {
		t.Errorf("%d steps, with %d missing; %d recorded, with the gaps %v", s.Step, s.Counts.Missing, recording.Length(), recording.Gaps())
	}
}

func TestAStuckLinkHoldsUpNeitherTheLoopNorTheKeyThatDisarms(t *testing.T) {
	l := startLab(t, setUp{hardware: true, settings: []string{"controller.name=constant"}, limit: func(l *limits) { l.silence = time.Hour }})
	desk, d := l.logIn(l.desk), sshtest.NewDisplay(120, 40)
	s := screen{desk.Attach(120, 40, d), d, t}
	s.shows("DISARMED")
	desk.Freeze()
	for range 3 {
		s.Type("A")
		eventually(t, "the controller's output", func() bool { return l.actuator.output() == 1 })
		s.Type("d")
		eventually(t, "the safe output", func() bool { return l.actuator.output() == 0 })
	}
}
