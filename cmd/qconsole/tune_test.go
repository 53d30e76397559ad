package main

import (
	"bytes"
	"io"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/creack/pty"
)

type tuneSummary struct {
	Best        map[string]float64
	Cost, Start ensembleFigure
	Trials      int
}

// The cost of this experiment is known: (g − 2)² + 3 (h + 1)² + 1. The g of its ket is no parameter.
const bowl = `
[params]
g = 0
h = 0
half = "h/2"
price = 3
unused = 1

[model]
dt = 0.5
initial = "|g>"

[control.a]
[control.b]

[cost]
running = "(a - 2)^2 + price*(b + 1)^2 + 1"
steps = 2

[controller]
name = "formula"
u = ["g", "2*half"]
`

func TestTuneFindsAKnownMinimum(t *testing.T) {
	u := newUser(t)
	u.write("bowl.toml", bowl)
	args := strings.Fields("tune bowl.toml --vary params.g=-5:5,h=-3:3 --paths 2 --seed 1")
	var s tuneSummary
	r := u.run(append(args, "--json")...)
	r.decode(&s)
	if math.Abs(s.Best["params.g"]-2) > 0.05 || math.Abs(s.Best["h"]+1) > 0.05 || math.Abs(s.Start.Mean-8) > 1e-12 || s.Cost.Mean > 1.01 {
		t.Error(r.stdout)
	}

	// The printed lines are TOML, and give the cost that was reported.
	r = u.run(append(args, "--trials", "12")...)
	r.says("raise --trials")
	_, lines, _ := strings.Cut(r.stdout, "[params]\n")
	u.write("pasted.toml", strings.Replace(bowl, "g = 0\nh = 0\n", lines, 1))
	var pasted ensembleSummary
	u.run("ensemble", "pasted.toml", "--paths", "2", "--json").decode(&pasted)
	if u.run(append(args, "--trials", "12", "--json")...).decode(&s); pasted.Cost.Mean != s.Cost.Mean || s.Trials > 12 {
		t.Errorf("the pasted lines cost %g, but it reported %+v", pasted.Cost.Mean, s)
	}
}

func TestTuneScoresTheLyapunovGainOnFreshPaths(t *testing.T) {
	u := newUser(t)
	args := strings.Fields("tune lyapunov --vary controller.gain=0.5:10 --paths 100 --seed 1 --trials 14 --json --workers")
	var s tuneSummary
	r := u.run(append(args, "1")...)
	if r.decode(&s); math.Abs(s.Best["controller.gain"]-5) > 1.5 || s.Cost.Mean > 4.3 {
		t.Error(r.stdout)
	}
	var fresh ensembleSummary
	u.run(strings.Fields("ensemble lyapunov --paths 100 --seed 1 --first-path 100 --json")...).decode(&fresh)
	if fresh.Cost.Mean != s.Start.Mean {
		t.Errorf("the start cost %g, and paths 100 to 199 cost %g", s.Start.Mean, fresh.Cost.Mean)
	}
	if three := u.run(append(args, "3")...); three.stdout != r.stdout {
		t.Errorf("on three workers:\n%s", three.stdout)
	}
}

func TestTuneSaysWhatIsDoubtful(t *testing.T) {
	u := newUser(t)
	u.write("bowl.toml", bowl)
	for args, want := range map[string]string{
		"--vary g=-1:1":  "g is best at the end of its range",
		"--vary g=5:8":   "the starting values do better",
		"--vary g=10:20": "every trial had the same cost",
		`--set controller.u=["sqrt(g+t)",0] --vary g=-10:10`: "trials failed",
	} {
		u.run(strings.Fields("tune bowl.toml --paths 2 --trials 8 " + args)...).says(want)
	}
}

func TestTuneRefusals(t *testing.T) {
	u := newUser(t)
	u.write("bowl.toml", bowl)
	for args, want := range map[string]string{
		"demo":                                     "nothing to tune",
		"demo --vary gain":                         "KEY=MIN:MAX",
		"demo --vary gain=2:1":                     "MIN must be less",
		"demo --vary gain=-1:1":                    "is not accepted",
		"demo --vary controller.gian=1:2":          `did you mean "controller.gain"`,
		"demo --vary law=1:2":                      "only a number can be tuned",
		"demo --vary gain=1:2,gain=1:3":            "varied twice",
		"demo --vary detector.efficiency=0:1":      "qconsole sweep",
		"demo --vary params.g=1:2":                 "would change the problem",
		"demo --vary g=1:2 --set plant.params.g=1": "would change the problem",
		"demo --vary top=1:2 --set params.top=5 --set control.max=top": "would change the problem",
		"bowl.toml --vary unused=1:5":                                  "--vary params.unused: no expression uses",
		"bowl.toml --vary price=1:5":                                   "would change the problem",
		"demo --vary gain=1:2 --controller off":                        "no controller to tune",
		"emission --vary gain=1:2":                                     "no cost to minimise",
	} {
		u.exits(2, strings.Fields("tune "+args)...).says(want)
	}
}

func TestTuneShowsProgressAndKeepsItsBestIfInterrupted(t *testing.T) {
	cmd := newUser(t).command(strings.Fields("tune lyapunov --vary gain=0.5:10 --paths 3000 --steps 300 --trials 1000")...)
	terminal, err := pty.StartWithSize(cmd, &pty.Winsize{Rows: 24, Cols: 100})
	if err != nil {
		t.Fatal(err)
	}
	defer terminal.Close()
	var screen bytes.Buffer
	for !strings.Contains(screen.String(), "lowest cost") {
		if _, err := io.CopyN(&screen, terminal, 1); err != nil {
			t.Fatalf("%v:\n%s", err, &screen)
		}
	}
	if err := cmd.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	rest, _ := io.ReadAll(terminal) // it ends in an error when the command does
	if err := cmd.Wait(); err == nil || !bytes.Contains(rest, []byte("the best so far")) || !bytes.Contains(rest, []byte("interrupted")) {
		t.Errorf("%v:\n%s", err, rest)
	}
}
