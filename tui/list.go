package tui

import "github.com/qconsole/qconsole/tui/internal/draw"

// mover is a dialog that the arrow keys move through.
type mover interface{ move(m *model, down int) }

// cursor is the chosen row of a list that may be longer than its area.
type cursor struct{ at, top int }

func (c *cursor) moveWithin(down, length int) { c.at = max(min(c.at+down, length-1), 0) }

// rows scrolls to keep the cursor in view, and calls drawRow for each visible
// item with its place, after the pointer, and the attribute to add to its inks.
func (c *cursor) rows(g *draw.Grid, area draw.Rect, length int, drawRow func(i int, row draw.Rect, chosen draw.Ink)) {
	c.moveWithin(0, length)
	c.top = min(max(c.top, c.at+1-area.H), c.at)
	for i := c.top; i < min(length, c.top+area.H); i++ {
		pointer, row := area.Row(i - c.top).SplitX(2)
		chosen := draw.Plain
		if i == c.at {
			chosen = draw.Bold
			g.Text(pointer, draw.S(draw.Bold, "▸"))
		}
		drawRow(i, row, chosen)
	}
}

// dialogBox draws a dialog's frame in the middle of an area, which it dims,
// and returns the inside.
func (m *model) dialogBox(area draw.Rect, width, rows int, title string) draw.Rect {
	if width > area.W-12 { // a sliver of panel on either side would only be noise
		width = area.W
	}
	frame := area.Centre(width, rows+2)
	m.grid.Dim(area)
	m.grid.Fill(frame.Inset(-1, 0), ' ', draw.Plain)
	return m.grid.Box(frame, draw.Plain, draw.S(draw.Bold, title)).Inset(1, 0)
}
