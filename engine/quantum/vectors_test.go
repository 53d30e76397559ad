package quantum_test

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Fatalf("%s = %.15g, want %.15g ± %g", what, got, want, tolerance)
	}
}

func nearBloch(t *testing.T, got, want quantum.Bloch, tolerance float64) {
	t.Helper()
	near(t, "x", got.X, want.X, tolerance)
	near(t, "y", got.Y, want.Y, tolerance)
	near(t, "z", got.Z, want.Z, tolerance)
}

func update(t *testing.T, f interface{ Update(u, dy float64) error }, u, dy float64) {
	t.Helper()
	if err := f.Update(u, dy); err != nil {
		t.Fatal(err)
	}
}

// follow filters a folder's record and compares it with one of its tables.
func follow(t *testing.T, dir, table string, sampled bool, tolerance float64) {
	e := vectors.Experiment(t, filepath.Join(dir, "experiment.toml"))
	record := vectors.Rows(t, filepath.Join(dir, "record.csv"))
	filter, linear := quantum.NewFilter(e.Model, e.Initial.State()), quantum.NewLinear(e.Model, e.Initial.State())
	step := 0
	for _, want := range vectors.Rows(t, filepath.Join(dir, table)) {
		for ; step < int(want["step"]); step++ {
			dy := record[step]["dy"]
			if !sampled {
				dy = math.NaN()
			}
			update(t, filter, record[step]["u"], dy)
			update(t, linear, record[step]["u"], dy)
		}
		state := quantum.Bloch{X: want["x"], Y: want["y"], Z: want["z"]}
		unnormalised, _ := linear.State()
		nearBloch(t, filter.State().Bloch(), state, tolerance)
		nearBloch(t, unnormalised.Normalised().Bloch(), state, tolerance)
		if logLik, given := want["loglik"]; given {
			near(t, "loglik", filter.LogLik(), logLik, tolerance)
			near(t, "linear loglik", linear.LogLik(), logLik, tolerance)
		}
	}
}

func TestFilterAndMasterVectors(t *testing.T) {
	for _, dir := range vectors.Cases(t, "filter") {
		t.Run(filepath.Base(dir), func(t *testing.T) {
			follow(t, dir, "expected.csv", true, 1e-9)
			if _, err := os.Stat(filepath.Join(dir, "master.csv")); err == nil {
				follow(t, dir, "master.csv", false, 1e-9)
			}
		})
	}
}

func TestAnalogFilterAgreesWithQuTiP(t *testing.T) {
	for _, dir := range vectors.Cases(t, "qutip") {
		t.Run(filepath.Base(dir), func(t *testing.T) { follow(t, dir, "expected.csv", true, 0.015) })
	}
}
