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

// The run's model has no dark counts, so it rejects them. They are the evidence
// against it, and for the rate.
func TestRejectedClicksStillCount(t *testing.T) {
	u := newUser(t)
	var run summary
	u.run("run", "emission", "--headless", "--steps", "30000", "--seed", "1", "--set", "plant.detector.dark_rate=1", "--record", "run.qrec", "--json").decode(&run)
	if run.Counts.Rejected < 50 || run.Health.Verdict != "wrong model" {
		t.Fatalf("%+v, %+v", run.Counts, run.Health)
	}
	u.run("export", "run.qrec", "--out", "run.csv")
	for _, file := range []string{"run.qrec", "run.csv"} {
		var fit struct {
			Estimates map[string]struct{ Value float64 }
		}
		u.run("fit", "emission", file, "--vary", "detector.dark_rate", "--json").decode(&fit)
		if got, want := fit.Estimates["detector.dark_rate"].Value, float64(run.Counts.Rejected)/100; math.Abs(got-want) > 0.02 {
			t.Errorf("%s gives a dark rate of %v, want the %v that was counted", file, got, want)
		}
		if rows := u.run("filter", "emission", file).rows(); len(rows) != 30001 {
			t.Errorf("under the run's own model, %s gives %d rows", file, len(rows))
		}
	}
	u.run("fit", "emission", "run.qrec", "--vary", "params.g").says("are left out")
	c := u.console(160, 40, "replay", "run.qrec", "--set", "detector.dark_rate=1")
	c.press("", "what if")
	c.press("\x1b[F", "loglik -Inf → ")
}

func TestFitRefusals(t *testing.T) {
	u := newUser(t)
	u.write("clicks.csv", "dy\n1\n0\n1\n")
	u.exits(2, "fit", "emission", "clicks.csv").says("--vary")
	u.exits(2, "fit", "emission", "clicks.csv", "--vary", "g").says("params.g")
	u.exits(2, "fit", "emission", "clicks.csv", "--vary", "params.g").says("step 3", "zero probability", "detector.dark_rate")
}
