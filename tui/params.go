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

// paramEditor edits a controller's parameters, and perhaps the filter's model. It
// checks each value before anything is sent.
type paramEditor struct {
	cursor
	name     string
	declared []param.Param
	values   map[string]any
	model    *experiment.Experiment // as the filter believes it; nil if it is not on offer
	settings []modelSetting         // of the model, whose fields follow the controller's
	fields   []*field
	before   []string
	problem  error
	parent   dialog // to return to
	apply    applyParams
}

// applyParams is given all of a controller's parameters that have a value, and those that were edited.
type applyParams func(all, changed map[string]any) tea.Cmd

// tune edits the parameters of the controller in charge, and the filter's model.
func (m *model) tune() {
	info := cmp.Or(m.snapshot.Status.ControllerInfo, &engine.ControllerInfo{})
	e := m.newParamEditor(info.Name, info.Declared, info.Params, func(_, changed map[string]any) tea.Cmd {
		return m.command(engine.Command{Verb: engine.Tune, Controller: experiment.Controller{Params: changed}})
	})
	e.model = m.believedModel()
	e.settings = modelSettings(e.model)
	for _, setting := range e.settings {
		e.addField(setting.value)
	}
	m.openEditor(e)
}

func (m *model) editParams(name string, declared []param.Param, values map[string]any, apply applyParams) {
	m.openEditor(m.newParamEditor(name, declared, values, apply))
}

func (m *model) newParamEditor(name string, declared []param.Param, values map[string]any, apply applyParams) *paramEditor {
	e := &paramEditor{name: name, declared: declared, values: values, parent: m.dialog, apply: apply}
	for _, p := range declared {
		typed := ""
		if v := valueOf(p, values); v != nil {
			typed = param.Format(v)
		}
		if p.Type != param.Text && p.Type != param.File {
			typed = rounded(typed)
		}
		e.addField(typed)
	}
	return e
}

func (e *paramEditor) addField(text string) {
	e.fields, e.before = append(e.fields, newField(text)), append(e.before, text)
}

func (m *model) openEditor(e *paramEditor) {
	if len(e.fields) == 0 {
		m.notify(draw.Warning, cmp.Or(e.name, "this run")+" has no parameters")
		return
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
	if e.at >= len(e.declared) {
		return nil
	}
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
			if typed == e.before[i] {
				typed = param.Format(valueOf(p, e.values)) // it was shown rounded
			}
			_, value, _ = experiment.ParseSetting(p.Name + "=" + typed) // key=value always parses
			if p.Type == param.Text || p.Type == param.File {
				value = typed
			}
			if value, e.problem = p.Check(value, cmp.Or(e.model, m.about.Experiment).Constants()); e.problem != nil {
				e.at = i
				return nil
			}
			all[p.Name] = value
		}
		if e.fields[i].text() != e.before[i] {
			changed[p.Name] = value
		}
	}
	var settings []string
	for i, setting := range e.settings {
		at := len(e.declared) + i
		if typed := strings.TrimSpace(e.fields[at].text()); typed != e.before[at] {
			settings = append(settings, setting.key+"="+typed)
		}
	}
	var remodel, apply tea.Cmd
	if len(settings) > 0 {
		if _, e.problem = e.model.Remodelled(settings...); e.problem != nil {
			return nil
		}
		remodel = m.command(engine.Command{Verb: engine.Remodel, Settings: settings})
	}
	if len(changed) > 0 || e.model == nil {
		apply = e.apply(all, changed)
	}
	m.dialog = e.parent
	return tea.Batch(remodel, apply)
}

func (e *paramEditor) draw(m *model, area draw.Rect) {
	const helpRows = 4
	g := &m.grid
	title, nameWidth := e.name+" parameters", 14
	if e.model != nil {
		title = strings.TrimPrefix(e.name+" and the filter's model", " and ")
	}
	for _, setting := range e.settings {
		nameWidth = min(max(nameWidth, len(setting.key)+2), 36)
	}
	inside := m.dialogBox(area, 76, len(e.fields)+1+helpRows, title)
	list, help := inside.SplitY(inside.H - helpRows - 1)
	e.rows(g, list, len(e.fields), func(i int, row draw.Rect, chosen draw.Ink) {
		name, value := row.SplitX(nameWidth)
		if i == e.at {
			value = e.fields[i].draw(g, value)
		} else {
			g.Text(value, draw.S(draw.Plain, e.fields[i].text()))
		}
		if i >= len(e.declared) {
			g.Text(name, draw.S(draw.WhatIf|chosen, e.settings[i-len(e.declared)].key))
			return
		}
		g.Text(name, draw.S(draw.Control|chosen, e.declared[i].Name))
		if e.fields[i].text() == "" {
			g.Text(value, draw.S(draw.Muted, param.Format(e.declared[i].Default)))
		}
	})
	rule, help := help.SplitY(1)
	g.Fill(rule, '─', draw.Frame)
	switch {
	case e.problem != nil:
		g.Paragraph(help, draw.Warning|draw.Bold, "✗ "+e.problem.Error())
	case e.at >= len(e.declared):
		help = g.Paragraph(help, draw.Plain, "What the filter and the controller believe. The plant does not change.")
		g.Paragraph(help, draw.Muted, "Give a number or an expression. The state carries over, and the change is recorded.")
	default:
		p := e.declared[e.at]
		help = g.Paragraph(help, draw.Plain, p.Doc)
		g.Paragraph(help, draw.Muted, "Give "+p.Accepts()+", or leave it empty for "+param.Format(p.Default)+".")
	}
}
