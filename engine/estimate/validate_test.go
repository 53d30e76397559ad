package estimate_test

import (
	"math"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine/estimate"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/fault"
)

func validate(t *testing.T, e *experiment.Experiment, record *estimate.Record) *estimate.Validation {
	t.Helper()
	v, err := estimate.Validate(t.Context(), e, record)
	if err != nil {
		t.Fatal(err)
	}
	return v
}

var shortShots = []string{"model.dt=0.1", "detector.efficiency=0.5", "model.initial=[0.6, 0.8, 0]", "params.omega=1"}

func TestARightModelFailsOneTimeInAHundred(t *testing.T) {
	const runs = 2000
	e, failures, squares := parse(t, rabi, shortShots...), 0, 0.0
	for seed := range uint64(runs) {
		v := validate(t, e, simulateRecord(t, e, 600, 5, seed))
		if !v.Agrees {
			failures++
		}
		z := v.Comparisons[2]
		off := (z.Slope - 1) / z.Stderr
		squares += off * off / runs
	}
	t.Logf("%d failures in %d; mean squared error of the slope, in its stderr: %.2f", failures, runs, squares)
	if failures < 7 || failures > 35 || math.Abs(squares-1) > 0.15 {
		t.Error("the test is not honest")
	}
}

func TestAWrongEfficiencyIsCaught(t *testing.T) {
	truth := parse(t, rabi, shortShots...)
	for efficiency, tooSure := range map[string]bool{"0.2": false, "1": true} {
		wrong, caught := parse(t, rabi, append(shortShots[:4:4], "detector.efficiency="+efficiency)...), 0
		for seed := range uint64(20) {
			v := validate(t, wrong, simulateRecord(t, truth, 6000, 10, seed))
			if !v.Agrees && v.Comparisons[2].Slope < 1 == tooSure {
				caught++
			}
		}
		if t.Logf("efficiency %s for 0.5: caught %d times in 20", efficiency, caught); caught < 19 {
			t.Error("that is too few")
		}
	}
}

func TestValidateAllowsForReadoutErrors(t *testing.T) {
	e := parse(t, rabi, shortShots...)
	record := simulateRecord(t, e, 9000, 10, 1)
	for shot, s := range record.Shots {
		if s.Readout.Value == 1 && shot%5 == 0 { // decay during the readout
			s.Readout.Value = -1
		}
	}
	if validate(t, e, record).Agrees {
		t.Error("a fifth of the results 1 were lost, unnoticed")
	}
	record.ReadoutError = []float64{0, 0.2}
	if v := validate(t, e, record); !v.Agrees {
		t.Errorf("got %+v", v)
	}
}

func TestValidateWithCertainResults(t *testing.T) {
	e := parse(t, rabi, "params.omega=0")
	record := simulateRecord(t, e, 900, 2, 1)
	if v := validate(t, e, record); !v.Agrees || !math.IsNaN(v.Comparisons[2].Slope) || v.Comparisons[2].Shots != 300 {
		t.Errorf("got %+v", v)
	}
	for _, shot := range []int{2, 5, 8} {
		record.Shots[shot].Readout.Value = -1
	}
	if validate(t, e, record).Agrees {
		t.Error("three impossible results passed")
	}
	record.Shots[2].Readout.Value = 0
	if _, err := estimate.Validate(t.Context(), e, record); !fault.IsInput(err) || !strings.Contains(err.Error(), "shot 3: the outcome is 0, but measuring z can give only -1, 1") {
		t.Errorf("got %v", err)
	}
}
