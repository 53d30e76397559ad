package main

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

type trainEstimate struct{ Mean, StdErr float64 }

type trainColumn struct {
	Controller string
	Cost       trainEstimate
	ExtraCost  trainEstimate `json:"extra_cost"`
	Final      map[string]trainEstimate
}

type trainSummary struct {
	File, Stopped  string
	Updates, Batch int
	Cost           trainEstimate
	Curve          []trainEstimate
	Ensemble       struct{ Controllers []trainColumn }
}

// twoAtoms returns a command line for a coarse form of that problem.
func twoAtoms(command string, args ...string) []string {
	return append([]string{command, vectors.Path("feedback", "two-atoms.toml"), "--set", "model.dt=0.05", "--set", "cost.steps=20"}, args...)
}

func TestTrainThenFollowThePolicy(t *testing.T) {
	u := newUser(t)
	var s trainSummary
	r := u.run(twoAtoms("train", "--out", "p.json", "--updates=30", "--batch=32", "--seed=3", "--paths=200",
		"--controller=off", "--set", "control.delay=2", "--json")...)
	r.says("update 20: cost", "stopped at the limit of 30 updates of 32 paths", "controller.file=p.json")
	r.decode(&s)
	if off := s.Ensemble.Controllers[1]; s.Stopped != "limit" || len(s.Curve) != 3 || off.ExtraCost.Mean < 10*off.ExtraCost.StdErr {
		t.Fatalf("%+v", s)
	}

	// The plugin, from the file, does on those paths just what train said.
	follow := []string{"--controller=trained", "--set", "controller.file=p.json", "--seed=3", "--paths=200", "--json"}
	var again trainColumn
	r = u.run(twoAtoms("ensemble", append(follow, "--set", "control.delay=2")...)...)
	r.decode(&again)
	if math.Abs(again.Cost.Mean/s.Cost.Mean-1) > 1e-12 || strings.Contains(r.stderr, "warning") {
		t.Errorf("the file costs %v, and train said %v\n%s", again.Cost, s.Cost, r.stderr)
	}
	u.run(twoAtoms("ensemble", follow...)...).says("warning: the policy was trained on another model")
	u.exits(2, append([]string{"ensemble", "dp-energy"}, follow...)...).says("controller.file", "the policy is for 4 levels")
}

func TestTrainedWithNoFileTrainsOnceAndRunsLive(t *testing.T) {
	u := newUser(t)
	quick := []string{"--controller=trained", "--set", "controller.updates=5", "--set", "controller.batch=32"}
	u.run(twoAtoms("ensemble", append(quick, "--paths=4")...)...).says("5 updates of 32 paths", "trained now")
	u.run(twoAtoms("ensemble", append(quick, "--paths=4", "--steps=100")...)...).says("from the cache")
	u.run(twoAtoms("run", append(quick, "--headless", "--steps=100")...)...)
}

func TestTrainDrawsItsCurveAndKeepsThePolicyAtCtrlC(t *testing.T) {
	u := newUser(t)
	c := u.console(80, 24, "train", "dp-energy", "--out", "p.json", "--set", "cost.steps=300", "--batch=256", "--workers=1")
	c.press("", "validation", "update")
	c.press("\x03", "interrupted after", "the policy is in p.json")
	if code, _ := c.Wait(); code != 1 || strings.Count(c.Text(), "validation") != 1 {
		t.Errorf("exit %d\n%s", code, c.Text())
	}
	u.run("ensemble", "dp-energy", "--controller=trained", "--set", "controller.file=p.json", "--set", "cost.steps=300", "--paths=1").
		says("interrupted after")
}

func TestTrainRefusesMistakesBeforeItStarts(t *testing.T) {
	u := newUser(t)
	kept := u.write("kept.json", "earlier")
	for want, args := range map[string][]string{
		"--out policy.json":   {"dp-energy"},
		"cannot write":        {"dp-energy", "--out", filepath.Join("nowhere", "p.json")},
		"no [cost]":           {"emission", "--out", kept},
		"--batch must be":     {"dp-energy", "--out", kept, "--batch=0"},
		"--updates must be":   {"dp-energy", "--out", kept, "--updates=0"},
		"is for a rival":      {"dp-energy", "--out", kept, "--set", "controller.gain=5"},
		`"lyapnuov"`:          {"dp-energy", "--out", kept, "--controller=lyapnuov"},
		"overwrite the input": {u.write("e.toml", u.run("preset", "dp-energy").stdout), "--out", "e.toml"},
	} {
		if r := u.exits(2, append([]string{"train"}, args...)...); !strings.Contains(r.stderr, want) || strings.Contains(r.stderr, "update 0") {
			t.Errorf("%v: want %q at once, got %s", args, want, r.stderr)
		}
	}
	if content, _ := os.ReadFile(kept); string(content) != "earlier" {
		t.Errorf("a refusal left %q in the file", content)
	}
	u.exits(2, "ensemble", "dp-energy", "--controller=trained", "--set", "controller.file="+kept).says("no policy")
}

func TestSolvePointsToTrainBeyondTheQubit(t *testing.T) {
	newUser(t).exits(2, twoAtoms("solve", "--at", "0,0,1")...).says("qconsole train")
}
