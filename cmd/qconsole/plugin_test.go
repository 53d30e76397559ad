package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/bundled"
	"github.com/qconsole/qconsole/cmd/qconsole/internal/plugincheck"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

// buildPlugin runs go build in a folder, with no network.
func buildPlugin(t *testing.T, folder string, args ...string) {
	t.Helper()
	build := exec.Command("go", append([]string{"build"}, args...)...)
	build.Dir, build.Env = folder, append(os.Environ(), "GOPROXY=off", "GOFLAGS=-buildvcs=false")
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("go build: %v\n%s", err, out)
	}
}

// steersUp holds a plugin to `plugin check`, and to exciting the atom in a run.
// It returns where that run ended.
func steersUp(u *user, plugin string) (z float64) {
	u.t.Helper()
	var report plugincheck.Report
	u.run("plugin", "check", plugin, "--json", "--timeout", "1m", "--set", "cost.steps=200").decode(&report)
	if !report.OK || len(report.Checks) != 7 || report.Latency.Median <= 0 {
		u.t.Errorf("the report is %+v", report)
	}
	var end struct{ Final struct{ Z float64 } }
	u.run("run", "controlled", "--controller", plugin, "--headless", "--no-record", "--steps", "1500", "--seed", "1", "--timeout", "1m", "--json").decode(&end)
	if end.Final.Z < 0.99 {
		u.t.Errorf("%s took the atom from z = -1 only to %v", plugin, end.Final.Z)
	}
	return end.Final.Z
}

// steersASpin is steersUp for the law for any system. It returns the final fidelity.
func steersASpin(u *user, plugin string) float64 {
	u.t.Helper()
	var report plugincheck.Report
	u.run("plugin", "check", plugin, vectors.Path("feedback", "bell.toml"), "--json", "--timeout", "1m", "--set", "cost.steps=50").decode(&report)
	if !report.OK || len(report.Checks) != 7 {
		u.t.Errorf("the report is %+v", report)
	}
	var end struct {
		Final struct{ Fidelity struct{ Mean float64 } }
	}
	u.run("ensemble", vectors.Path("feedback", "spin.toml"), "--controller", plugin, "--set", "cost.target=|2>",
		"--paths", "16", "--steps", "3000", "--seed", "1", "--timeout", "1m", "--json").decode(&end)
	if end.Final.Fidelity.Mean < 0.5 {
		u.t.Errorf("%s took the spin's fidelity from 0 only to %v", plugin, end.Final.Fidelity.Mean)
	}
	return end.Final.Fidelity.Mean
}

// installAsTold runs the last command that `plugin new` printed.
func installAsTold(u *user, made result) {
	u.t.Helper()
	lines := strings.Split(strings.TrimSpace(made.stderr), "\n")
	if out, err := exec.Command("sh", "-c", lines[len(lines)-1]).CombinedOutput(); err != nil {
		u.t.Fatalf("%s: %v\n%s", lines[len(lines)-1], err, out)
	}
}

func TestPluginScaffoldInGo(t *testing.T) {
	u := newUser(t)
	made := u.run("plugin", "new", "lab's laws/mine")
	made.says(`go build -C './lab'\''s laws/mine'`)
	u.exits(2, "plugin", "check", "lab's laws/mine").says("does not exist: build the plugin")
	buildPlugin(t, filepath.Join(u.dir, "lab's laws/mine"))
	installAsTold(u, made)
	steersUp(u, "mine")
	steersASpin(u, "mine")

	byHand := exec.Command(filepath.Join(u.dir, "lab's laws/mine/qconsole-mine"))
	if out, err := byHand.CombinedOutput(); err == nil || !strings.Contains(string(out), "mine is a controller plugin") {
		t.Errorf("run by hand, it gave %v: %s", err, out)
	}
}

func TestPluginExampleIsShortAndWorks(t *testing.T) {
	const folder = "../../examples/proportional"
	files, _ := filepath.Glob(folder + "/*.go")
	source, err := os.ReadFile(folder + "/main.go")
	if lines := strings.Count(string(source), "\n"); err != nil || len(files) != 1 || lines > 25 {
		t.Errorf("it has %d files and %d lines (%v), want one of at most 25", len(files), lines, err)
	}
	if plumbing := regexp.MustCompile(`(?i)grpc|go-plugin|proto`).Find(source); plumbing != nil {
		t.Errorf("it mentions %s", plumbing)
	}
	u := newUser(t)
	buildPlugin(t, folder, "-o", u.dir)
	steersUp(u, "./proportional")
}

