package main

import (
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

func TestMasterMeetsTheVectors(t *testing.T) {
	files, _ := filepath.Glob(vectors.Path("filter", "*", "master.csv"))
	if len(files) == 0 {
		t.Fatal("there are no vectors")
	}
	for _, file := range fewIfShort(files) {
		dir := filepath.Dir(file)
		t.Run(filepath.Base(dir), func(t *testing.T) {
			matchesVectors(t, newUser(t).run("master", dir+"/experiment.toml", "--controls", dir+"/record.csv").rows(), file, 1e-9)
		})
	}
}

// Unobserved, the atom turns by 2·u·dt at each step, with u taken at the step's start.
func TestMasterDrivesByAFormula(t *testing.T) {
	got := newUser(t).run("master", "controlled", "--u", "3*t", "--steps", "10", "--set", "params.g=0", "--set", "model.dt=0.1")
	if !strings.HasPrefix(got.stdout, "step,t,u,x,y,z\n0,0,,0,0,-1\n") || len(got.rows()) != 11 {
		t.Fatalf("got %s", got.stdout)
	}
	for step, row := range got.rows() {
		if angle := 0.03 * float64(step*(step-1)); !(math.Hypot(cell(row, "x")-math.Sin(angle), cell(row, "z")+math.Cos(angle)) < 1e-12) {
			t.Errorf("got %v, want the angle %v", row, angle)
		}
	}
}

func TestMasterLength(t *testing.T) {
	u := newUser(t)
	u.write("pulse.csv", "1\n20\n3\n")
	for args, steps := range map[string]int{
		"emission":                                  900,
		"emission --steps 0":                        0,
		"dp-energy --set cost.steps=7":              7,
		"controlled --controls pulse.csv":           3,
		"controlled --controls pulse.csv --steps 2": 2,
	} {
		if rows := u.run(strings.Fields("master " + args)...).rows(); len(rows) != steps+1 {
			t.Errorf("%s: %d rows, want %d", args, len(rows), steps+1)
		}
	}
	u.run("master", "controlled", "--controls", "pulse.csv").says("outside the limits, -10 to 10: 1")
}

func TestMasterRefusals(t *testing.T) {
	u := newUser(t)
	u.write("pulse.csv", "1\n2\n3\n")
	for args, phrase := range map[string]string{
		"--steps -1":                     "negative",
		"--u 1 --controls pulse.csv":     "not both",
		"--controls pulse.csv --steps 4": "for 3 steps",
		"--u sin(":                       "--u",
		"--u 1/t":                        "at t = 0",
	} {
		u.exits(2, strings.Fields("master controlled "+args)...).says(phrase)
	}
}
