package host_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/plugins/host"
)

func TestCatalogueSaysWhyAPluginDoesNotLoad(t *testing.T) {
	first, data := t.TempDir(), t.TempDir()
	second := filepath.Join(data, "qconsole", "plugins")
	t.Setenv("QCONSOLE_PLUGIN_PATH", first+":"+first)
	t.Setenv("XDG_DATA_HOME", data)
	install(t, first+"/qconsole-good", "lyapunov")
	install(t, first+"/unrelated", "lyapunov")
	install(t, first+"/unrelated-folder/program", "lyapunov")
	install(t, second+"/qconsole-good", "lyapunov")
	install(t, second+"/nested/qconsole-nested", "lyapunov")
	install(t, second+"/qconsole-future", "future")
	must(t, os.WriteFile(second+"/qconsole-plain", nil, 0o644))
	must(t, os.WriteFile(second+"/qconsole-foreign", []byte("MZ"), 0o755))
	must(t, os.WriteFile(second+"/qconsole-windows", []byte("#!/bin/sh\r\n"), 0o755))
	must(t, os.Symlink("nowhere", second+"/qconsole-dangling"))

	want := map[string]string{
		first + "/qconsole-good":           "",
		second + "/nested/qconsole-nested": "",
		second + "/qconsole-good":          "has the same name and comes first",
		second + "/qconsole-future":        "protocol version",
		second + "/qconsole-plain":         "chmod +x",
		second + "/qconsole-foreign":       "build it for this machine",
		second + "/qconsole-windows":       "CRLF",
		second + "/qconsole-dangling":      "does not exist",
	}
	entries := host.Host{}.Catalogue(t.Context())
	if len(entries) != len(want) {
		t.Errorf("found %d plugins, want %d: %v", len(entries), len(want), entries)
	}
	for _, entry := range entries {
		if says := want[entry.Plugin.Path]; says != "" {
			wantError(t, entry.Err, says)
		} else if entry.Err != nil || entry.Description.Params[1].Name != "gain" {
			t.Errorf("%s: %+v", entry.Plugin.Path, entry)
		}
	}
}

func TestCurrentFolderIsNeverSearched(t *testing.T) {
	t.Chdir(t.TempDir())
	install(t, "qconsole-here", "lyapunov")
	t.Setenv("XDG_DATA_HOME", t.TempDir())
	t.Setenv("QCONSOLE_PLUGIN_PATH", ":.:./:")
	if found := (host.Host{}).List(); len(found) != 0 {
		t.Errorf("found %v", found)
	}
	_, err := host.Host{}.Find("qconsole-here")
	wantError(t, err, "write ./qconsole-here")
	if name := start(t, host.Host{}, load(t, "./qconsole-here")).Info().Name; name != "here" {
		t.Errorf("by its path, it is named %q", name)
	}
}

func TestPluginGetsPathsFromTheFilesFolderAndNotThePlantsTruth(t *testing.T) {
	folder := t.TempDir()
	install(t, folder+"/laws/qconsole-mine", "rogue")
	must(t, os.WriteFile(folder+"/lab.toml", []byte(`
model = {dt = 0.01, initial = "ground", T1 = 20}
detector = {kind = "homodyne"}
plant = {model.T1 = 12345}
controller = {name = "laws/qconsole-mine", preparing = "tells", gate = "table.csv"}`), 0o644))
	e, err := experiment.Load(folder + "/lab.toml")
	must(t, err)
	told := start(t, host.Host{}, e).Info().Note
	if !strings.HasPrefix(told, folder+"/table.csv") || !strings.Contains(told, "T1 = 20") || strings.Contains(told, "12345") {
		t.Errorf("the plugin was told %q", told)
	}
}

func TestBothTransportsGiveIdenticalRuns(t *testing.T) {
	needLane(t)
	t.Parallel()
	e := load(t, "lyapunov", "detector.efficiency=0.8", "control.delay=2")
	var runs [][]string
	for _, h := range []host.Host{laneHost, streamHost} {
		if start(t, h, e).OnLane() == h.NoLane {
			t.Fatalf("with NoLane = %v, the steps take the wrong transport", h.NoLane)
		}
		r := run(t, h, e, func(c *engine.Config) { c.Rate, c.Steps = 0, 1500 })
		<-r.Done()
		var steps []string
		for _, step := range r.steps {
			steps = append(steps, fmt.Sprint(step)) // exact, and NaN equals NaN
		}
		runs = append(runs, steps)
		if !slices.ContainsFunc(r.steps, func(s engine.Step) bool { return s.U == -1 }) {
			t.Error("the law never switched")
		}
	}
	if len(runs[0]) != 1500 || !slices.Equal(runs[0], runs[1]) {
		t.Error("the runs differ")
	}
}

func TestStepOnTheLaneAllocatesNothing(t *testing.T) {
	needLane(t)
	c := start(t, laneHost, load(t, "lyapunov"))
	if n := testing.AllocsPerRun(200, func() {
		_, err := c.Step(engine.Input{Step: 1}, patient)
		must(t, err)
	}); n != 0 {
		t.Errorf("%v allocations a step", n)
	}
}
