package tui

import (
	"context"
	"math"
	"sync/atomic"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

// smoother is the state of a tape's smoothed overlay.
type smoother struct {
	shown, ready bool
	cancel       context.CancelFunc // while it is being worked out
	progress     atomic.Uint64      // the bits of a fraction
}

func (s *smoother) working() bool     { return s.shown && !s.ready }
func (s *smoother) fraction() float64 { return math.Float64frombits(s.progress.Load()) }

func (s *smoother) stop() {
	if s.cancel != nil {
		s.cancel()
	}
}

// toggleSmoothed shows or hides the overlay, and has it worked out the first time.
func (m *model) toggleSmoothed() tea.Cmd {
	s, tape := &m.player.smoother, m.source.(feed.Smoother)
	s.shown = !s.shown
	if s.ready || s.cancel != nil {
		return nil
	}
	ctx, cancel := context.WithCancel(m.ctx)
	s.cancel = cancel
	return func() tea.Msg {
		defer cancel()
		err := tape.Smooth(ctx, func(fraction float64) { s.progress.Store(math.Float64bits(fraction)) })
		abandoned := ctx.Err() != nil
		return resultMsg(func(m *model) {
			s.cancel, s.ready, s.shown = nil, err == nil, s.shown && err == nil
			if err != nil && !abandoned {
				m.notify(draw.Warning, err.Error())
			}
		})
	}
}

func (m *model) showsSmoothed() bool { return m.player != nil && m.player.smoother.shown }

// smoothed returns an observable's smoothed line, if that is on show.
func (m *model) smoothed(index int) []float64 {
	if !m.showsSmoothed() {
		return nil
	}
	return m.curve(feed.Smoothed, index, 1, 1).mean
}
