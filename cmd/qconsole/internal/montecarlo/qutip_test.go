//go:build interop

package montecarlo_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/montecarlo"
)

type qutipResult struct {
	Seconds float64
	Z, ZZ   []float64
}

func smesolve(t testing.TB, paths, steps int, solver string) (r qutipResult) {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), cmp.Or(os.Getenv("PYTHON"), "/usr/bin/python3"), "testdata/smesolve.py", fmt.Sprint(paths), fmt.Sprint(steps), solver)
	// Told of two processors, QuTiP spends its first import calibrating OpenMP.
	cmd.Env, cmd.Stderr = append(os.Environ(), "QUTIP_NUM_PROCESSES=1"), &stderr
	out, err := cmd.Output()
	if err == nil {
		err = json.Unmarshal(out, &r)
	}
	if err != nil {
		t.Fatalf("QuTiP (python3-qutip): %v\n%s", err, &stderr)
	}
	return r
}

// The mean of z² depends on what the measurement reveals, which the master
// equation knows nothing of.
func TestInteropEnsembleAgreesWithQuTiP(t *testing.T) {
	const theirPaths, ourPaths, steps = 1500, 20_000, 300
	want := smesolve(t, theirPaths, steps, "rouchon")
	for _, kind := range []string{"homodyne", "analog"} {
		got := run(t, newStudy(t, ourPaths, steps, "controlled", "control.safe=2", "detector.kind="+kind))
		for step := 100; step <= steps; step += 100 {
			p, fourErrors := got.Path[step], 4*math.Sqrt(1./theirPaths+1./ourPaths)
			zz := p.Mean.Z*p.Mean.Z + p.SD.Z*p.SD.Z
			near(t, kind+" z", p.Mean.Z, want.Z[step], fourErrors*p.SD.Z)
			near(t, kind+" z²", zz, want.ZZ[step], fourErrors*math.Sqrt(zz*(1-zz))) // the widest spread that z² can have
		}
	}
}

// BenchmarkAgainstQuTiP reports steps a second as multiples of smesolve's on
// the same model. Our times include starting the plugin, and the mean and
// deviation of x, y, z and u at every step. Each is the best of three.
func BenchmarkAgainstQuTiP(b *testing.B) {
	const steps, qutipPaths = 900, 500
	rate := func(paths int64, seconds func() float64) float64 {
		return float64(paths*steps) / min(seconds(), seconds(), seconds())
	}
	ours := func(workers int, s montecarlo.Study) float64 {
		s.Workers = workers
		return rate(s.Paths, func() float64 {
			start := time.Now()
			run(b, s)
			return time.Since(start).Seconds()
		})
	}
	off := newStudy(b, 200_000, steps, "controlled", "control.safe=2")
	openLoop := newStudy(b, 200_000, steps, "controlled", "controller.name=openloop", "controller.u=2")
	closedLoop := newStudy(b, 30_000, steps, "lyapunov")
	for b.Loop() {
		qutip := rate(qutipPaths, func() float64 { return smesolve(b, qutipPaths, steps, "euler-maruyama").Seconds })
		oneWorker := ours(1, off)
		b.ReportMetric(qutip, "qutip-steps/s")
		b.ReportMetric(oneWorker/qutip, "off/qutip")
		b.ReportMetric(ours(2, off)/oneWorker, "off-2-workers/1")
		b.ReportMetric(ours(1, openLoop)/qutip, "openloop/qutip")
		b.ReportMetric(ours(1, closedLoop)/qutip, "lyapunov/qutip")
		b.ReportMetric(ours(2, closedLoop)/qutip, "lyapunov-2-workers/qutip")
	}
}
