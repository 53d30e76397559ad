package tui

import (
	"errors"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/qconsole/qconsole/engine"
)

// What the keys of keys.go do, where that takes more than a line.

func (m *model) togglePause() tea.Cmd {
	verb := engine.Pause
	if m.snapshot.Status.Paused {
		verb = engine.Resume
	}
	return m.command(engine.Command{Verb: verb})
}

func (m *model) pauseHint() string {
	if m.snapshot.Status.Paused {
		return "resume"
	}
	return "pause"
}

func (m *model) playHint() string {
	switch {
	case m.player.atEnd():
		return "again"
	case m.player.playing:
		return "pause"
	}
	return "play"
}

func (m *model) askMark() {
	m.ask("mark", "A note for the charts and the recording.", func(note string) (tea.Cmd, error) {
		return m.command(engine.Command{Verb: engine.Mark, Text: strings.TrimSpace(note)}), nil
	})
}

func (m *model) askStop() {
	const question = `This ends the run for everyone. Type "stop" to confirm, or press esc to let it go on.`
	m.ask("stop the run", question, func(answer string) (tea.Cmd, error) {
		if !strings.EqualFold(strings.TrimSpace(answer), "stop") {
			return nil, errors.New(question)
		}
		return m.command(engine.Command{Verb: engine.Stop}), nil
	})
}

func (m *model) askWhere() {
	m.ask("go to", "A step, such as 1200, or a time, such as 4.0 or t=4.", func(where string) (tea.Cmd, error) { return nil, m.goTo(where) })
}

func (m *model) showAlone(key int) {
	if chosen := statePanel + panel(key); m.alone != chosen {
		m.alone = chosen
	} else {
		m.alone = allPanels
	}
}

func (m *model) turnSphere(key int) {
	const degrees = 10
	if turn := float64(degrees * sign(key)); key < 2 {
		m.camera.turn(-turn, 0)
	} else {
		m.camera.turn(0, -turn)
	}
}

func startPicked(verb engine.Verb) func(*model, int) tea.Cmd {
	return func(m *model, _ int) tea.Cmd { return m.dialog.(*picker).start(m, verb) }
}

func moveBy(rows int) func(*model, int) {
	return func(m *model, key int) { m.dialog.(mover).move(m, rows*sign(key)) }
}

func (m *model) canGoBack() bool {
	return m.source != nil && (m.dialog != nil || m.picked >= 0 || m.alone != allPanels || m.player != nil && m.player.owned)
}

// back undoes one level: a dialog, a picked trace, a panel alone, or a replay from the browser.
func (m *model) back() tea.Cmd {
	editor, editing := m.dialog.(*paramEditor)
	switch {
	case !m.canGoBack():
	case editing:
		m.dialog = editor.parent
	case m.dialog != nil:
		m.dialog = nil
	case m.picked >= 0:
		m.picked = -1
	case m.alone != allPanels:
		m.alone = allPanels
	default:
		if m.show(m.options.Source, false); m.source == nil {
			return m.browse()
		}
	}
	return nil
}

// quit closes a dialog first, so that the key that leaves a list does not end
// the run behind it.
func (m *model) quit() tea.Cmd {
	if m.dialog != nil && m.source != nil {
		return m.back()
	}
	return tea.Quit
}

func (m *model) quitHint() string {
	switch {
	case m.dialog != nil && m.source != nil:
		return ""
	case m.options.Remote != nil:
		return "detach"
	}
	return "quit"
}
