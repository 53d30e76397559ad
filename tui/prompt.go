package tui

import (
	"slices"

	textcursor "github.com/charmbracelet/bubbles/cursor"
	"github.com/charmbracelet/bubbles/textinput"
	tea "github.com/charmbracelet/bubbletea"

	"github.com/qconsole/qconsole/tui/internal/draw"
)

// field is a line of text being edited. bubbles does the editing, and the grid
// the drawing.
type field struct{ input textinput.Model }

func newField(value string) *field {
	input := textinput.New()
	input.CharLimit = 500
	input.KeyMap.Paste.SetEnabled(false) // over SSH it would read the server's clipboard
	input.Cursor.SetMode(textcursor.CursorStatic)
	input.SetValue(value)
	input.Focus()
	return &field{input}
}

func (f *field) text() string { return f.input.Value() }

func (f *field) edit(key tea.KeyMsg) {
	key.Runes = slices.Clone(key.Runes) // the input cleans them in place, while the input loop may read them
	f.input, _ = f.input.Update(key)
}

// draw returns what is left of the row.
func (f *field) draw(g *draw.Grid, row draw.Rect) draw.Rect {
	runes, at := []rune(f.text()+" "), f.input.Position()
	first := 0
	for first < at && draw.Width(draw.S(draw.Plain, string(runes[first:at+1]))) >= row.W {
		first++
	}
	return g.Text(row, draw.S(draw.Plain, string(runes[first:at])), draw.S(draw.Reverse, string(runes[at])), draw.S(draw.Plain, string(runes[at+1:])))
}

// form is a dialog that takes typing, and ends with Enter.
type form interface {
	field() *field
	submit(m *model) tea.Cmd
}

// prompt asks for one line. It stays open while accept returns an error.
type prompt struct {
	title, help string
	line        *field
	accept      func(text string) (tea.Cmd, error)
	problem     error
}

func (m *model) ask(title, help string, accept func(string) (tea.Cmd, error)) {
	m.dialog = &prompt{title: title, help: help, line: newField(""), accept: accept}
}

func (*prompt) scope() scope    { return inPrompt }
func (p *prompt) field() *field { return p.line }

func (p *prompt) submit(m *model) (cmd tea.Cmd) {
	if cmd, p.problem = p.accept(p.line.text()); p.problem == nil {
		m.dialog = nil
	}
	return cmd
}

func (p *prompt) draw(m *model, area draw.Rect) {
	line, below := m.dialogBox(area, 64, 3, p.title).SplitY(1)
	p.line.draw(&m.grid, m.grid.Text(line, draw.S(draw.Bold, "▸ ")))
	if p.problem != nil {
		m.grid.Paragraph(below, draw.Warning|draw.Bold, p.problem.Error())
	} else {
		m.grid.Paragraph(below, draw.Muted, p.help)
	}
}
