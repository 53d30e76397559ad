package quantum_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/qconsole/qconsole/engine/quantum"
)

func analogFilter(t *testing.T, overrides ...string) *quantum.Filter {
	return presetFilter(t, "dispersive", append(overrides, "detector.kind=analog", "model.dt=0.001")...)
}

func TestAnalogKnownAnswers(t *testing.T) {
	full, quarter := analogFilter(t), analogFilter(t, "detector.efficiency=0.25")
	for range 1000 {
		update(t, full, 0, 0.0005)
		update(t, quarter, 0, 0.0005)
	}
	nearBloch(t, full.State().Bloch(), quantum.Bloch{X: 0.648054, Z: 0.761594}, 1e-6)
	near(t, "loglik", full.LogLik(), -1.566219, 1e-6)
	nearBloch(t, quarter.State().Bloch(), quantum.Bloch{X: 0.197876, Z: 0.462117}, 1e-6)
}

func TestAnalogOutliersAreBayesRule(t *testing.T) {
	for _, dy := range []float64{50, 5000} {
		filter := analogFilter(t)
		update(t, filter, 0, dy)
		nearBloch(t, filter.State().Bloch(), quantum.Bloch{Z: 1}, 1e-15)
		near(t, "loglik", filter.LogLik(), 2*dy-0.002-math.Ln2, 1e-8)

		certain := analogFilter(t, "model.initial=ground")
		update(t, certain, 0, dy)
		nearBloch(t, certain.State().Bloch(), quantum.Bloch{Z: -1}, 0)
		near(t, "loglik", certain.LogLik(), -2*dy-0.002, 1e-8)
	}
}

// The moments of the draws are compared with the density integrated on a grid,
// at a step so coarse that one Gaussian around the mean would be far off.
func TestAnalogDrawsFollowTheDensity(t *testing.T) {
	r := rand.New(rand.NewPCG(9, 10))
	for range 4 {
		m := randomModel(r, quantum.Analog, 0.25)
		m.Detector.Efficiency = 0.7
		step, rho := stepOf(t, m, 0), quantum.Bloch{X: 0.5, Y: 0.3, Z: -0.2}.State()
		var grid, density []float64
		for dy := -8.0; dy < 8; dy += 0.002 {
			next, logScale, _ := step.Condition(rho, dy)
			grid, density = append(grid, dy), append(density, next.Trace()*math.Exp(logScale-dy*dy/(2*m.Dt)))
		}
		draws := make([]float64, 50_000)
		for i := range draws {
			draws[i], _ = step.Draw(rho, r.Uint64())
		}
		for order := 1.0; order <= 3; order++ {
			want := stat.MomentAbout(order, grid, 0, density)
			stderr := math.Sqrt((stat.MomentAbout(2*order, grid, 0, density) - want*want) / float64(len(draws)))
			near(t, "moment", stat.MomentAbout(order, draws, 0, nil), want, 4*stderr)
		}
	}
}

func TestInnovationsHaveZeroMeanAndThePredictedVariance(t *testing.T) {
	for _, kind := range kinds {
		r := rand.New(rand.NewPCG(11, 12))
		m := randomModel(r, kind, 0.005)
		m.Detector.Efficiency = 0.7
		step, rho := stepOf(t, m, 0.5), quantum.Bloch{Z: 1}.State()
		innovations, excess := make([]float64, 200_000), make([]float64, 200_000)
		for i := range innovations {
			mean, variance := step.Predict(rho)
			var dy float64
			dy, rho = step.Draw(rho, r.Uint64())
			innovations[i], excess[i] = dy-mean, (dy-mean)*(dy-mean)-variance
		}
		for _, series := range [][]float64{innovations, excess} {
			mean, deviation := stat.MeanStdDev(series, nil)
			near(t, string(kind), mean, 0, 4*stat.StdErr(deviation, float64(len(series))))
		}
	}
}
