package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine/experiment"
)

func TestEveryLaterPresetRuns(t *testing.T) {
	u := newUser(t)
	for _, name := range experiment.Presets()[7:] {
		u.run("run", name, "--headless", "--no-record", "--steps", "50", "--seed", "1", "--timeout", "1m")
	}
}

func TestAUsersFileHidesOnlyALaterPreset(t *testing.T) {
	u := newUser(t)
	const own = "[model]\ndt = 0.1\n[cost]\nterminal = 1\nsteps = 7\n"
	u.write("spin", own)
	u.write("demo", own)
	if err := os.Mkdir(filepath.Join(u.dir, "bell"), 0o755); err != nil {
		t.Fatal(err)
	}
	for name, steps := range map[string]int{"spin": 7, "demo": 900, "bell": 900} {
		var s ensembleSummary
		if u.run("ensemble", name, "--paths", "1", "--json").decode(&s); s.Steps != steps {
			t.Errorf("%s ran for %d steps, want %d", name, s.Steps, steps)
		}
	}
}

func TestAUsersPluginHidesOnlyALaterController(t *testing.T) {
	u := newUser(t)
	u.env = append(u.env, "QCONSOLE_PLUGIN_PATH="+u.dir)
	for _, name := range []string{"formula", "lyapunov"} {
		if err := os.Chmod(u.write("qconsole-"+name, "#!/bin/sh\necho my own >&2\nexit 3\n"), 0o755); err != nil {
			t.Fatal(err)
		}
	}
	args := strings.Fields("ensemble demo --paths 1 --steps 1 --controller")
	u.exits(1, append(args, "formula")...).says("my own")
	u.run(append(args, "lyapunov")...)
}
