package remote

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/recordings"
)

func TestStatusHasTheFieldsThatScriptsRelyOn(t *testing.T) {
	l := startLab(t, setUp{})
	desk := l.logIn(l.desk)
	desk.Exits(0, "pause")
	var got map[string]any
	check(t, json.Unmarshal([]byte(desk.Exits(0, "status --json")), &got))
	s := l.session.Status()
	for name, want := range map[string]any{
		"step": float64(s.Step), "state": map[string]any{"x": s.State.X, "y": s.State.Y, "z": s.State.Z}, "u": 0.0,
		"controller": "off", "paused": true, "alarms": []any{}, "attached": []any{}, "recording": "live.qrec", "experiment": "controlled",
	} {
		if !reflect.DeepEqual(got[name], want) {
			t.Errorf("%s is %#v, want %#v", name, got[name], want)
		}
	}
	if plain := desk.Exits(0, "status"); !strings.Contains(plain, "paused") || !strings.Contains(plain, fmt.Sprintf(" %d, t = ", s.Step)) {
		t.Errorf("the plain status:\n%s", plain)
	}
	desk.Exits(0, "resume")
	l.await("another step", func(now engine.Status) bool { return now.Step > s.Step })
}

func TestSwapAndSetHaveTakenEffectWhenTheyReturn(t *testing.T) {
	l := startLab(t, setUp{})
	desk := l.logIn(l.desk)
	for _, c := range []struct {
		line, param string
		want        any
	}{
		{"swap lyapunov law=greedy target=[1, 0, 0]", "target", []float64{1, 0, 0}},
		{"set 'gain=sqrt(g) * 3'", "gain", 3.0},
		{"swap constant", "level", 1.0},
		{"swap lyapunov gain=2", "target", []float64{1, 0, 0}},
		{"set controller.gain=", "gain", 1.0},
	} {
		desk.Exits(0, c.line)
		if got := l.session.Status().ControllerInfo.Params[c.param]; !reflect.DeepEqual(got, c.want) {
			t.Errorf("after %s, %s is %v, want %v", c.line, c.param, got, c.want)
		}
	}
	desk.Exits(2, "set gain=-1", "at least 0")
	desk.Exits(0, "swap off")
	desk.Exits(1, "set gain=1", "no controller is running")
}

func TestAScriptChangesOnlyWhatTheFilterBelieves(t *testing.T) {
	l := startLab(t, setUp{})
	desk, rack := l.logIn(l.desk), l.logIn(l.rack)
	desk.Exits(2, "model device.url=tcp://localhost:1", "cannot be set during a run")
	desk.Exits(2, "model controller.name=./mine", "cannot be set during a run")
	desk.Exits(2, "model detector.efficiency=80", "write 0.8")
	desk.Exits(0, "take")
	rack.Exits(1, "model params.g=3", "has the controls")
	desk.Exits(0, "model params.g=2 * 3 detector.efficiency=0.5")
	changes := slices.DeleteFunc(slices.Clone(l.events()), func(e engine.Event) bool { return e.Kind != engine.ModelEvent })
	if len(changes) != 1 || changes[0].Settings != "params.g=2 * 3\ndetector.efficiency=0.5" || !strings.HasPrefix(changes[0].By, "desk") {
		t.Errorf("the changes of model are %+v", changes)
	}
}

func TestAScriptShadowsPromotesAndReprepares(t *testing.T) {
	l := startLab(t, setUp{})
	desk := l.logIn(l.desk)
	desk.Exits(1, "promote", "shadow")
	desk.Exits(2, "shadow constant table=other.csv", "cannot be set over SSH")
	desk.Exits(0, "shadow constant level=2")
	if s := desk.Status(); s.Controller != "off" || s.Shadow == nil || s.Shadow.Params["level"] != 2.0 {
		t.Fatalf("%s is in charge, with the shadow %+v", s.Controller, s.Shadow)
	}
	desk.Exits(0, "promote")
	initial := l.live.About().Experiment.Initial
	l.await("the shadow's output to move the atom", func(s engine.Status) bool { return s.U == 2 && s.State != initial })
	desk.Exits(0, "pause")
	desk.Exits(0, "reprepare")
	if s := desk.Status(); s.State != initial {
		t.Errorf("the state is %v, want %v", s.State, initial)
	}
}

func TestMistakesExitWithTwoAndNameTheFix(t *testing.T) {
	l := startLab(t, setUp{})
	desk := l.logIn(l.desk)
	for line, phrase := range map[string]string{
		"":                      "ssh -t",
		"staus":                 `did you mean "status"?`,
		"frobnicate --fast now": `no command "frobnicate"`,
		"status --jsno":         "status [--json]",
		"pause now":             `unexpected argument "now"`,
		"stop now":              `unexpected argument "now"`,
		"swap":                  "swap NAME",
		"swap lyapnuov":         `did you mean "lyapunov"?`,
		"swap lyapunov gain":    "key=value",
		"swap off gain=1":       "no parameters",
		"swap 'lyapunov":        "not closed",
		"mark  ":                "mark TEXT",
		"export live --to soon": "--to",
	} {
		if stdout := desk.Exits(2, line, phrase); stdout != "" {
			t.Errorf("%s printed %q as data", line, stdout)
		}
	}
}

