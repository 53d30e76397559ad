package quantum

import (
	"errors"
	"math"
	"math/cmplx"
)

// Errors that an observation can cause. Either leaves a filter as it was.
var (
	// ErrImpossible means that the model gives the observation zero probability.
	ErrImpossible = errors.New("the model gives this observation zero probability")
	// ErrUnsuited means that the detector cannot produce such a value at all.
	ErrUnsuited = errors.New("the detector cannot produce this value")
)

// Step is everything that one step under one control can do to the state.
// Relaxation is included in each map.
type Step struct {
	chance [4]float64 // the probability of outcome 1, as weights of (EE, GG, Re, Im)

	// Master is the step with no sample: the master equation.
	Master Map
	// Outcome holds the map E of each of the two outcomes DY. The trace of
	// E(ρ) is the outcome's probability, and E(ρ) normalised is the next
	// state. An Analog step has a continuum instead; see Condition.
	Outcome [2]Map
	DY      [2]float64

	odds     [2]float64 // 1 / the reference probability of each outcome
	boundary float64    // the dy halfway between the outcomes
	slack    float64    // how far a recorded dy may be from its outcome
	isAnalog bool
	expanded bool // see expansion.fill
	analog   analogStep
}

// Step computes the step under the control u. It takes about a microsecond;
// a [Cache] spares that for controls that recur, or that only change the drive.
func (m *Model) Step(u float64) (*Step, error) {
	s := new(Step)
	if err := m.fill(s, u); err != nil {
		return nil, err
	}
	return s, nil
}

func (m *Model) fill(s *Step, u float64) error {
	g, err := m.generators(u)
	if err != nil {
		return err
	}
	s.isAnalog, s.expanded = m.Detector.Kind == Analog, false
	if s.isAnalog {
		m.fillAnalog(s, g)
		return nil
	}

	k0, k1 := kraus(g, m.Dt)
	eta, lambda := m.Detector.Efficiency, math.Sqrt(m.Dt)
	emitted := Sandwich(k1)
	if m.Detector.Kind == Homodyne {
		// (A + B ± √η (C + C†))/2, regrouped into terms that are each positive.
		seen := k1.Scale(cmplx.Rect(math.Sqrt(eta), m.Detector.Phase))
		minus, plus := Sandwich(k0.Add(seen.times(-1))), Sandwich(k0.Add(seen))
		s.Outcome = [2]Map{mix(0.5, &minus, (1-eta)/2, &emitted), mix(0.5, &plus, (1-eta)/2, &emitted)}
		s.DY, s.odds = [2]float64{-lambda, lambda}, [2]float64{2, 2}
	} else {
		quiet := Sandwich(k0)
		dark := -math.Expm1(-m.Detector.DarkRate * m.Dt)
		s.Outcome = [2]Map{
			mix(1-dark, &quiet, (1-dark)*(1-eta), &emitted),
			mix(dark, &quiet, eta+dark*(1-eta), &emitted),
		}
		sin, cos := math.Sincos(lambda)
		s.DY, s.odds = [2]float64{0, 1}, [2]float64{1 / (cos * cos), 1 / (sin * sin)}
	}
	// One percent forgives a record printed with three digits.
	s.boundary, s.slack = (s.DY[0]+s.DY[1])/2, s.DY[1]/100

	if population, coherence := m.decayRates(); coherence > 0 {
		lost, kept := -math.Expm1(-population*m.Dt), math.Exp(-coherence*m.Dt)
		relax := Map{{0: 1 - lost}, {0: lost, 1: 1}, {2: kept}, {3: kept}}
		s.Outcome = [2]Map{relax.after(&s.Outcome[0]), relax.after(&s.Outcome[1])}
	}
	s.Master = mix(1, &s.Outcome[0], 1, &s.Outcome[1])
	for j := range s.chance {
		s.chance[j] = s.Outcome[1][0][j] + s.Outcome[1][1][j]
	}
	return nil
}

// Condition is one step of the linear filter. It returns E(ρ) divided by the
// reference probability of dy, as next·exp(logScale).
//
// The reference is a fair coin for Homodyne, a click with probability sin²λ
// for Counting, and the normal density N(0, dt) for Analog.
func (s *Step) Condition(rho State, dy float64) (next State, logScale float64, err error) {
	if math.IsNaN(dy) {
		return s.Master.Apply(rho), 0, nil
	}
	if s.isAnalog {
		return s.analog.condition(rho, dy)
	}
	k := 0
	if dy > s.boundary {
		k = 1
	}
	if math.Abs(dy-s.DY[k]) > s.slack {
		return rho, 0, ErrUnsuited
	}
	next = s.Outcome[k].Apply(rho)
	if next.Trace() < 1e-12*rho.Trace() && s.Outcome[k].vanishesOn(rho) {
		return rho, 0, ErrImpossible
	}
	return next.Scale(s.odds[k]), 0, nil
}

// vanishesOn tells a probability that is zero but for rounding from one that
// is merely small, by comparing it with the terms that cancelled in it.
func (m *Map) vanishesOn(rho State) bool {
	sum, size := 0.0, 0.0
	for j, entry := range [4]float64{rho.EE, rho.GG, rho.Re, rho.Im} {
		term := (m[0][j] + m[1][j]) * entry
		sum, size = sum+term, size+math.Abs(term)
	}
	return sum <= 1e-14*size+1e-300
}

// Predict returns the mean and variance of dy from the normalised state rho.
// For Analog detection they are correct to second order in dt.
func (s *Step) Predict(rho State) (mean, variance float64) {
	if s.isAnalog {
		return s.analog.predict(rho)
	}
	p := min(max(weigh(&s.chance, rho), 0), 1)
	gap := s.DY[1] - s.DY[0]
	return s.DY[0] + p*gap, p * (1 - p) * gap * gap
}
