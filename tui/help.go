package tui

import (
	"github.com/qconsole/qconsole/tui/internal/draw"
)

// help lists the keys that apply to what is on the screen behind it.
type help struct{ top int }

func (*help) scope() scope              { return inList }
func (h *help) move(_ *model, down int) { h.top = max(h.top+down, 0) }

func (h *help) draw(m *model, area draw.Rect) {
	const columnWidth, keyWidth = 37, 10
	var shown []binding
	for _, b := range bindings() {
		if b.scopes&m.baseScope() != 0 && (b.offered == nil || b.offered(m)) && !(b.changesRun && m.actor().Watch) {
			shown = append(shown, b)
		}
	}
	columns := min(max((area.W-6)/columnWidth, 1), 2)
	rows := (len(shown) + columns - 1) / columns
	inside := m.dialogBox(area, columns*(columnWidth+6)+4, rows+2, "keys")
	list, legend := inside.SplitY(inside.H - 2)
	h.top = max(min(h.top, rows-list.H), 0)
	for i, b := range shown {
		_, row := list.Row(i%rows - h.top).SplitX(i / rows * list.W / columns)
		row.W = min(row.W, list.W/columns)
		key, meaning := row.SplitX(keyWidth)
		m.grid.Text(key, draw.S(draw.Bold, b.label))
		m.grid.Text(meaning, draw.S(draw.Plain, b.help))
	}
	m.grid.Text(legend.Row(1), draw.S(draw.Muted, "● state  ◎ target  ▲ swap  ◆ mark  ○ re-prepared  ■ model changed"))
}
