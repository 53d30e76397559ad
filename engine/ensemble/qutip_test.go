//go:build interop

package ensemble_test

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"testing"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
)

type qutipRun struct {
	Version, Method, Storage string
	Rate, Final, Paths       float64
}

// smesolve runs an experiment's open loop in QuTiP 5.
func smesolve(b *testing.B, e *experiment.Experiment) (run qutipRun) {
	s, n := e.System, e.System.Shape().Levels
	parts := func(at func(i, j int) complex128) (both [2][][]float64) {
		for i := range n {
			both[0], both[1] = append(both[0], make([]float64, n)), append(both[1], make([]float64, n))
			for j := range n {
				both[0][i][j], both[1][i][j] = real(at(i, j)), imag(at(i, j))
			}
		}
		return both
	}
	scaled := func(o quantum.Operator, square float64) any {
		rows := o.Scale(complex(math.Sqrt(square), 0)).At(0)
		return parts(func(i, j int) complex128 { return rows[i][j] })
	}
	var seen, unseen []any
	for _, c := range s.Channels {
		seen, unseen = append(seen, scaled(c.L, c.Efficiency)), append(unseen, scaled(c.L, 1-c.Efficiency))
	}
	for _, l := range s.Collapse {
		unseen = append(unseen, scaled(l, 1))
	}
	model, _ := json.Marshal(map[string]any{
		"dt": s.Dt, "steps": e.Steps, "every": meanEvery, "H": scaled(s.H, 1), "sc_ops": seen, "c_ops": unseen,
		"rho": parts(s.Initial.At), "watched": scaled(e.Observables[0].Operator, 1),
	})
	cmd := exec.CommandContext(b.Context(), os.Getenv("CONDA_PYTHON"), "testdata/smesolve.py")
	cmd.Stdin, cmd.Stderr = bytes.NewReader(model), os.Stderr
	cmd.Env = append(os.Environ(), "OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1", "MKL_NUM_THREADS=1")
	out, err := cmd.Output()
	if err == nil {
		err = json.Unmarshal(out, &run)
	}
	if err != nil {
		b.Fatalf("QuTiP 5, from $CONDA_PYTHON: %v", err)
	}
	return run
}

// BenchmarkAgainstQuTiP gives both the same work on one core: open-loop paths, with
// an observable's mean at every tenth step.
func BenchmarkAgainstQuTiP(b *testing.B) {
	for _, model := range speedModels(b) {
		b.Run(model.name, func(b *testing.B) {
			theirs := smesolve(b, model.e)
			rate, result := timeEnsemble(b, model.e, 1)
			ours := result.Final[0]
			if gap := math.Abs(ours.Mean - theirs.Final); gap > 5*(ours.SD/math.Sqrt(theirs.Paths)+ours.StdErr) {
				b.Errorf("the final means are %g and %g, so the work differs", ours.Mean, theirs.Final)
			}
			b.ReportMetric(theirs.Rate, "QuTiP-steps/s")
			b.ReportMetric(rate/theirs.Rate, "×QuTiP")
			b.Logf("QuTiP %s, %s on %s", theirs.Version, theirs.Method, theirs.Storage)
		})
	}
}
