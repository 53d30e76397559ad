package tui

import (
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/plugins/host"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

// picker lists the controllers that could take over.
type picker struct {
	cursor
	entries []host.Entry // nil while they are being looked for
	edited  map[string]map[string]any
	// byPath is the experiment's own controller, if it gives a path. The entry
	// goes by that path, and the run by the plugin's name.
	byPath struct{ path, name string }
}

// nameInRun returns what the status and the events call an entry.
func (p *picker) nameInRun(entry string) string {
	if entry == p.byPath.path {
		return p.byPath.name
	}
	return entry
}

// pick opens the picker. It looks for plugins afresh each time, so that one
// installed during the run appears.
func (m *model) pick() tea.Cmd {
	p := &picker{edited: map[string]map[string]any{}}
	m.dialog = p
	ctx, catalogue, e := m.ctx, m.options.Catalogue, m.console.About().Experiment
	local, running := m.options.Remote == nil, m.snapshot.Status.Controller
	return func() tea.Msg {
		var entries []host.Entry
		var byPath struct{ path, name string }
		if catalogue != nil {
			entries = catalogue(ctx)
		}
		if name := e.Controller.Name; local && host.IsPath(name) {
			plugin, _ := host.Host{}.Find(e.Path("controller.name", name)) // Describe reports a bad path
			description, err := host.Describe(ctx, plugin)
			if byPath.path, byPath.name = name, plugin.Name; plugin.Name == running {
				running = name
			}
			entries = append(entries, host.Entry{Plugin: host.Plugin{Name: name}, Description: description, Err: err})
		}
		entries = append(entries, host.Entry{
			Plugin:      host.Plugin{Name: experiment.Off},
			Description: host.Description{Summary: "No controller: the output stays at its safe level"},
		})
		return resultMsg(func(*model) {
			p.entries, p.byPath = entries, byPath
			p.at = max(slices.IndexFunc(entries, func(e host.Entry) bool { return e.Plugin.Name == running }), 0)
		})
	}
}

func (*picker) scope() scope              { return inPicker }
func (p *picker) move(_ *model, down int) { p.moveWithin(down, len(p.entries)) }

// start sends the chosen controller in, as the real one or as the shadow.
func (p *picker) start(m *model, verb engine.Verb) tea.Cmd {
	if p.entries == nil {
		return nil
	}
	entry := p.entries[p.at]
	if entry.Plugin.HiddenBy != "" {
		m.notify(draw.Warning, entry.Err.Error())
		return nil
	}
	m.dialog = nil
	return m.command(engine.Command{Verb: verb, Controller: experiment.Controller{Name: entry.Plugin.Name, Params: p.edited[entry.Plugin.Name]}})
}

// values returns the parameters that a controller would start with.
func (p *picker) values(m *model, name string) map[string]any {
	if edited := p.edited[name]; edited != nil {
		return edited
	}
	for _, event := range slices.Backward(m.snapshot.Events) {
		if event.Controller != nil && event.Controller.Name == p.nameInRun(name) {
			return event.Controller.Params
		}
	}
	if file := m.source.About().Experiment.Controller; file.Name == name {
		return file.Params
	}
	return nil
}

// edit changes the chosen controller's parameters before it is started.
func (p *picker) edit(m *model) {
	if p.entries == nil {
		return
	}
	entry := p.entries[p.at]
	name := entry.Plugin.Name
	m.editParams(name, entry.Description.ParamsFor(m.source.About().Experiment), p.values(m, name), func(values, _ map[string]any) tea.Cmd {
		p.edited[name] = values
		return nil
	})
}

func (p *picker) draw(m *model, area draw.Rect) {
	const detailRows = 7
	g, status := &m.grid, &m.snapshot.Status
	inside := m.dialogBox(area, 104, max(len(p.entries), 4)+1+detailRows, "controllers")
	if p.entries == nil {
		g.Text(inside, draw.S(draw.Muted, "Looking for plugins…"))
		return
	}
	list, details := inside.SplitY(inside.H - detailRows - 1)
	p.rows(g, list, len(p.entries), func(i int, row draw.Rect, chosen draw.Ink) {
		entry := p.entries[i]
		label, summary := row.SplitX(14)
		g.Text(label, draw.S(draw.Control|chosen, entry.Plugin.Name))
		switch name := p.nameInRun(entry.Plugin.Name); {
		case name == status.Controller && entry.Plugin.HiddenBy == "":
			summary = g.TextRight(summary, draw.S(draw.Good, " ● running"))
		case status.Shadow != nil && name == status.Shadow.Name:
			summary = g.TextRight(summary, draw.S(draw.Warning, " ○ shadow"))
		}
		if entry.Err != nil {
			g.Text(summary, draw.S(draw.Fault, "✗ does not load"))
		} else {
			g.Text(summary, draw.S(chosen, entry.Description.Summary))
		}
	})
	rule, details := details.SplitY(1)
	g.Fill(rule, '─', draw.Frame)
	entry := p.entries[p.at]
	if entry.Err != nil {
		g.Paragraph(details, draw.Plain, entry.Err.Error())
	}
	values := p.values(m, entry.Plugin.Name)
	for i, declared := range entry.Description.ParamsFor(m.source.About().Experiment) {
		setting, doc := details.Row(i).SplitX(26)
		value := rounded(param.Format(valueOf(declared, values)))
		g.Text(setting.Inset(2, 0), draw.S(draw.Muted, declared.Name+" = "), draw.S(draw.Plain, value))
		g.Text(doc, draw.S(draw.Muted, declared.Doc))
	}
}

func valueOf(p param.Param, values map[string]any) any {
	if v := values[p.Name]; v != nil {
		return v
	}
	return p.Default
}
