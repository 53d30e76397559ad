package tui

import (
	"context"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

const (
	frameInterval = 50 * time.Millisecond
	flashTime     = 6 * time.Second
)

// model is one terminal's view of a run.
type model struct {
	ctx     context.Context
	options Options
	console feed.Console // the live run, even while a recording is shown; or nil
	source  feed.Source  // what is shown; nil in the browser with nothing behind it
	player  *player      // if the source is a tape
	subject

	now      time.Time
	snapshot feed.Snapshot // the charts' columns, and the status
	instant  feed.Snapshot // the single step that the readouts show
	live     feed.Snapshot // the live run's status, while a recording is shown

	size   Size
	window window
	camera camera
	alone  panel  // the one that fills the screen, if any
	dialog dialog // over the panels, if any
	flash  flash
	order  commandOrder

	grid  draw.Grid
	frame string
}

// dialog is something that covers the panels and has keys of its own.
type dialog interface {
	scope() scope
	draw(m *model, area draw.Rect)
}

// flash answers an action, on the event line, for a few seconds.
type flash struct {
	ink   draw.Ink
	text  string
	until time.Time
}

// tickMsg asks for the next frame.
type tickMsg time.Time

// resultMsg brings the result of background work back to the model.
type resultMsg func(*model)

func newModel(ctx context.Context, o Options) *model {
	m := &model{ctx: ctx, options: o, now: time.Now(), camera: defaultCamera}
	m.grid.Theme = draw.NewTheme(o.Environ, o.ASCII)
	m.console, _ = o.Source.(feed.Console)
	m.show(o.Source, false)
	return m
}

// show puts a source on the screen. A tape that the model owns, it also closes.
func (m *model) show(source feed.Source, owned bool) {
	m.closeTape()
	m.source, m.window, m.snapshot, m.instant = source, window{}, feed.Snapshot{}, feed.Snapshot{}
	m.subject = subject{}
	if source != nil {
		m.subject = newSubject(source.About())
	}
	if tape, ok := source.(feed.Tape); ok {
		m.player = newPlayer(tape, owned, m.ownRate)
	}
}

func (m *model) closeTape() {
	if m.player == nil {
		return
	}
	m.player.smoother.stop()
	if m.player.owned {
		_ = m.player.tape.Close() // it was only read
	}
	m.player = nil
}

func (m *model) Init() tea.Cmd {
	first := func() tea.Msg { return tickMsg(time.Now()) }
	if m.source == nil {
		return tea.Batch(first, m.browse())
	}
	return first
}

func (m *model) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	var cmd tea.Cmd
	switch msg := msg.(type) {
	case tickMsg:
		m.advance(time.Time(msg))
		m.render()
		return m, m.nextFrame()
	case tea.WindowSizeMsg:
		m.size = Size(msg)
	case tea.KeyMsg:
		cmd = m.press(msg)
	case resultMsg:
		msg(m)
	default:
		return m, nil
	}
	m.render()
	return m, cmd
}

func (m *model) View() string { return m.frame }

func (m *model) advance(now time.Time) {
	if m.player != nil {
		m.player.play(now.Sub(m.now))
	}
	m.now = now
}

func (m *model) nextFrame() tea.Cmd {
	if m.console != nil && m.liveStatus().Ended {
		return tea.Quit
	}
	wait := frameInterval
	if remote := m.options.Remote; remote != nil && remote.Pace != nil {
		wait = max(wait, remote.Pace(len(m.frame)))
	}
	return tea.Tick(wait, func(t time.Time) tea.Msg { return tickMsg(t) })
}

// liveStatus returns the live run's status, whatever is being shown.
func (m *model) liveStatus() *engine.Status {
	if m.player != nil {
		return &m.live.Status
	}
	return &m.snapshot.Status
}

func (m *model) actor() engine.Actor {
	if m.options.Remote != nil {
		return m.options.Remote.Actor
	}
	return engine.Actor{}
}

func (m *model) notify(ink draw.Ink, text string) { m.flash = flash{ink, text, m.now.Add(flashTime)} }
