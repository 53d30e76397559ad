package main

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/bundled"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
)

var update = flag.Bool("update", false, "rewrite the manual's generated tables")

// pageOf names the page of docs/ that describes each command and bundled controller.
var pageOf = map[string]string{
	"run": "console.md", "serve": "ssh.md", "preset": "gallery.md", "plugin": "plugins.md", "device": "devices.md",
	"replay": "recordings.md", "list": "recordings.md", "export": "recordings.md", "verify": "recordings.md",
	"filter": "calibration.md", "fit": "calibration.md", "validate": "calibration.md", "master": "calibration.md",
	"info": "lab-files.md", "ensemble": "simulation.md", "sweep": "simulation.md", "tune": "simulation.md",
	"solve": "optimal-control.md", "train": "optimal-control.md",

	"dp": "optimal-control.md", "trained": "optimal-control.md", "lyapunov": "plugins.md",
	"formula": "simulation.md", "openloop": "simulation.md",
}

// table is one of the manual's, with two columns. Its header finds it on its page.
type table struct {
	header string
	rows   strings.Builder
}

func newTable(left, right string) *table {
	return &table{header: fmt.Sprintf("| %s | %s |\n|---|---|\n", left, right)}
}

func (tb *table) add(left, right string) {
	escape := strings.NewReplacer("|", `\|`).Replace
	fmt.Fprintf(&tb.rows, "| %s | %s |\n", escape(left), escape(strings.ToUpper(right[:1])+right[1:]))
}

func (tb *table) mustBeOn(t *testing.T, page string) {
	t.Helper()
	path := filepath.Join(repository, "docs", page)
	source, err := os.ReadFile(path)
	if err != nil {
		t.Fatalf("pageOf needs a page for the table\n%s%v", tb.header, err)
	}
	before, after, found := strings.Cut(string(source), tb.header)
	if !found {
		t.Fatalf("%s lacks the table\n%s", page, tb.header)
	}
	for strings.HasPrefix(after, "|") {
		_, after, _ = strings.Cut(after, "\n")
	}
	want := before + tb.header + tb.rows.String() + after
	if *update {
		if err := os.WriteFile(path, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if want != string(source) {
		t.Errorf("%s is out of date: run go test ./cmd/qconsole -run ManualLists -update\n%s%s", page, tb.header, &tb.rows)
	}
}

func TestTheManualListsTheCommands(t *testing.T) {
	root, commands := newRootCommand(), newTable("Command", "Does")
	for _, group := range root.Groups() {
		for _, cmd := range root.Commands() {
			if cmd.GroupID != group.ID {
				continue
			}
			if pageOf[cmd.Name()] == "" {
				t.Errorf("pageOf needs a page for %s", cmd.Name())
			}
			commands.add(fmt.Sprintf("[`%s`](%s)", cmd.Use, pageOf[cmd.Name()]), cmd.Short)
		}
	}
	commands.mustBeOn(t, "commands.md")
}

func TestTheManualListsTheFlagsOfRun(t *testing.T) {
	flags := newTable("Flag", "Meaning")
	newRunCommand().Flags().VisitAll(func(f *pflag.Flag) {
		value, usage := pflag.UnquoteUsage(f)
		if f.DefValue != "" && f.DefValue != "0" && f.DefValue != "false" && f.DefValue != "[]" {
			usage += " (default: " + f.DefValue + ")"
		}
		flags.add("`"+strings.TrimSpace("--"+f.Name+" "+value)+"`", usage)
	})
	flags.mustBeOn(t, "commands.md")
}

func TestTheManualListsThePresets(t *testing.T) {
	presets := newTable("Preset", "Shows")
	for _, name := range experiment.Presets() {
		title, err := presetTitle(name)
		if err != nil {
			t.Fatal(err)
		}
		presets.add("`"+name+"`", title)
	}
	presets.mustBeOn(t, "gallery.md")
}

func TestTheManualListsTheControllersParameters(t *testing.T) {
	for _, plugin := range bundled.Plugins() {
		params := newTable("`"+plugin.Name+"` takes", "Meaning")
		for _, p := range plugin.Params {
			name, meaning := "`"+p.Name+"`", p.Doc
			if len(p.Choices) > 0 {
				name += ": `" + strings.Join(p.Choices, "`, `") + "`"
			}
			if p.Default != nil {
				meaning += ". Default " + param.Format(p.Default)
			}
			if other := plugin.VectorDefaults[p.Name]; other != nil {
				meaning += " for a two-level model, else " + param.Format(other)
			}
			params.add(name, meaning)
		}
		params.mustBeOn(t, pageOf[plugin.Name])
	}
}
