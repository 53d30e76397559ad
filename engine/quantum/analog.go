package quantum

import (
	"math"
	"math/cmplx"
)

// analogStep samples the continuous measurement dy = √η ⟨L + L†⟩ dt + dW by a
// split step: half a step of everything unobserved, then ρ ← KρK† with
//
//	K = exp(√η L dy − η (L†L + L²) dt/2),
//
// then the other half. It stays positive at any dt, and is Bayes' rule
// exactly when L ∝ σz.
type analogStep struct {
	half   Map
	series series // a shorter way to K, for all but outliers

	dt       float64
	signal   Op       // √η L, where L = −i e^{iφ} L2
	decay    Op       // −η (L†L + L²) dt/2
	envelope envelope // for drawing dy
}

func (m *Model) fillAnalog(s *Step, g Generators) {
	eta := m.Detector.Efficiency
	l := g.L2.Scale(-1i * cmplx.Rect(1, m.Detector.Phase))
	population, coherence := m.decayRates()
	relax := Map{{0: -population}, {0: population}, {2: -coherence}, {3: -coherence}}
	evolve := func(rate, t float64) Map {
		generator := lindblad(g.L3, l, rate)
		generator = mix(1, &generator, 1, &relax)
		return generator.exp(t)
	}
	s.Master = evolve(1, m.Dt)
	a := &s.analog
	a.dt, a.half = m.Dt, evolve(1-eta, m.Dt/2)
	a.signal, a.decay = l.times(math.Sqrt(eta)), l.Dagger().Add(l).Mul(l).times(-eta*m.Dt/2)
	a.series, a.envelope = newSeries(a.signal, a.decay), newEnvelope(a.signal, a.decay, m.Dt)
}

const (
	// maxExponent is the largest exponent of K applied in one go. It shrinks
	// a population by e^−100 at most, so nothing underflows from the floor.
	maxExponent = 25
	// maxPieces bounds the work that one absurd sample can cause.
	maxPieces = 100_000
)

// condition takes the whole split step. It leaves the trace as K made it.
func (a *analogStep) condition(rho State, dy float64) (State, float64, error) {
	if k := &a.series; dy*dy < k.limit {
		if k.shape == complexEntries {
			return a.half.Apply(k.complexSandwich(a.half.Apply(rho), dy)), k.logScale(dy), nil
		}
		return k.realStep(&a.half, rho, dy), k.logScale(dy), nil
	}
	measured, logScale, err := a.measure(a.half.Apply(rho), dy)
	if err != nil {
		return rho, 0, err
	}
	return a.half.Apply(measured), logScale, nil
}

// measure returns KρK† as a state times exp(logScale).
func (a *analogStep) measure(rho State, dy float64) (_ State, logScale float64, _ error) {
	mean, exponent := a.signal.times(dy).Add(a.decay).split()
	logScale = 2 * real(mean)
	size := exponent.bound()
	if size < maxExponent && math.Abs(logScale) < maxExponent*maxPieces {
		k := Sandwich(expTraceless(exponent))
		return k.Apply(rho), logScale, nil
	}

	// An outlier would overflow K, so apply it as K^(1/n), n times.
	pieces := math.Ceil(max(size, math.Abs(logScale)) / maxExponent)
	if !(pieces <= maxPieces) {
		return rho, 0, ErrUnsuited
	}
	k := Sandwich(expTraceless(exponent.times(1 / pieces)))
	for range int(pieces) {
		rho = k.Apply(rho)
		if !(rho.Trace() > 0) {
			return rho, 0, ErrImpossible
		}
		logScale += math.Log(rho.Trace())
		rho = rho.Normalised()
	}
	return rho, logScale, nil
}

func (a *analogStep) predict(rho State) (mean, variance float64) {
	rho = a.half.Apply(rho)
	mean = 2 * rho.Expect(a.signal) * a.dt
	// E[dy²] = dt + η ⟨L² + L†² + 2L†L⟩ dt², and that bracket is in decay.
	return mean, max(a.dt-4*rho.Expect(a.decay)*a.dt-mean*mean, a.dt/4)
}
