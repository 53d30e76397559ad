package tui

import (
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

// scope is a set of the places in which a key acts.
type scope uint

const (
	inLive scope = 1 << iota
	inReplay
	inPicker
	inBrowser
	inList // the help and the event log
	inPrompt
	inParams

	inPanels   = inLive | inReplay
	inLists    = inPicker | inBrowser | inList
	inForms    = inPrompt | inParams
	everywhere = inPanels | inLists | inForms
)

// binding is a row of the one table behind dispatch, hints, help and the docs.
type binding struct {
	scopes scope
	keys   []string // as bubbletea names them
	label  string
	help   string // short enough for two columns at a width of 80
	// act is told which of the keys was pressed.
	act func(m *model, key int) tea.Cmd
	// offered, if set, says whether the key exists on this console at all.
	offered func(*model) bool
	// hint, if set, returns a word for the foot of the screen, or "" for none.
	hint       func(*model) string
	changesRun bool // so it is hidden from watchers
	rank       int  // hints of higher rank are dropped first in a narrow window
}

func key(scopes scope, label, help string, act func(*model, int) tea.Cmd, keys ...string) binding {
	if len(keys) == 0 {
		keys = []string{label}
	}
	return binding{scopes: scopes, keys: keys, label: label, help: help, act: act}
}

// commandKey is a key that changes the run.
func commandKey(scopes scope, label, help string, act func(*model, int) tea.Cmd, keys ...string) binding {
	b := key(scopes, label, help, act, keys...)
	b.changesRun = true
	return b
}

func (b binding) hinted(rank int, word string, when ...func(*model) bool) binding {
	b.rank, b.hint = rank, func(m *model) string {
		if slices.ContainsFunc(when, func(holds func(*model) bool) bool { return !holds(m) }) {
			return ""
		}
		return word
	}
	return b
}

func (b binding) hintedBy(rank int, word func(*model) string) binding {
	b.rank, b.hint = rank, word
	return b
}

func (b binding) only(offered func(*model) bool) binding {
	b.offered = offered
	return b
}

func send(verb engine.Verb) func(*model, int) tea.Cmd {
	return func(m *model, _ int) tea.Cmd { return m.command(engine.Command{Verb: verb}) }
}

// do and doWith adapt an action that starts no background work.
func do(act func(*model)) func(*model, int) tea.Cmd {
	return doWith(func(m *model, _ int) { act(m) })
}

func doWith(act func(m *model, key int)) func(*model, int) tea.Cmd {
	return func(m *model, key int) tea.Cmd {
		act(m, key)
		return nil
	}
}

func start(act func(*model) tea.Cmd) func(*model, int) tea.Cmd {
	return func(m *model, _ int) tea.Cmd { return act(m) }
}

// sign maps the first of a pair of keys to −1 and the second to +1.
func sign(key int) int { return 2*(key%2) - 1 }

// formKeys are the keys that may open a form, in which d is text.
const formKeys = "gmpS"

func bindings() []binding {
	var (
		live       = func(m *model) bool { return m.console != nil }
		remote     = func(m *model) bool { return m.options.Remote != nil }
		hardware   = func(m *model) bool { return m.liveStatus().Hardware }
		armed      = func(m *model) bool { return m.liveStatus().Armed }
		disarmed   = func(m *model) bool { return !m.liveStatus().Armed }
		steppable  = func(m *model) bool { return m.liveStatus().Paused && !m.liveStatus().Hardware }
		preparing  = func(m *model) bool { return m.liveStatus().Preparing != nil }
		shadowed   = func(m *model) bool { return m.liveStatus().Shadow != nil }
		notHolder  = func(m *model) bool { return m.liveStatus().Operator != m.actor().Name }
		choosing   = func(m *model) bool { return len(m.dialog.(*paramEditor).choices()) > 0 }
		simulated  = func(m *model) bool { return !m.liveStatus().Hardware }
		manyParts  = func(m *model) bool { return len(m.state.parts) > 1 }
		picked     = func(m *model) bool { return m.picked >= 0 }
		hasShots   = func(m *model) bool { return m.about.ShotSteps > 0 }
		smoothable = func(m *model) bool { _, can := m.source.(feed.Smoother); return can }
		hasLibrary = func(m *model) bool { return m.options.Library != nil }
	)
	return []binding{
		commandKey(everywhere, "ctrl+x", "disarm, even while typing", send(engine.Disarm)).only(live).
			hinted(0, "disarm", hardware, armed, func(m *model) bool { return m.scope()&inForms != 0 }),
		commandKey(inPanels|inLists, "d", "disarm: the safe output", send(engine.Disarm)).only(live).hinted(0, "disarm", hardware, armed),
		commandKey(inLive, "A", "arm", send(engine.Arm)).hinted(0, "arm", disarmed),
		commandKey(inPanels, "a", "acknowledge the alarms", send(engine.Acknowledge)).only(live),
		commandKey(inLive, "t", "take the controls", send(engine.Take)).only(remote).hinted(1, "take controls", notHolder),
		commandKey(inLive, "space", "pause or resume", start((*model).togglePause), " ").hintedBy(2, (*model).pauseHint),
		commandKey(inLive, "s", "single step, when paused", send(engine.SingleStep)).hinted(2, "step", steppable),
		commandKey(inLive, "x", "cancel a preparation", send(engine.Cancel)).hinted(1, "cancel", preparing),
		commandKey(inLive, "P", "promote the shadow", send(engine.Promote)).hinted(1, "promote", shadowed),
		commandKey(inLive, "c", "pick a controller", start((*model).pick)).hinted(3, "controller"),
		commandKey(inLive, "p", "edit the law or the model", do((*model).tune)).hinted(4, "parameters"),
		commandKey(inLive, "r", "re-prepare the state", send(engine.Reprepare)).
			hinted(8, "re-prepare", func(m *model) bool { return !hasShots(m) }),
		commandKey(inLive, "m", "mark this moment", do((*model).askMark)).hinted(9, "mark"),
		commandKey(inLive, "< >", "simulate slower, faster", func(m *model, key int) tea.Cmd {
			return m.command(engine.Command{Verb: engine.Speed, Factor: [...]float64{0.5, 2}[key]})
		}, "<", ">").only(simulated).hinted(8, "speed"),
		commandKey(inLive, "S", "stop the run", do((*model).askStop)).hinted(8, "stop", remote),

		key(inReplay, "space", "play or pause", do(func(m *model) { m.player.toggle() }), " ").hintedBy(2, (*model).playHint),
		key(inReplay, "← →", "seek", doWith(func(m *model, key int) {
			m.player.seek(m.player.head + float64(int64(sign(key))*max(m.window.steps()/20, 1)))
		}), "left", "right").hinted(3, "seek"),
		key(inReplay, ", .", "one step back, forward", doWith(func(m *model, key int) {
			m.player.stopAt(int64(m.player.head) + int64(sign(key)))
		}), ",", ".").hinted(5, "step"),
		key(inReplay, "pgup pgdn", "one screen back, forward", doWith(func(m *model, key int) {
			m.player.seek(m.player.head + float64(int64(sign(key))*m.window.steps()))
		}), "pgup", "pgdown"),
		key(inReplay, "home end", "go to the start, the end", doWith(func(m *model, key int) {
			m.player.seek(float64(int64(key) * m.player.tape.Length()))
		}), "home", "end"),
		key(inReplay, "[ ]", "previous, next event", doWith(func(m *model, key int) { m.jump(sign(key)) }), "[", "]").hinted(5, "event"),
		key(inReplay, "< >", "slower, faster", doWith(func(m *model, key int) {
			m.player.scaleSpeed([...]float64{0.5, 2}[key])
		}), "<", ">").hinted(4, "speed"),
		key(inReplay, "g", "go to a step or a time", do((*model).askWhere)).hinted(9, "go to"),
		key(inReplay, "s", "overlay the smoothed trace", start((*model).toggleSmoothed)).only(smoothable).hinted(5, "smooth"),

		key(inPanels, "+ -", "zoom in, out", doWith(func(m *model, key int) { m.zoomBy(sign(key)) }), "+", "-", "=", "_").hinted(7, "zoom"),
		key(inPanels, "0", "the whole run, and back", do(func(m *model) { m.toggleStretch(wholeRun) })).hinted(9, "whole run"),
		key(inPanels, "o", "one shot, and back", do(func(m *model) { m.toggleStretch(oneShot) })).only(hasShots).hinted(6, "shots"),
		key(inPanels, "1-4", "one panel alone, and back", doWith((*model).showAlone), "1", "2", "3", "4").hinted(10, "panel"),
		key(inPanels, "5", "the spectra, and back", do(func(m *model) { m.showAlone(int(spectrumPanel - statePanel)) })).hinted(6, "spectra"),
		key(inPanels, "tab", "pick a trace", doWith(func(m *model, key int) { m.pickTrace(sign(key)) }), "shift+tab", "tab").hinted(7, "trace"),
		key(inPanels, "v", "hide or show that trace", do((*model).toggleHidden)).hinted(2, "hide/show", picked),
		key(inPanels, "n", "the next subsystem", do(func(m *model) { m.state.next() })).only(manyParts).hinted(5, "subsystem"),
		key(inPanels, "h j k l", "turn the sphere", doWith((*model).turnSphere), "h", "l", "j", "k"),
		key(inLive, "arrows", "turn the sphere", doWith((*model).turnSphere), "left", "right", "down", "up"),
		key(inPanels, "e", "the event log", do(func(m *model) { m.dialog = &eventLog{} })).hinted(11, "events"),
		key(inPanels, "b", "browse the recordings", start((*model).browse)).only(hasLibrary).hinted(12, "recordings"),
		key(inPanels, "?", "this help", do(func(m *model) { m.dialog = &help{} })).hinted(1, "help"),

		key(inLists, "↑ ↓", "move", doWith(moveBy(1)), "up", "down", "k", "j").hinted(3, "move"),
		key(inLists, "pgup pgdn", "move by ten", doWith(moveBy(10)), "pgup", "pgdown"),
		key(inParams, "↑ ↓", "move", doWith(moveBy(1)), "up", "down", "shift+tab", "tab").hinted(3, "move"),
		key(inParams, "← → space", "previous, next choice", doWith(func(m *model, key int) {
			m.dialog.(*paramEditor).cycle(sign(min(key, 1)))
		}), "left", "right", " ").only(choosing).hinted(2, "choose"),
		commandKey(inPicker, "enter", "swap it in", startPicked(engine.Swap)).hinted(1, "swap in"),
		commandKey(inPicker, "s", "run it as the shadow", startPicked(engine.Shadow)).hinted(2, "shadow"),
		commandKey(inPicker, "p", "edit its parameters first", do(func(m *model) { m.dialog.(*picker).edit(m) })).hinted(2, "parameters"),
		key(inBrowser, "enter", "replay it", do(func(m *model) { m.dialog.(*browser).open(m) })).hinted(1, "replay"),
		key(inForms, "enter", "accept", start(func(m *model) tea.Cmd { return m.dialog.(form).submit(m) })).hinted(1, "accept"),
		key(inForms, "ctrl+u", "clear the line", do(func(m *model) { m.dialog.(form).field().input.SetValue("") })).hinted(4, "clear"),

		key(everywhere, "esc", "go back", start((*model).back)).hinted(1, "back", (*model).canGoBack),
		key(inPanels|inLists, "q", "quit; over SSH, detach", start((*model).quit)).hintedBy(1, (*model).quitHint),
		key(everywhere, "ctrl+c", "quit, even while typing", start(func(*model) tea.Cmd { return tea.Quit })),
	}
}

func (m *model) baseScope() scope {
	if m.player != nil {
		return inReplay
	}
	return inLive
}

func (m *model) scope() scope {
	if m.dialog != nil {
		return m.dialog.scope()
	}
	return m.baseScope()
}

// active returns the bindings that act now.
func (m *model) active() []binding {
	return slices.DeleteFunc(bindings(), func(b binding) bool { return b.scopes&m.scope() == 0 || b.offered != nil && !b.offered(m) })
}

func (m *model) press(msg tea.KeyMsg) tea.Cmd {
	typing, isForm := m.dialog.(form)
	if msg.Type == tea.KeyRunes && !msg.Paste && len(msg.Runes) > 1 && !isForm {
		// Keys typed quickly arrive together. Pasted text is never taken for keys.
		first, rest := msg, msg
		first.Runes, rest.Runes = msg.Runes[:1], msg.Runes[1:]
		return tea.Batch(m.press(first), m.press(rest))
	}
	if msg.Type != tea.KeyRunes || !isForm && !msg.Paste {
		for _, b := range m.active() {
			if i := slices.Index(b.keys, msg.String()); i >= 0 {
				m.flash = flash{} // it answered an earlier key
				return b.act(m, i)
			}
		}
	}
	if isForm {
		typing.field().edit(msg)
	}
	return nil
}

func (m *model) drawHints(row draw.Rect) {
	var hints []segment
	for _, b := range m.active() {
		if b.hint == nil || b.changesRun && m.actor().Watch {
			continue
		}
		if word := b.hint(m); word != "" {
			hints = append(hints, seg(b.rank, draw.S(draw.Bold, b.label), draw.S(draw.Muted, " "+word)))
		}
	}
	row = row.Inset(1, 0)
	m.grid.Text(row, fit(hints, "  ", row.W)...)
}
