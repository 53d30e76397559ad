package tui

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

func TestKeysSendTheirCommands(t *testing.T) {
	run := newStill(t, 100, "demo")
	toLast := strings.Repeat("down ", 12)
	for keys, want := range map[string]string{
		"space s r A d a P x":           "pause step reprepare arm disarm acknowledge promote cancel",
		"rs":                            "reprepare step",
		"m q d esc":                     "",
		"m quiet enter":                 "mark:quiet",
		"m a ctrl+x b enter":            "disarm mark:ab",
		"c d down down enter":           "disarm swap:off:map[]",
		"c s":                           "shadow:lyapunov:map[]",
		"c p ctrl+u greedy enter enter": "swap:lyapunov:map[gain:2 law:greedy target:[0 0 1]]",
		"p down ctrl+u 3*g enter":       "tune::map[gain:3]",
		"p right right left enter":      "tune::map[law:greedy]",
		"p down ctrl+u enter":           "tune::map[gain:<nil>]",
		"p down ctrl+u -1 enter":        "",
		"S enter esc S stop enter t":    "stop take",
		"b enter r d esc r":             "disarm reprepare",
		"? r q r":                       "reprepare",
		"p down down ctrl+u 7 enter":    "",
		"p enter":                       "",
		"p " + toLast + " up up up ctrl+u 7 enter":           "remodel:params.g=7",
		"p down ctrl+u 3 " + toLast + " up ctrl+u 0.5 enter": "remodel:detector.efficiency=0.5 tune::map[gain:3]",
		"p " + toLast + " up ctrl+u 80 enter":                "",
		"> <":                                                "speed:2 speed:0.5",
	} {
		run.commands = nil
		open(t, Options{Source: run, Library: fakeLibrary{&stillTape{run: run}}, Remote: &Remote{}}, 80, 24).keys(keys)
		var sent []string
		for _, c := range run.commands {
			switch c.Verb {
			case engine.Mark:
				sent = append(sent, "mark:"+c.Text)
			case engine.Remodel:
				sent = append(sent, "remodel:"+strings.Join(c.Settings, ","))
			case engine.Speed:
				sent = append(sent, fmt.Sprint("speed:", c.Factor))
			case engine.Swap, engine.Tune, engine.Shadow:
				sent = append(sent, fmt.Sprintf("%s:%s:%v", c.Verb, c.Controller.Name, c.Controller.Params))
			default:
				sent = append(sent, string(c.Verb))
			}
		}
		if got := strings.Join(sent, " "); got != want {
			t.Errorf("%s sent %q, want %q", keys, got, want)
		}
	}
}

func TestSStopsALocalRun(t *testing.T) {
	run := newStill(t, 100, "demo")
	open(t, Options{Source: run}, 80, 24).keys("S stop enter")
	if len(run.commands) != 1 || run.commands[0].Verb != engine.Stop {
		t.Errorf("sent %v", run.commands)
	}
}

func TestARefusalGoesWithTheNextKey(t *testing.T) {
	run := newStill(t, 100, "demo")
	m := open(t, Options{Source: &stillTape{run: run, length: 100}}, 80, 24)
	const refusal = "no event in that direction"
	if m.keys("]"); !strings.Contains(m.View(), refusal) {
		t.Fatalf("no refusal:\n%s", m.View())
	}
	if m.keys("."); strings.Contains(m.View(), refusal) {
		t.Errorf("the refusal stayed:\n%s", m.View())
	}
}

func TestTheHeaderKeepsTheDeviceAndRECInACrowd(t *testing.T) {
	run := newStill(t, 100, "demo")
	run.adjust = func(s *feed.Snapshot) {
		s.Status.Hardware, s.Status.Armed, s.Status.Device, s.Status.Operator = true, false, "LabJack T7 470012345", "bench SHA256:y"
	}
	for _, people := range []int{1, 3, 99} {
		remote := &Remote{Attached: func() []string { return slices.Repeat([]string{"operator@bench"}, people) }}
		for width := 80; width <= 200; width += 10 {
			header, _, _ := strings.Cut(open(t, Options{Source: run, Remote: remote}, width, 24).View(), "\n")
			for _, want := range []string{"DISARMED", "LabJack T7", "REC", "bench in control", "]"} {
				if !strings.Contains(header, want) {
					t.Errorf("with %d attached, %q lacks %s", people, header, want)
				}
			}
		}
	}
}

func TestPastedTextIsNeverTakenForKeys(t *testing.T) {
	run := newStill(t, 100, "demo")
	m := open(t, Options{Source: run}, 80, 24)
	if quit := m.deliver(tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune("Arq"), Paste: true}); quit || len(run.commands) > 0 {
		t.Errorf("quit: %v, commands: %v", quit, run.commands)
	}
}

func TestNoKeyIsBoundTwice(t *testing.T) {
	all := bindings()
	for i, a := range all {
		for _, b := range all[:i] {
			if a.scopes&b.scopes != 0 && slices.ContainsFunc(a.keys, func(k string) bool { return slices.Contains(b.keys, k) }) {
				t.Errorf("%q and %q share a key", a.help, b.help)
			}
		}
	}
}

