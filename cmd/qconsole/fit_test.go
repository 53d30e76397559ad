package main

import (
	"math"
	"regexp"
	"strings"
	"testing"
)

type fitReport struct {
	Estimates map[string]struct {
		Value, Stderr *float64
		Determined    bool
	}
	LogLik float64
	Steps  int
}

// A dark atom clicks with probability p = 1 − exp(−rate·dt): here 40 times in 1000.
func TestFitReportsABinomialRate(t *testing.T) {
	const p, dt = 0.04, 0.01
	u := newUser(t)
	u.write("clicks.csv", strings.Repeat(strings.Repeat("0\n", 24)+"1\n", 40))
	args := strings.Fields("fit emission clicks.csv --set model.initial=ground --set model.dt=0.01 --vary detector.dark_rate,detector.phase")
	got := u.run(append(args, "--json")...)
	got.says("cannot determine detector.phase")
	var report fitReport
	got.decode(&report)

	rate, phase := report.Estimates["detector.dark_rate"], report.Estimates["detector.phase"]
	reference := math.Pow(math.Sin(math.Sqrt(dt)), 2)
	for name, pair := range map[string][2]float64{
		"value":  {*rate.Value, -math.Log1p(-p) / dt},
		"stderr": {*rate.Stderr, math.Sqrt(p/(1-p)/1000) / dt},
		"loglik": {report.LogLik, 40*math.Log(p/reference) + 960*math.Log((1-p)/(1-reference))},
	} {
		if math.Abs(pair[0]/pair[1]-1) > 1e-3 {
			t.Errorf("%s is %v, want %v", name, pair[0], pair[1])
		}
	}
	if !rate.Determined || phase.Determined || phase.Stderr != nil || report.Steps != 1000 {
		t.Errorf("got %s", got.stdout)
	}
	if table := u.run(args...).stdout; !regexp.MustCompile(`dark_rate +4\.08 +0\.65 .*\ndetector.phase +not determined`).MatchString(table) {
		t.Errorf("got\n%s", table)
	}
}

func TestFitFindsThePlantBehindARecordedLoop(t *testing.T) {
	u := newUser(t)
	u.recordRun("demo", 6000, "--set", "plant.params.g=4")
	var report fitReport
	got := u.run("fit", "demo", "run.qrec", "--vary", "params.g", "--json")
	got.decode(&report)
	if g := report.Estimates["params.g"]; math.Abs(*g.Value-4) > 4**g.Stderr || *g.Stderr > 0.6 {
		t.Errorf("got %s, want g = 4", got.stdout)
	}
}

func TestFitRefusals(t *testing.T) {
	u := newUser(t)
	u.write("clicks.csv", "dy\n1\n0\n1\n")
	u.exits(2, "fit", "emission", "clicks.csv").says("--vary")
	u.exits(2, "fit", "emission", "clicks.csv", "--vary", "g").says("params.g")
	u.exits(2, "fit", "emission", "clicks.csv", "--vary", "params.g").says("step 3", "zero probability", "detector.dark_rate")
}
