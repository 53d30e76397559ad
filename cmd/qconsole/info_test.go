package main

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestInfoJSON(t *testing.T) {
	u := newUser(t)
	u.write("timed.csv", "t (us),A,B\n0,1,5\n2,2,6\n4,1,-7\n")
	u.write("untimed.csv", "5\n6\n-7\n")
	for args, interval := range map[string]any{
		"timed.csv --column B":       2e-6,
		"untimed.csv":                nil,
		"untimed.csv --interval 3ms": 3e-3,
	} {
		var got map[string]any
		u.run(strings.Fields("info --json " + args)...).decode(&got)
		for field, want := range map[string]any{"samples": 3.0, "interval": interval, "first": 5.0, "last": -7.0} {
			if value, present := got[field]; !present || value != want {
				t.Errorf("%s: %s is %v, want %v", args, field, value, want)
			}
		}
	}
}

func TestInfoOfARecording(t *testing.T) {
	u := newUser(t)
	u.recordRun("emission", 50, "--set", "model.unit=ms", "--set", "model.dt=0.01")
	var got struct {
		Samples   int
		Interval  float64
		Recording struct{ Finished bool }
	}
	u.run("info", "run.qrec", "--json").decode(&got)
	if got.Samples != 50 || got.Interval != 1e-5 || !got.Recording.Finished {
		t.Errorf("got %+v", got)
	}
	if report := u.run("info", "run.qrec").stdout; !strings.Contains(report, "a recording of emission on sim") {
		t.Errorf("got\n%s", report)
	}
}

func TestInfoShowsAHeadingAsPlainText(t *testing.T) {
	u := newUser(t)
	got := u.run("info", u.write("odd.csv", "t,\x1b]0;title\x07V (\x1b[2J)\n0,1\n1,2\n2,1\n"))
	if all := got.stdout + got.stderr; strings.ContainsAny(all, "\x1b\x07") || !strings.Contains(got.stdout, "← signal") {
		t.Errorf("got %q", all)
	}
}

func TestInfoListsArraysAndTakesTheLayoutsFlags(t *testing.T) {
	u := newUser(t)
	path, err := filepath.Abs("../../recordings/labfile/testdata/arrays/complex.h5")
	if err != nil {
		t.Fatal(err)
	}
	got := u.run("info", path, "--array", "run/iq", "--axes", "2,time", "--quadrature", "90deg", "--missing=-20.5")
	report := strings.Join(strings.Fields(got.stdout), " ")
	for _, want := range []string{"run/iq 3 × 4 complex128 mV", "samples 4 missing 1", "interval 1e-05 s", "last -23.5 mV"} {
		if !strings.Contains(report, want) {
			t.Errorf("no %q in:\n%s%s", want, got.stdout, got.stderr)
		}
	}
}

func TestInfoSaysWhichOfARecordingsInputsItDescribes(t *testing.T) {
	u := newUser(t)
	u.run("run", "fluorescence", "--controller", "off", "--headless", "--steps", "20", "--record", "run.qrec")
	if report := u.run("info", "run.qrec").stdout; !strings.Contains(report, "_i ← signal") {
		t.Errorf("got\n%s", report)
	}
}