func TestAskingForHelpDoesNothingElse(t *testing.T) {
	l := startLab(t, setUp{})
	desk, before := l.logIn(l.desk), len(l.events())
	all := desk.Exits(0, "--help")
	for _, c := range commands() {
		if one := desk.Exits(0, c.name+" --help"); !strings.Contains(one, c.help) || !strings.Contains(all, c.help) {
			t.Errorf("%s --help printed %q, and --help:\n%s", c.name, one, all)
		}
	}
	if events := l.events(); len(events) != before {
		t.Errorf("it caused %+v", events[before:])
	}
}

func TestActionsAreRecordedWithTheKey(t *testing.T) {
	l := startLab(t, setUp{})
	desk := l.logIn(l.desk)
	for _, line := range []string{"mark Bob's and Ann's  idea", `mark 'it is "quoted"'`, "mark -5 V", "pause", "resume", "acknowledge"} {
		desk.Exits(0, line)
	}
	desk.Exits(0, "stop", "that was the run")

	recording, err := recordings.Open(filepath.Join(l.folder, "live.qrec"))
	check(t, err)
	defer recording.Close()
	if !recording.Finished() {
		t.Error("stop returned before the recording was closed")
	}
	events, err := recording.Events()
	check(t, err)
	var got []string
	for _, e := range events {
		if e.By == l.desk.Actor() {
			got = append(got, e.Text)
		}
	}
	want := []string{"Bob's and Ann's  idea", `it is "quoted"`, "-5 V", "paused", "resumed", "alarms acknowledged", "stopped"}
	if !slices.Equal(got, want) {
		t.Errorf("recorded %q, want %q", got, want)
	}
	<-l.ended
	if n := strings.Count(l.log.String(), `by="`+l.desk.Actor()); n != len(want) {
		t.Errorf("the log has %d of the %d actions:\n%s", n, len(want), l.log)
	}
}

func TestArmAndDisarmMoveTheActuator(t *testing.T) {
	l := startLab(t, setUp{hardware: true, settings: []string{"controller.name=constant", "controller.level=3", "control.safe=-1"}})
	desk, rack := l.logIn(l.desk), l.logIn(l.rack)
	if desk.Status().Armed || l.actuator.output() != -1 {
		t.Fatalf("hardware started armed, at %v", l.actuator.output())
	}
	desk.Exits(0, "take")
	rack.Exits(1, "arm", "desk", "`take`")
	desk.Exits(0, "arm")
	eventually(t, "the controller's output", func() bool { return l.actuator.output() == 3 })
	rack.Exits(0, "disarm") // without the controls
	if u := l.actuator.output(); u != -1 {
		t.Errorf("disarm returned with the output at %v", u)
	}
}

func TestAScriptTakesAndReleasesTheControls(t *testing.T) {
	l := startLab(t, setUp{})
	screen, rack := l.attach(l.desk), l.logIn(l.rack)
	screen.shows("in control")
	l.logIn(l.desk).Exits(0, "mark from the holder's own script")
	rack.Exits(1, "pause", "desk", "`take`")
	rack.Exits(0, "take")
	screen.shows("rack in control")
	rack.Exits(0, "pause")
	rack.Exits(0, "release")
	screen.shows("controls free")
}

func TestAWatcherChangesNothing(t *testing.T) {
	l := startLab(t, setUp{settings: []string{"controller.name=constant"}})
	wall, before := l.logIn(l.wall), len(l.events())
	arguments := map[string]string{"swap": " lyapunov", "shadow": " lyapunov", "set": " level=2", "mark": " hello", "model": " params.g=2"}
	for _, c := range commands() {
		if !slices.Contains([]string{"attach", "status", "recordings", "export", "help"}, c.name) {
			wall.Exits(1, c.name+arguments[c.name], "may watch")
		}
	}
	for _, line := range []string{"status", "help"} {
		wall.Exits(0, line)
	}

	screen := l.attach(l.wall)
	screen.shows("watching")
	refusals := strings.Count(l.log.String(), "may watch")
	for _, keys := range []string{" ", "d", "\x18", "A", "a", "t", "s", "x", "P", "r"} {
		screen.Type(keys)
		refusals++
		l.awaitLog("may watch", refusals)
	}
	for _, dialog := range []struct{ key, shows, answer string }{
		{"m", "A note for", "hello\r"}, {"S", "for everyone", "stop\r"}, {"p", "constant and the filter", "\t\t\x152\r"}, {"c", "Holds one", "j\r"}, {"c", "Holds one", "s"},
	} {
		screen.Type(dialog.key)
		screen.shows(dialog.shows)
		screen.Type(dialog.answer)
		refusals++
		l.awaitLog("may watch", refusals)
		eventually(t, "the dialog to close", func() bool { return !strings.Contains(screen.Text(), dialog.shows) })
	}
	if events := l.events(); len(events) != before {
		t.Errorf("the watcher caused %+v", events[before:])
	}
}

func TestAServerWithNoRecordingsSaysSo(t *testing.T) {
	l := startLab(t, setUp{})
	desk := l.logIn(l.desk)
	desk.Exits(1, "recordings", "offers no recordings")
	desk.Exits(1, "export live", "exports no recordings")
}

func TestTheManualHasEveryCommand(t *testing.T) {
	manual, err := os.ReadFile("../../docs/ssh.md")
	check(t, err)
	for _, c := range commands() {
		if !strings.Contains(string(manual), "`"+c.usage()+"`") {
			t.Errorf("docs/ssh.md lacks `%s`", c.usage())
		}
	}
}
