package tui

import (
	"context"
	"errors"
	"sync"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

// commandOrder makes commands reach the run in the order of their keys.
type commandOrder struct {
	mu   sync.Mutex
	last chan struct{} // closed when the commands so far are done; nil before the first
}

// next returns a channel to wait on before sending a command, which is nil if
// there is nothing to wait for, and one to close afterwards.
func (o *commandOrder) next(verb engine.Verb) (before <-chan struct{}, done chan struct{}) {
	o.mu.Lock()
	defer o.mu.Unlock()
	select {
	case <-o.last:
	default:
		before = o.last
	}
	done = make(chan struct{})
	switch verb {
	case engine.Swap, engine.Tune, engine.Shadow, engine.Promote: // nothing waits for a controller to prepare
	default:
		o.last = done
	}
	return before, done
}

// command starts sending a command to the live run, and returns a tea.Cmd that
// waits for the result. It is safe to call while the model is being updated.
func (m *model) command(c engine.Command) tea.Cmd {
	c.By = m.actor()
	ctx := m.ctx
	if c.Verb == engine.Disarm {
		ctx = context.WithoutCancel(ctx) // leaving the screen must not withdraw it
	}
	before, done := m.order.next(c.Verb)
	send := catchPanics(func() tea.Msg {
		defer close(done)
		if before != nil {
			if c.Verb == engine.Disarm {
				_ = m.console.Do(ctx, c) // now, and again in its turn in case it overtook an Arm
			}
			<-before
		}
		err := m.console.Do(ctx, c)
		if failed := new(engine.LaunchError); errors.As(err, &failed) && !fault.IsInput(err) {
			return nil // the alarm already shows it
		}
		return resultMsg(func(m *model) { m.report(err) })
	})
	result := make(chan tea.Msg, 1)
	go func() { result <- send() }()
	return func() tea.Msg { return <-result }
}

// report shows why a command failed. Success shows as the command's own event.
func (m *model) report(err error) {
	switch {
	case err == nil:
		m.flash = flash{}
	case errors.Is(err, engine.ErrNotHolder):
		m.notify(draw.Warning, m.liveStatus().Operator+" has the controls: press t to take them")
	default:
		m.notify(draw.Warning, err.Error())
	}
}
