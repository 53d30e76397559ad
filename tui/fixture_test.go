package tui

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/qconsole/qconsole/devices/sim"
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
	"github.com/qconsole/qconsole/plugins/host"
	"github.com/qconsole/qconsole/plugins/lyapunov"
)

var noon = time.Date(2030, 1, 1, 12, 0, 0, 0, time.Local)

// declared returns some of the Lyapunov plugin's parameters, so that the screens do
// not change when it gains another.
func declared() []param.Param {
	return slices.DeleteFunc(lyapunov.Plugin().Params, func(p param.Param) bool {
		return !slices.Contains([]string{"law", "gain", "delta", "target"}, p.Name)
	})
}

// bangBang stands in for the Lyapunov plugin, in this process.
type bangBang struct{ target *quantum.Bloch }

func (b bangBang) Info() engine.ControllerInfo {
	return engine.ControllerInfo{
		Name: "lyapunov", Hash: "0123456789abcdef", Declared: declared(), Target: b.target,
		Params: map[string]any{"law": "switching", "gain": 2.0, "target": []float64{0, 0, 1}},
	}
}

func (bangBang) Step(in engine.Input, _ time.Duration) (float64, error) {
	return math.Copysign(2, in.State.Re), nil
}

// StepAll drives the controls of any other system with slow sines.
func (bangBang) StepAll(in *engine.VectorInput, u []float64, _ time.Duration) error {
	for k := range u {
		u[k] = 0.05 * math.Sin(float64(in.Step)/float64(40+25*k))
	}
	return nil
}

func (bangBang) Close() error  { return nil }
func (bangBang) Log() []string { return nil }

// still is a seeded run that has been stopped, made to look live. It keeps the
// commands that it is sent, and lets a test adjust what it shows.
type still struct {
	*feed.Live
	adjust   func(*feed.Snapshot)
	commands []engine.Command
}

func newStill(t testing.TB, steps int64, preset string, overrides ...string) *still {
	return newStillShots(t, steps, 0, vectors.Experiment(t, preset, overrides...))
}

func newStillShots(t testing.TB, steps, shotSteps int64, e *experiment.Experiment) *still {
	live := feed.NewLive(feed.About{Experiment: e, Recording: "/data/run.qrec", ShotSteps: shotSteps})
	var law bangBang
	if e.Model != nil {
		law.target = &quantum.Bloch{Z: 1}
	}
	session, err := engine.New(engine.Config{
		Experiment: e, Device: sim.New(e, 4), Steps: steps, ShotSteps: shotSteps, Sinks: []engine.Sink{live},
		Launch: func(context.Context, engine.Launch) (engine.Controller, error) { return law, nil },
	})
	if err == nil {
		live.Attach(session)
		err = session.Run(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	return &still{Live: live, adjust: func(*feed.Snapshot) {}}
}

func (s *still) Snapshot(view feed.View, dst *feed.Snapshot) {
	s.Live.Snapshot(view, dst)
	dst.Status.Ended, dst.Status.Started = false, noon.Add(-42*time.Second)
	dst.Status.Timing = engine.Timing{Rate: 300, P99: 41 * time.Microsecond}
	s.adjust(dst)
}

func (s *still) Do(_ context.Context, c engine.Command) error {
	s.commands = append(s.commands, c)
	return nil
}

// stillTape plays a still back.
type stillTape struct {
	run          *still
	head, length int64
	closed       bool
}

func (t *stillTape) About() feed.About { return t.run.About() }
func (t *stillTape) Length() int64     { return t.length }
func (t *stillTape) Wind(step int64)   { t.head = step }
func (t *stillTape) Close() error      { t.closed = true; return nil }

func (t *stillTape) Snapshot(view feed.View, dst *feed.Snapshot) {
	t.run.Snapshot(view, dst)
	dst.Status.Step = t.head
}

type fakeLibrary struct{ tape *stillTape }

func (s fakeLibrary) Open(string) (feed.Tape, error) { return s.tape, nil }

func (fakeLibrary) List() ([]feed.Listing, error) {
	return []feed.Listing{
		{Name: "run.qrec", Experiment: "demo", Device: "sim", Controller: "lyapunov", Started: noon, Steps: 4000, Bytes: 130_000},
		{Name: "b.qrec", Experiment: "demo", Device: "sim", Controller: "lyapunov", Started: noon, Steps: 12_604, Bytes: 400_000},
		{Name: "a.qrec", Experiment: "dp-energy", Device: "sim", Controller: "dp", Started: noon.Add(-time.Hour), Steps: 900, Bytes: 60_000, Finished: true},
		{Name: "notes.qrec", Problem: "notes.qrec is not a recording"},
	}, nil
}

func catalogue(context.Context) []host.Entry {
	p := lyapunov.Plugin()
	return []host.Entry{
		{Plugin: host.Plugin{Name: p.Name}, Description: host.Description{Summary: p.Summary, Params: declared()}},
		{Plugin: host.Plugin{Name: "mine"}, Err: errors.New("it is not executable")},
	}
}

// open returns a screen of the given size, which keys then drives.
func open(t testing.TB, o Options, width, height int) *model {
	o.Catalogue = catalogue
	m := newModel(t.Context(), o)
	m.now = noon
	m.Update(tea.WindowSizeMsg{Width: width, Height: height})
	return m
}

var namedKeys = map[string]tea.KeyType{
	"enter": tea.KeyEnter, "esc": tea.KeyEsc, "up": tea.KeyUp, "down": tea.KeyDown, "left": tea.KeyLeft, "right": tea.KeyRight,
	"space": tea.KeySpace, "ctrl+u": tea.KeyCtrlU, "ctrl+x": tea.KeyCtrlX, "home": tea.KeyHome, "end": tea.KeyEnd, "tab": tea.KeyTab,
}

// keys presses the keys named, and runs what each starts to its end. It
// reports whether one of them quit.
func (m *model) keys(names string) (quit bool) {
	for name := range strings.FieldsSeq(names) {
		key := tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune(name)}
		if named, ok := namedKeys[name]; ok {
			key = tea.KeyMsg{Type: named}
		}
		quit = m.deliver(key) || quit
	}
	return quit
}

func (m *model) deliver(msg tea.Msg) (quit bool) {
	var cmds []tea.Cmd
	switch msg := msg.(type) {
	case tea.QuitMsg:
		return true
	case tea.BatchMsg:
		cmds = msg
	default:
		if _, cmd := m.Update(msg); cmd != nil {
			cmds = []tea.Cmd{cmd}
		}
	}
	for _, cmd := range cmds {
		quit = m.deliver(cmd()) || quit
	}
	return quit
}
