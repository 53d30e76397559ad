package tui

import (
	"fmt"
	"path/filepath"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

// browser lists the recordings, to replay one. The live run does not notice.
type browser struct {
	cursor
	listings []feed.Listing
	notice   string // in place of the list
}

func (m *model) browse() tea.Cmd {
	b, library := &browser{notice: "Reading the recordings…"}, m.options.Library
	m.dialog = b
	return func() tea.Msg {
		listings, err := library.List()
		return resultMsg(func(*model) {
			b.listings, b.notice = listings, "There are no recordings yet. Every run makes one: try qconsole run."
			if err != nil {
				b.notice = err.Error()
			}
		})
	}
}

func (*browser) scope() scope              { return inBrowser }
func (b *browser) move(_ *model, down int) { b.moveWithin(down, len(b.listings)) }

func (b *browser) open(m *model) {
	if len(b.listings) == 0 {
		return
	}
	tape, err := m.options.Library.Open(b.listings[b.at].Name)
	if err != nil {
		m.notify(draw.Warning, err.Error())
		return
	}
	m.dialog = nil
	m.show(tape, true)
}

func (b *browser) draw(m *model, area draw.Rect) {
	g := &m.grid
	inside := g.Box(area, draw.Frame, draw.S(draw.Bold, "recordings")).Inset(1, 0)
	if len(b.listings) == 0 {
		g.Paragraph(inside.Inset(2, 1), draw.Muted, b.notice)
		return
	}
	// The last column, the file's name, shows in a window wide enough for it.
	columns := func(row draw.Rect, ink draw.Ink, started, experiment, controller, steps, size, rest string) {
		for i, cell := range []string{started, experiment, controller, fmt.Sprintf("%11s", steps), fmt.Sprintf("%7s", size)} {
			var place draw.Rect
			place, row = row.SplitX([...]int{18, 13, 12, 12, 9}[i])
			place.W--
			g.Text(place, draw.S(ink, cell))
		}
		g.Text(row, draw.S(draw.Muted, rest))
	}
	heading, inside := inside.SplitY(1)
	list, detail := inside.SplitY(inside.H - 2)
	_, heading = heading.SplitX(2)
	columns(heading, draw.Muted, "started", "experiment", "controller", "steps", "size", "state")
	b.rows(g, list, len(b.listings), func(i int, row draw.Rect, chosen draw.Ink) {
		l := b.listings[i]
		if l.Problem != "" {
			g.Text(row, draw.S(draw.Fault|chosen, "✗ "+l.Name))
			return
		}
		rest := m.recordingState(l)
		if row.W > 106 {
			rest = fmt.Sprintf("%-12s%s", rest, l.Name)
		}
		started, size := l.Started.Local().Format("2006-01-02 15:04"), scaled(float64(l.Bytes), "B")
		columns(row, chosen, started, l.Experiment, l.Controller, grouped(l.Steps), size, rest)
	})
	if l := b.listings[b.at]; l.Problem != "" {
		g.Paragraph(detail, draw.Plain, l.Problem)
	} else {
		g.Text(detail.Row(1), draw.S(draw.Muted, l.Name+" on "+l.Device))
	}
}

func (m *model) recordingState(l feed.Listing) string {
	switch {
	case l.Finished:
		return "finished"
	case l.Live, m.console != nil && filepath.Base(m.console.About().Recording) == l.Name:
		return "live"
	}
	return "unfinished"
}