func TestReplayKeysMoveTheHead(t *testing.T) {
	run := newStill(t, 4000, "demo")
	run.adjust = withMarks
	tape := &stillTape{run: run, length: 4000}
	m := open(t, Options{Library: fakeLibrary{tape}}, 80, 24)
	m.deliver(m.browse()())
	for _, c := range []struct {
		keys string
		wait time.Duration
		want int64
	}{
		{"enter", time.Second, 300}, {"> >", time.Second, 1500}, {"space", time.Second, 1500}, {". . ,", 0, 1501},
		{"]", 0, 2400}, {"] ]", 0, 3300}, {"[", 0, 2400}, {"g t=2 enter", 0, 600}, {"g 10.0 enter", 0, 3000},
		{"g 1,234 enter", 0, 1234}, {"g 4001 enter esc", 0, 1234},
		{"end .", 0, 4000}, {"space < < <", time.Second, 150}, {"home left", 0, 0},
	} {
		m.keys(c.keys)
		if m.advance(m.now.Add(c.wait)); tape.head != c.want {
			t.Fatalf("after %s the head is at %d, want %d", c.keys, tape.head, c.want)
		}
	}
	if m.keys("esc"); !tape.closed || m.scope() != inBrowser || !m.keys("q") {
		t.Error("esc should close the tape and return to the browser, where q quits")
	}
}

func TestAnyKeysAtAnySizeStayInsideTheWindowAndKeepTextInert(t *testing.T) {
	pressAnyKeys(t, newStill(t, 3000, "demo"), 600)
	for _, name := range experiment.Presets()[1:] {
		pressAnyKeys(t, newStillShots(t, 300, int64(len(name)%3*70), vectors.Experiment(t, name)), 60)
	}
	for _, folder := range vectors.Cases(t, "systems") {
		pressAnyKeys(t, newStill(t, 300, filepath.Join(folder, "experiment.toml")), 60)
	}
}

func pressAnyKeys(t *testing.T, run *still, presses int) {
	const hostile = "\x1b]0;pwned\x07\x1b[2J 量子 e\u0301 \r\n"
	run.adjust = func(s *feed.Snapshot) {
		s.Events = []engine.Event{{Step: 2900, Kind: engine.MarkEvent, Text: hostile, By: hostile}}
		s.Status.Controller, s.Status.Device = hostile, hostile
		s.Status.Alarms = []engine.Alarm{{Text: strings.Repeat(hostile, 20), Log: []string{hostile}}}
	}
	keys := []string{"enter", "esc", "up", "down", "left", "right", "space", "home", "end", "tab", "tab", "量"}
	for _, b := range bindings() {
		keys = append(keys, slices.DeleteFunc(b.keys, func(k string) bool { return len(k) > 1 })...)
	}
	r := rand.New(rand.NewPCG(1, uint64(len(run.About().Experiment.TOML()))))
	for _, environ := range [][]string{{"TERM=xterm-256color"}, {"TERM=xterm-256color", "NO_COLOR=1"}} {
		m := open(t, Options{Source: run, Library: fakeLibrary{&stillTape{run: run, length: 3000}}, Environ: environ}, 80, 24)
		for i := range presses {
			if i%10 == 0 {
				m.Update(tea.WindowSizeMsg{Width: r.IntN(150), Height: r.IntN(50)})
			}
			m.keys(keys[r.IntN(len(keys))])
			lines := strings.Split(m.View(), "\n")
			if len(lines) > max(m.size.Height, 1) || slices.ContainsFunc(lines, func(line string) bool { return ansi.StringWidth(line) > m.size.Width }) {
				t.Fatalf("the frame overflows %v:\n%s", m.size, m.View())
			}
			if frame := m.View(); strings.Count(frame, "\x1b") != strings.Count(frame, "\x1b[0") || strings.ContainsAny(frame, "\a\r") ||
				len(environ) > 1 && strings.Contains(frame, "38;") {
				t.Fatalf("the frame has an escape that it should not: %q", frame)
			}
		}
	}
}

// A frame costs the same however long the run is and however much of it is in view.
func BenchmarkFrame(b *testing.B) {
	for _, steps := range []int64{5000, 5_000_000} {
		run := newStill(b, steps, "demo")
		for _, view := range []struct{ name, keys string }{{"latest", ""}, {"whole", "0"}} {
			b.Run(fmt.Sprintf("120x40/%d-steps/%s", steps, view.name), func(b *testing.B) {
				m := open(b, Options{Source: run, Environ: []string{"TERM=xterm-256color", "COLORTERM=truecolor"}}, 120, 40)
				m.keys(view.keys)
				b.ReportAllocs()
				for b.Loop() {
					m.render()
				}
				b.ReportMetric(float64(len(m.frame)), "bytes/frame")
			})
		}
	}
}

// Every level is occupied, which is the most work for the Wigner function.
func BenchmarkFrameAt64Levels(b *testing.B) {
	var qubits strings.Builder
	for i := range 6 {
		fmt.Fprintf(&qubits, "[system.q%d]\nkind = 'qubit'\n", i)
	}
	const rest = "[model]\ndt = 0.01\ninitial = 'mixed'\n[channel.probe]\nkind = 'analog'\n"
	for _, system := range []struct{ name, file string }{
		{"mode", "[system.beam]\nkind = 'mode'\nlevels = 64\n" + rest + "L = '0.01*x'"},
		{"qubits", qubits.String() + rest + "L = 'q0.sz'"},
	} {
		e, err := experiment.Parse(system.name, system.file)
		if err != nil {
			b.Fatal(err)
		}
		run := newStillShots(b, 2000, 0, e)
		for _, size := range []Size{{80, 24}, {120, 40}, {200, 55}} {
			b.Run(fmt.Sprintf("%s/%dx%d", system.name, size.Width, size.Height), func(b *testing.B) {
				m := open(b, Options{Source: run, Environ: []string{"TERM=xterm-256color", "COLORTERM=truecolor"}}, size.Width, size.Height)
				b.ReportAllocs()
				for b.Loop() {
					m.render()
				}
			})
		}
	}
}
