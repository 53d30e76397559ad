package estimate_test

import (
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine/estimate"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/stream"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

func smooth(t *testing.T, e *experiment.Experiment, steps int, read estimate.StepReader) (rows [][]float64) {
	t.Helper()
	smoother, err := estimate.NewSmoother(e)
	if err != nil {
		t.Fatal(err)
	}
	err = smoother.Smooth(t.Context(), nil, int64(steps), read, func(done int64, smoothed []float64) error {
		if int(done) != len(rows) {
			t.Fatalf("row %d came in place of %d", done, len(rows))
		}
		rows = append(rows, append([]float64(nil), smoothed...))
		return nil
	})
	if err != nil || len(rows) != steps+1 {
		t.Fatalf("%d rows, %v", len(rows), err)
	}
	return rows
}

func TestSmootherMeetsTheVectors(t *testing.T) {
	for _, dir := range vectors.Cases(t, "systems") {
		t.Run(filepath.Base(dir), func(t *testing.T) {
			e := vectors.Experiment(t, dir+"/experiment.toml")
			written, _ := os.ReadFile(dir + "/tolerance")
			tolerance, _ := strconv.ParseFloat(strings.TrimSpace(string(written)), 64)
			record, _ := os.ReadFile(dir + "/record.csv")
			lines := strings.Fields(string(record))[1:]
			rows := smooth(t, e, len(lines), func(step int64, u, samples []float64) (bool, error) {
				var values []float64
				for cell := range strings.SplitSeq(lines[step], ",") {
					v, err := strconv.ParseFloat(cell, 64)
					if err != nil {
						v = math.NaN()
					}
					values = append(values, v)
				}
				copy(samples, values[copy(u, values):])
				return false, nil
			})
			for _, want := range vectors.Rows(t, dir+"/smoothed.csv") {
				for k, name := range e.ObservableNames() {
					if got := rows[int(want["step"])][k]; !(math.Abs(got-want[name+"_smoothed"]) <= tolerance) {
						t.Fatalf("step %g: %s is %v, want %v", want["step"], name, got, want[name+"_smoothed"])
					}
				}
			}
		})
	}
}

// A measurement of z leaves z alone, so at every moment the smoothed z is Bayes'
// rule on all of its shot: tanh(2·Σdy). The record spans several blocks.
func TestSmoothingAMeasurementOfZUsesTheWholeShot(t *testing.T) {
	const steps, shot, memory = 30_000, 13_000, 0.5
	e := vectors.Experiment(t, "dispersive", "detector.kind=analog", "model.dt=1e-5", "detector.bandwidth=log(2)/(2*pi*1e-5)")
	random, readings, sums := stream.New(1, 0), make([]float64, steps), make([]float64, 3)
	for l := range readings {
		dy := (float64(random.Uint64()%2001) - 1000) * 5e-6
		if l%shot == 0 { // with no predecessor, it counts as missing
			readings[l] = dy
			continue
		}
		readings[l] = memory*readings[l-1] + (1-memory)*dy
		sums[l/shot] += dy
	}
	rows := smooth(t, e, steps, func(step int64, u, samples []float64) (bool, error) {
		u[0], samples[0] = 0, readings[step]
		return step > 0 && step%shot == 0, nil
	})
	for done, row := range rows {
		if want := math.Tanh(2 * sums[max(done-1, 0)/shot]); !(math.Abs(row[2]-want) < 1e-9) {
			t.Fatalf("after %d steps z is %v, want %v", done, row[2], want)
		}
	}
}
