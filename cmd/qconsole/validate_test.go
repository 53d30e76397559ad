package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

type validation struct {
	Agrees      bool
	Observables map[string]struct {
		Shots         int
		Slope, Stderr *float64
		PValue        float64 `json:"p_value"`
	}
}

// writeReadouts writes shots of one step, after which Bayes' rule predicts z = ±0.6.
// Of each 100 with a prediction, so many agree with its sign.
func (u *user) writeReadouts(agreeing int) []string {
	var table strings.Builder
	table.WriteString("shot,dy,axis,found\n")
	for shot := range 200 {
		sign, found := float64(1-2*(shot%2)), shot%2
		if shot/2 >= agreeing {
			found = 1 - found
		}
		fmt.Fprintf(&table, "%d,%v,z,%c\n", shot+1, sign*math.Atanh(0.6)/2, "eg"[found])
	}
	u.write("shots.csv", table.String())
	return strings.Fields("dispersive shots.csv --set detector.kind=analog --set model.dt=0.1 --basis axis --outcome found --outcome-map g=-1,e=1")
}

func TestValidateGivesTheSlopeAndItsChance(t *testing.T) {
	for _, c := range []struct {
		agreeing, code int
		flags          []string
		predicted      float64
	}{{80, 0, nil, 0.6}, {65, 1, nil, 0.6}, {65, 0, []string{"--readout-error", "0.25"}, 0.3}} {
		u := newUser(t)
		var v validation
		u.exits(c.code, append(append([]string{"validate", "--json"}, u.writeReadouts(c.agreeing)...), c.flags...)...).decode(&v)
		found := float64(c.agreeing)/50 - 1
		excess := 200 * (found - c.predicted)
		chiSquared := excess * excess / (200*(1-c.predicted*c.predicted) + 1)
		z := v.Observables["z"]
		if v.Agrees != (c.code == 0) || z.Shots != 200 || math.Abs(*z.Slope-found/c.predicted) > 1e-9 || math.Abs(math.Log(z.PValue)+chiSquared/2) > 1e-6 {
			t.Errorf("%+v: got %+v with the slope %v", c, v, *z.Slope)
		}
	}
}

func TestValidateDrawsAndExplains(t *testing.T) {
	u := newUser(t)
	args := append([]string{"validate"}, u.writeReadouts(60)...)
	got := u.exits(1, args...)
	if got.says("too sure"); !strings.Contains(got.stdout, "predicted z") || !strings.Contains(got.stdout, "DISAGREES") {
		t.Errorf("got\n%s", got.stdout)
	}
	u.exits(1, append(args, "--out", "chart.svg", "--basis", "z")...)
	if chart, _ := os.ReadFile(filepath.Join(u.dir, "chart.svg")); !strings.Contains(string(chart), "found z") {
		t.Error("there is no chart")
	}
	u.exits(2, args[:len(args)-2]...).says("shot 1", "--outcome-map")
	u.exits(2, args[:len(args)-4]...).says("--outcome NAME")
	u.exits(2, append(args, "--basis", "found")...).says("is no observable")
	u.exits(2, append(args, "--readout-error", "2")...).says("probability")
}

func TestTheWalkFromARawFileToAValidatedModel(t *testing.T) {
	if testing.Short() {
		t.Skip("it fits five keys")
	}
	u := newUser(t)
	if err := os.CopyFS(u.dir, os.DirFS(repository+"/examples/calibration")); err != nil {
		t.Fatal(err)
	}
	var printed string
	for _, command := range commandsOf(t, "docs/calibration.md") {
		got := u.run(strings.Fields(command)[1:]...)
		printed += got.stderr + got.stdout
	}
	page, _ := os.ReadFile(repository + "/docs/calibration.md")
	printed = strings.Join(strings.Fields(printed), " ")
	for _, block := range strings.Split(string(page), "```text\n")[1:] {
		block, _, _ = strings.Cut(block, "```")
		for line := range strings.Lines(block) {
			if !strings.Contains(printed, strings.Join(strings.Fields(line), " ")) {
				t.Errorf("the page shows %q, but the commands print\n%s", line, printed)
			}
		}
	}
}
