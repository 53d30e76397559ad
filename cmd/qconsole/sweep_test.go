package main

import (
	"bytes"
	"io"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"github.com/creack/pty"
)

type sweepSummary struct {
	Points []struct {
		Set map[string]any
		ensembleSummary
	}
}

func TestEachPointOfASweepIsThatEnsemble(t *testing.T) {
	u, shared := newUser(t), " --paths 40 --seed 3 --first-path 7 --json"
	const command = "sweep demo --over controller.gain=1,4 --over cost.steps=20:60:3"
	var s sweepSummary
	r := u.run(strings.Fields(command + shared + " --workers 1")...)
	if r.decode(&s); len(s.Points) != 6 || !reflect.DeepEqual(s.Points[4].Set, map[string]any{"controller.gain": 4., "cost.steps": 40.}) {
		t.Fatal(r.stdout)
	}
	var alone ensembleSummary
	u.run(strings.Fields("ensemble demo --set controller.gain=4 --set cost.steps=40" + shared)...).decode(&alone)
	if !reflect.DeepEqual(s.Points[4].ensembleSummary, alone) || alone.Steps != 40 {
		t.Errorf("the point is %+v, and the ensemble %+v", s.Points[4], alone)
	}
	if four := u.run(strings.Fields(command + shared + " --workers 4")...); four.stdout != r.stdout {
		t.Errorf("on four workers:\n%s", four.stdout)
	}
}

func TestSweepWritesAKnownCurve(t *testing.T) {
	// With no coupling, the atom just turns by 2u·dt a step.
	u := newUser(t)
	args := strings.Fields("sweep controlled --set params.g=0 --controller openloop --steps 150 --paths 2 --over controller.u=-1:2:4 --out")
	rows := u.run(append(args, "-")...).rows()
	for i, row := range rows {
		z, _ := strconv.ParseFloat(row["final_z"], 64)
		if len(rows) != 4 || row["controller.u"] != strconv.Itoa(i-1) || math.Abs(z+math.Cos(float64(i-1))) > 1e-12 {
			t.Errorf("row %d is %v", i, row)
		}
	}
	for name, want := range map[string]string{"curve.png": "\x89PNG", "curve.svg": "controller.u"} {
		u.run(append(args, name)...)
		if content, err := os.ReadFile(filepath.Join(u.dir, name)); err != nil || !bytes.Contains(content, []byte(want)) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestSweepTakesControllersAndShapesAsAxes(t *testing.T) {
	u := newUser(t)
	r := u.run(strings.Fields("sweep spin --paths 4 --steps 50 --seed 1 --over system.atoms.j=2,3 --over controller.gain=1,5 " +
		"--controller lyapunov --controller off --out -")...)
	rows := r.rows()
	if len(rows) != 8 || rows[7]["controller.name"] != "off" || rows[5]["cost"] != rows[7]["cost"] || rows[4]["cost"] == rows[6]["cost"] {
		t.Error(r.stdout)
	}
	r = u.run(strings.Fields("sweep demo --paths 4 --steps 5 --over model.T1=inf,2 --over params.g=1 --json")...)
	if !strings.Contains(r.stdout, `"set":{"model.T1":"inf","params.g":1}`) {
		t.Error(r.stdout)
	}
	u.run(strings.Fields("sweep demo --paths 4 --steps 5 --over control.max=10,20")...).says("every point gave the same result")

	// A new parameter goes only to the controller that uses it.
	r = u.run(strings.Fields("sweep demo --paths 4 --steps 5 --controller formula --controller off " +
		"--set controller.u=k+bias --set params.bias=1 --over params.k=-1,1 --out -")...)
	if rows := r.rows(); rows[0]["cost"] != rows[1]["cost"] || rows[2]["cost"] == rows[3]["cost"] {
		t.Error(r.stdout)
	}
}

func TestSweepDrawsAHeatMapOnATerminal(t *testing.T) {
	u := newUser(t)
	cmd := u.command(strings.Fields("sweep demo --paths 4 --steps 20 --over controller.gain=1,2,5 --over params.g=1,2 --show mean_z")...)
	terminal, err := pty.StartWithSize(cmd, &pty.Winsize{Rows: 24, Cols: 80})
	if err != nil {
		t.Fatal(err)
	}
	defer terminal.Close()
	screen, _ := io.ReadAll(terminal) // it ends in an error when the command does
	if err := cmd.Wait(); err != nil || !bytes.Contains(screen, []byte("gain 1…5 →  g 1…2 ↑")) || !bytes.Contains(screen, []byte("lowest cost")) {
		t.Errorf("%v:\n%s", err, screen)
	}
}

func TestSweepRefusesBeforeItRuns(t *testing.T) {
	u := newUser(t)
	for args, want := range map[string]string{
		"":                                                "nothing to sweep",
		"--over gain":                                     "KEY=a,b,c",
		"--over controller.gian=1,2":                      `did you mean "gain"`,
		"--over controller.gain=1,-2":                     "at controller.gain=-2",
		"--over detector.efficiency=0:2:3":                "--over detector.efficiency:",
		"--over params.g=1 --out a.png":                   "one point makes no chart",
		"--over params.g=1,2 --show z":                    "final_z",
		"--over params.g=1 --over params.g=2":             "swept twice",
		"--over controller.gain=1,2 --controller off":     "takes parameters",
		"--over params.g=0:1:200 --over model.T1=1:2:200": "over 10000 points",
		"--over controller.name=off --controller off --controller lyapunov": "keep one of the two",
	} {
		u.exits(2, strings.Fields("sweep demo --paths 1000000000 "+args)...).says(want)
	}
}
