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
)

type qutipResult struct {
	Z, ZZ []float64
}

func smesolve(t testing.TB, paths, steps int) (r qutipResult) {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), cmp.Or(os.Getenv("PYTHON"), "/usr/bin/python3"), "testdata/smesolve.py", fmt.Sprint(paths), fmt.Sprint(steps))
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
	want := smesolve(t, theirPaths, steps)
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
