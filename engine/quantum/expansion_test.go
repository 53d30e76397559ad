package quantum_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/qconsole/qconsole/engine/quantum"
)

func TestACachedStepIsTheDirectOne(t *testing.T) {
	r := rand.New(rand.NewPCG(16, 1))
	for trial := range 90 {
		m := randomModel(r, kinds[trial%3], math.Pow(10, -3*r.Float64()))
		fixed, drive, other := m.Generators(0), randomHermitian(r), randomHermitian(r)
		shape := []func(float64) float64{func(u float64) float64 { return u }, math.Sin}[trial%2]
		m.Generators = func(u float64) quantum.Generators {
			g := fixed
			g.L3 = g.L3.Add(drive.Scale(complex(shape(u), 0))).Add(other.Scale(complex(max(u-3, 0), 0)))
			return g
		}
		cache, rho := quantum.NewCache(m), quantum.Bloch{X: 0.5, Y: -0.3, Z: 0.6}.State()
		for range 1100 { // enough to start the cache again, twice
			u := r.NormFloat64() * math.Pow(10, 2-4*r.Float64())
			got, want := must(cache.Step(u)), stepOf(t, m, u)
			for _, dy := range []float64{math.NaN(), want.DY[0], want.DY[1]} {
				a, _, _ := got.Condition(rho, dy)
				b, _, _ := want.Condition(rho, dy)
				gotMean, _ := got.Predict(rho)
				wantMean, _ := want.Predict(rho)
				gap := math.Abs(a.EE-b.EE) + math.Abs(a.GG-b.GG) + math.Abs(a.Re-b.Re) + math.Abs(a.Im-b.Im)
				if !(gap/b.Trace()+math.Abs(gotMean-wantMean) < 1e-13) {
					t.Fatalf("trial %d, u = %g: %v, want %v", trial, u, a, b)
				}
			}
		}
	}
}
