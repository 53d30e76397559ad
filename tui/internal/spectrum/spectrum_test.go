package spectrum

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestWhiteNoiseHasItsVarianceDespiteAnOffsetAndGaps(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	samples := make([]float64, 30_000)
	for i := range samples {
		samples[i] = 100 + 3*r.NormFloat64()
		if r.IntN(5) == 0 {
			samples[i] = math.NaN()
		}
	}
	s := Welch(samples)
	for _, from := range []float64{0.001, 0.2, 0.4} {
		if power, _ := s.Between(from, from+0.1); math.Abs(power/9-1) > 0.1 {
			t.Errorf("from %g the power is %g, want 9", from, power)
		}
	}
	if s := Welch(samples[:100]); s.Segment != 0 {
		t.Errorf("100 samples gave segments of %d", s.Segment)
	}
}

// Under a Hann window, a sine of amplitude A on a bin has the power A²·n/6 there.
func TestANarrowLineKeepsItsHeightInAWideBand(t *testing.T) {
	samples := make([]float64, 8192)
	for i := range samples {
		samples[i] = 2 * math.Sin(2*math.Pi*float64(i)/8)
	}
	s := Welch(samples)
	if power, _ := s.Between(0.1, 0.2); math.Abs(power/(4*float64(s.Segment)/6)-1) > 1e-9 || s.Peak(0.1, 0.2) != 0.125 {
		t.Errorf("the line has the power %g at %g, in segments of %d", power, s.Peak(0.1, 0.2), s.Segment)
	}
}