func TestPluginNewOverwritesNothing(t *testing.T) {
	u := newUser(t)
	var made struct{ Source string }
	u.run("plugin", "new", "mine", "--json").decode(&made)
	u.write("mine/main.go", "my work")
	u.exits(2, "plugin", "new", "mine", "--lang", "python").says("nothing is overwritten")
	u.exits(2, "plugin", "new", u.write("notes", "")).says("nothing is overwritten")
	if kept, _ := os.ReadFile(made.Source); string(kept) != "my work" {
		t.Errorf("%s now holds %q", made.Source, kept)
	}

	u.exits(2, "plugin", "new", `say "hi"`).says("cannot name a controller")
	u.exits(2, "plugin", "new", "lyapunov").says("my-lyapunov")
	u.exits(2, "plugin", "new", "other", "--lang", "pyton").says(`did you mean "python"?`)
	u.exits(2, "plugin", "lst").says(`did you mean "list"?`)
	if _, err := os.Stat(filepath.Join(u.dir, "other")); err == nil {
		t.Error("a refused scaffold left its folder")
	}
}

// brokenPlugin puts a plugin that cannot start on the user's path.
func brokenPlugin(u *user) {
	path := u.write("qconsole-broken", "#!/bin/sh\nprintf 'no \\033[2Jlicence\\n' >&2\nexit 3\n")
	if err := os.Chmod(path, 0o755); err != nil {
		u.t.Fatal(err)
	}
	u.env = append(u.env, "QCONSOLE_PLUGIN_PATH="+u.dir)
}

func TestPluginList(t *testing.T) {
	u := newUser(t)
	brokenPlugin(u)
	listing := u.run("plugin", "list").stdout
	for _, phrase := range []string{"lyapunov (bundled)", "gain = 1  (a number of at least 0)", "does not load: its process ended before the handshake (exit status 3)", "no \uFFFD[2Jlicence"} {
		if !strings.Contains(listing, phrase) {
			t.Errorf("no %q in:\n%s", phrase, listing)
		}
	}
	var list struct{ Plugins []listedPlugin }
	u.run("plugin", "list", "--json").decode(&list)
	if broken := slices.DeleteFunc(list.Plugins, func(p listedPlugin) bool { return p.Error == "" }); len(broken) != 1 || broken[0].Name != "broken" {
		t.Errorf("these do not load: %+v", broken)
	}
}

// A plugin that worked with the first release must not be hidden by a later bundled one.
func TestAnInstalledPluginKeepsItsNameFromLaterBundledOnes(t *testing.T) {
	u := newUser(t)
	brokenPlugin(u)
	for _, plugin := range bundled.Plugins() {
		if slices.Contains([]string{"dp", "lyapunov", "openloop"}, plugin.Name) {
			continue
		}
		if err := os.Symlink("qconsole-broken", filepath.Join(u.dir, "qconsole-"+plugin.Name)); err != nil {
			t.Fatal(err)
		}
		u.exits(1, "plugin", "check", plugin.Name)
	}
}

func TestPluginCheckExitCodes(t *testing.T) {
	u := newUser(t)
	brokenPlugin(u)
	u.run("plugin", "check", "lyapunov", "--set", "controller.law=greedy", "--timeout", "1m")
	if out := u.exits(1, "plugin", "check", "broken").stdout; !strings.HasPrefix(out, "FAILED  handshake") {
		t.Errorf("the report is:\n%s", out)
	}
	u.exits(2, "plugin", "check", "lyapunov", "emission").says("does not suit this model")
	u.exits(2, "plugin", "check", "dp", vectors.Path("feedback", "spin.toml")).says("5 levels", "`qconsole train`", "`trained`")
	u.exits(2, "plugin", "check", "off").says("no controller to check")
}

func TestPluginLostInAHeadlessRunExitsOne(t *testing.T) {
	u := newUser(t)
	brokenPlugin(u)
	lost := u.exits(1, "run", "--controller", "broken", "--headless", "--steps", "100", "--json")
	lost.says("broken did not start", "licence")
	var end struct {
		Steps     int
		Recording string
	}
	if lost.decode(&end); end.Steps != 100 || end.Recording == "" {
		t.Errorf("the run did not go on, recording: %+v", end)
	}
}
