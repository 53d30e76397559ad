package quantum_test

import (
	"math"
	"testing"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

// With nothing unobserved, an analog step is KρK† alone. Here K is summed term
// by term, for samples on both sides of the point where the short series ends.
func TestAnalogStepIsTheOperatorExponential(t *testing.T) {
	for _, coupling := range []string{"i*sz", "i*(sz + 0.5)", "i*sm", "i*(sx + 0.3*sp - sz)", "sz", "sm + i*sx + 0.2"} {
		m := vectors.Experiment(t, "dispersive", "detector.kind=analog", "model.L2="+coupling).Model
		l, step := m.Generators(0).L2.Scale(-1i), stepOf(t, m, 0)
		rho := quantum.Bloch{X: 0.5, Y: 0.3, Z: -0.2}.State()
		for dy := -0.6; dy < 0.6; dy += 0.003 {
			exponent := l.Scale(complex(dy, 0)).Add(l.Dagger().Add(l).Mul(l).Scale(complex(-m.Dt/2, 0)))
			k := quantum.Scalar(1)
			for n := 30; n > 0; n-- {
				k = quantum.Scalar(1).Add(exponent.Mul(k).Scale(complex(1/float64(n), 0)))
			}
			sandwich := quantum.Sandwich(k)
			want := sandwich.Apply(rho)
			got, logScale, err := step.Condition(rho, dy)
			if err != nil {
				t.Fatal(err)
			}
			got = got.Scale(math.Exp(logScale) / want.Trace())
			near(t, coupling, got.Trace(), 1, 3e-15)
			nearBloch(t, got.Bloch(), want.Normalised().Bloch(), 3e-15)
		}
	}
}
