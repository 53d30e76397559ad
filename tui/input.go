package tui

import (
	"slices"
	"strings"
	"sync"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/internal/fault"
)

// maxQueuedKeys bounds what a client can pile up behind a busy model.
const maxQueuedKeys = 4096

// inputLoop is the tea.Model that bubbletea runs. It hands each message to the
// real model on another goroutine, one at a time, and acts itself on the keys
// that disarm and quit. Those then work even while the model is stuck drawing,
// seeking in a recording or reading a disk.
type inputLoop struct {
	modelMu sync.Mutex // held while the model is in use
	model   *model

	queue  []tea.Msg // the model is working on the first
	frame  string
	typing bool  // whether a form was open after the last update
	err    error // a panic in the model or in its background work
}

// updatedMsg says that the model has dealt with the first message in the queue.
type updatedMsg struct {
	frame  string
	typing bool
	cmd    tea.Cmd
}

// panicMsg ends the screen with an error.
type panicMsg struct{ err error }

func (l *inputLoop) Init() tea.Cmd { return catchPanics(l.model.Init()) }
func (l *inputLoop) View() string  { return l.frame }

func (l *inputLoop) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	switch msg := msg.(type) {
	case updatedMsg:
		l.frame, l.typing, l.queue = msg.frame, msg.typing, l.queue[1:]
		return l, tea.Batch(catchPanics(msg.cmd), l.updateModel())
	case panicMsg:
		l.err = msg.err
		return l, tea.Quit
	case tea.KeyMsg:
		return l, l.press(msg)
	case tea.WindowSizeMsg:
		if len(l.queue) > 1 { // only the latest size matters
			l.queue = append(l.queue[:1], slices.DeleteFunc(l.queue[1:], is[tea.WindowSizeMsg])...)
		}
	}
	return l, l.enqueue(msg)
}

func is[T any](msg tea.Msg) bool {
	_, ok := msg.(T)
	return ok
}

func (l *inputLoop) press(key tea.KeyMsg) tea.Cmd {
	if key.Type == tea.KeyCtrlC {
		return tea.Quit
	}
	var disarm tea.Cmd
	if key.Type == tea.KeyCtrlX {
		key.Alt = false // just after Esc, it arrives as Alt-Ctrl-X
	}
	if l.model.console != nil && l.disarms(key) {
		disarm = l.model.command(engine.Command{Verb: engine.Disarm})
		// If other keys come first, one may arm, so the model disarms again after it.
		if len(key.Runes) <= 1 && !slices.ContainsFunc(l.queue, is[tea.KeyMsg]) {
			return disarm
		}
	}
	if len(l.queue) >= maxQueuedKeys {
		l.queue = append(l.queue[:1], slices.DeleteFunc(l.queue[1:], is[tea.KeyMsg])...) // the oldest go
	}
	return tea.Batch(disarm, l.enqueue(key))
}

// disarms reports whether a key is sure to mean disarm. A d might be text if a
// form is open, or if a key that is still queued may open one.
func (l *inputLoop) disarms(key tea.KeyMsg) bool {
	if key.Type == tea.KeyCtrlX {
		return true
	}
	before, _, found := strings.Cut(letters(key), "d")
	if !found {
		return false
	}
	typing := l.typing
	for _, msg := range l.queue {
		if queued, ok := msg.(tea.KeyMsg); ok {
			typing = typing && queued.Type != tea.KeyEsc || strings.ContainsAny(letters(queued), formKeys)
		}
	}
	return !typing && !strings.ContainsAny(before, formKeys)
}

// letters returns the plain keys in a message, which has several if they were
// typed quickly.
func letters(key tea.KeyMsg) string {
	if key.Type != tea.KeyRunes || key.Paste || key.Alt {
		return ""
	}
	return string(key.Runes)
}

func (l *inputLoop) enqueue(msg tea.Msg) tea.Cmd {
	l.queue = append(l.queue, msg)
	if len(l.queue) > 1 {
		return nil
	}
	return l.updateModel()
}

// updateModel starts the model on the first message in the queue.
func (l *inputLoop) updateModel() tea.Cmd {
	if len(l.queue) == 0 {
		return nil
	}
	m, msg := l.model, l.queue[0]
	return catchPanics(func() tea.Msg {
		l.modelMu.Lock()
		defer l.modelMu.Unlock()
		if m.ctx.Err() != nil {
			return nil
		}
		_, cmd := m.Update(msg)
		return updatedMsg{frame: m.frame, typing: m.scope()&inForms != 0, cmd: cmd}
	})
}

// close waits for the model, whose context must have ended, and closes its tape.
func (l *inputLoop) close() {
	l.modelMu.Lock()
	defer l.modelMu.Unlock()
	if l.model != nil {
		l.model.closeTape()
	}
}

// catchPanics turns a panic in a command, or in those that it batches, into a
// panicMsg. bubbletea's own handler would print it on the process's stdout.
func catchPanics(cmd tea.Cmd) tea.Cmd {
	if cmd == nil {
		return nil
	}
	return func() (msg tea.Msg) {
		if err := fault.Catch(func() { msg = cmd() }); err != nil {
			return panicMsg{err}
		}
		if batch, ok := msg.(tea.BatchMsg); ok {
			for i := range batch {
				batch[i] = catchPanics(batch[i])
			}
		}
		return msg
	}
}
