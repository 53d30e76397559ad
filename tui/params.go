package tui

import (
	"cmp"
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

// paramEditor edits a controller's parameters, and checks each against its
// declaration before anything is sent.
type paramEditor struct {
	cursor
	name     string
	declared []param.Param
	fields   []*field
	before   []string
	problem  error
	parent   dialog // to return to
	apply    func(all, changed map[string]any) tea.Cmd
}

// tune edits the parameters of the controller in charge.
func (m *model) tune() {
	info := m.snapshot.Status.ControllerInfo
	if info == nil {
		m.notify(draw.Warning, "no controller is running: press c to pick one")
		return
	}
	m.editParams(info.Name, info.Declared, info.Params, func(_, changed map[string]any) tea.Cmd {
		return m.command(engine.Command{Verb: engine.Tune, Controller: experiment.Controller{Params: changed}})
	})
}

func (m *model) editParams(name string, declared []param.Param, values map[string]any, apply func(all, changed map[string]any) tea.Cmd) {
	if len(declared) == 0 {
		m.notify(draw.Warning, name+" has no parameters")
		return
	}
	e := &paramEditor{name: name, declared: declared, parent: m.dialog, apply: apply}
	for _, p := range declared {
		typed := ""
		if v := valueOf(p, values); v != nil {
			typed = param.Format(v)
		}
		e.fields, e.before = append(e.fields, newField(typed)), append(e.before, typed)
	}
	m.dialog = e
}

func (*paramEditor) scope() scope    { return inParams }
func (e *paramEditor) field() *field { return e.fields[e.at] }

func (e *paramEditor) move(_ *model, down int) {
	e.moveWithin(down, len(e.fields))
	e.problem = nil
}

// choices returns the values that the chosen parameter can take, if they are few.
func (e *paramEditor) choices() []string {
	if e.declared[e.at].Type == param.Bool {
		return []string{"false", "true"}
	}
	return e.declared[e.at].Choices
}

// cycle moves to the next choice in a direction, +1 or −1.
func (e *paramEditor) cycle(direction int) {
	choices := e.choices()
	now := slices.Index(choices, cmp.Or(strings.TrimSpace(e.field().text()), param.Format(e.declared[e.at].Default)))
	next := 0
	if now >= 0 {
		next = (now + direction + len(choices)) % len(choices)
	}
	e.fields[e.at], e.problem = newField(choices[next]), nil
}

func (e *paramEditor) submit(m *model) tea.Cmd {
	all, changed := map[string]any{}, map[string]any{}
	for i, p := range e.declared {
		var value any // nil asks for the default
		if typed := strings.TrimSpace(e.fields[i].text()); typed != "" {
			_, value, _ = experiment.ParseSetting(p.Name + "=" + typed) // key=value always parses
			if p.Type == param.Text || p.Type == param.File {
				value = typed
			}
			if value, e.problem = p.Check(value, m.source.About().Experiment.Params); e.problem != nil {
				e.at = i
				return nil
			}
			all[p.Name] = value
		}
		if e.fields[i].text() != e.before[i] {
			changed[p.Name] = value
		}
	}
	m.dialog = e.parent
	return e.apply(all, changed)
}

func (e *paramEditor) draw(m *model, area draw.Rect) {
	const helpRows = 4
	g := &m.grid
	inside := m.dialogBox(area, 76, len(e.fields)+1+helpRows, e.name+" parameters")
	list, help := inside.SplitY(inside.H - helpRows - 1)
	e.rows(g, list, len(e.fields), func(i int, row draw.Rect, chosen draw.Ink) {
		name, value := row.SplitX(14)
		g.Text(name, draw.S(draw.Control|chosen, e.declared[i].Name))
		if i == e.at {
			value = e.fields[i].draw(g, value)
		} else {
			g.Text(value, draw.S(draw.Plain, e.fields[i].text()))
		}
		if e.fields[i].text() == "" {
			g.Text(value, draw.S(draw.Muted, param.Format(e.declared[i].Default)))
		}
	})
	rule, help := help.SplitY(1)
	g.Fill(rule, '─', draw.Frame)
	if p := e.declared[e.at]; e.problem != nil {
		g.Paragraph(help, draw.Warning|draw.Bold, "✗ "+e.problem.Error())
	} else {
		g.Paragraph(g.Paragraph(help, draw.Plain, p.Doc), draw.Muted, "Give "+p.Accepts()+", or leave it empty for "+param.Format(p.Default)+".")
	}
}
