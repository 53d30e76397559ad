package main

import (
	"math"
	"path/filepath"
	"strings"
	"testing"
)

type calibrationReport struct {
	Estimates map[string]struct {
		Value, Stderr, Low, High float64
		Note                     string
	}
	Health struct{ Verdict, Advice string }
	LogLik float64
}

// trialFiles makes the paths in a command line those of testdata/trials.
func trialFiles(line string) []string {
	args := strings.Fields(line)
	for i := 1; i <= 2; i++ {
		args[i], _ = filepath.Abs("testdata/trials/" + args[i])
	}
	return args
}

func (u *user) fitTrial(line string) (got result, report calibrationReport) {
	u.t.Helper()
	got = u.run(trialFiles("fit " + line + " --json")...)
	got.decode(&report)
	return got, report
}

const rabiKeys = " --shots --vary params.w,detector.efficiency"

func TestFitGetsOneModelThroughAnyAmplifier(t *testing.T) {
	for line, truth := range map[string]map[string]float64{
		"many.npy" + rabiKeys:                                   {},
		"many_slow.npy" + rabiKeys + ",detector.bandwidth":      {"detector.bandwidth": 9.07},
		"many_slow.npy" + rabiKeys + ",bandwidth --scale auto":  {"detector.bandwidth": 9.07, "scale": 1},
		"many_counts.npy" + rabiKeys + ",offset,scale":          {"offset": 350, "scale": 2.5e-4},
		"many_counts.npy" + rabiKeys + ",offset --scale 2.5e-4": {"offset": 350},
	} {
		_, report := newUser(t).fitTrial("rabi.toml " + line)
		w, efficiency := report.Estimates["params.w"], report.Estimates["detector.efficiency"]
		if math.Hypot(w.Value-2.150, efficiency.Value-0.516) > 0.015 || math.Hypot(w.Stderr-0.080, efficiency.Stderr-0.031) > 0.004 {
			t.Errorf("%s: got %+v", line, report)
		}
		for key, want := range truth {
			if e := report.Estimates[key]; !(e.Low < want && want < e.High && e.Stderr < 0.02*want) {
				t.Errorf("%s: %s is %+v, want %g", line, key, e, want)
			}
		}
		if report.Health.Verdict != "model fits" {
			t.Errorf("%s: got %+v", line, report.Health)
		}
	}
}

func TestFitSaysPlainlyWhenItFails(t *testing.T) {
	for line, want := range map[string][2]string{
		"many_slow.npy":                {"correlated noise", "add detector.bandwidth to --vary"},
		"many_slow.npy --scale auto":   {"correlated noise", "add detector.bandwidth to --vary"},
		"many_counts.npy --scale auto": {"offset", "add offset to --vary"},
	} {
		got, report := newUser(t).fitTrial("rabi.toml " + line + rabiKeys)
		if got.says("does not fit", want[1]); report.Health.Verdict != want[0] {
			t.Errorf("%s: got %+v", line, report.Health)
		}
	}
}

func TestTheRangeOfABumpyLikelihoodHoldsTheTruth(t *testing.T) {
	if testing.Short() {
		t.Skip("it climbs many peaks")
	}
	for _, start := range []string{"", " --set params.d=32 --set params.o=19"} {
		_, report := newUser(t).fitTrial("weak.toml weak.npy --scale current --vary params.d,params.o" + start)
		if d := report.Estimates["params.d"]; !(d.Low < 20 && 20 < d.High) || !strings.Contains(d.Note, "rival peaks") {
			t.Errorf("got %+v", d)
		}
	}
}

func TestASavedFitIsTheBestFit(t *testing.T) {
	u := newUser(t)
	_, first := u.fitTrial("rabi.toml many_counts.npy" + rabiKeys + ",offset,scale --save fitted.toml")
	args := trialFiles("fit - many_counts.npy" + rabiKeys + " --scale device --json")
	args[1] = "fitted.toml"
	var again calibrationReport
	u.run(args...).decode(&again)
	for key, e := range again.Estimates {
		if math.Abs(e.Value-first.Estimates[key].Value) > e.Stderr/100 {
			t.Errorf("%s moved from %v to %v", key, first.Estimates[key].Value, e.Value)
		}
	}
	final := u.run("filter", "fitted.toml", args[2], "--shots", "--scale", "device", "--last").rows()[199]
	if !(math.Abs(cell(final, "loglik")-again.LogLik) < 1e-3) {
		t.Errorf("the saved model's log likelihood is %s, and the best %v", final["loglik"], again.LogLik)
	}
	u.exits(2, append(args, "--save", "fitted.toml")...).says("would overwrite the input")
}
