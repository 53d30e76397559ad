//go:build interop && linux

package platforms

import (
	"math"
	"testing"
)

// Each platform runs a qubit and a pair of them under a plugin. Every platform must
// then agree with the recording's states, and with its controller's outputs.
func TestInteropRecordingsVerifyOnEveryPlatform(t *testing.T) {
	platforms := []platform{use(t, native), use(t, windows), use(t, arm64)}
	for _, preset := range []string{"demo", "bell"} {
		t.Run(preset, func(t *testing.T) {
			folder := t.TempDir()
			var logLiks []float64
			for _, maker := range platforms {
				file := maker.name + " #1 ψ.qrec"
				made := summaryOf(t, maker.run(t, folder, "run", preset, "--controller", maker.lyapunov, "--set", "controller.gain=3",
					"--headless", "--steps", "300", "--seed", "7", "--timeout", "1m", "--record", file, "--json"))
				logLiks = append(logLiks, made.LogLik)
				if math.Abs(made.LogLik-logLiks[0]) > 1e-6 || made.LogLik == 0 {
					t.Errorf("one seed gave the log likelihood %v on %s, and %v here", made.LogLik, maker.name, logLiks[0])
				}
				for _, checker := range platforms {
					got := summaryOf(t, checker.run(t, folder, "verify", file, "--controller", checker.lyapunov, "--timeout", "1m", "--json"))
					if !got.OK || !got.Finished || got.Steps != 300 {
						t.Errorf("%s finds of %s: %+v", checker.name, file, got)
					}
				}
			}
		})
	}
}
