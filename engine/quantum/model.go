package quantum

import (
	"fmt"
	"math"
)

// Kind names a way of detecting the field.
type Kind string

// The kinds of detector.
const (
	Homodyne Kind = "homodyne" // dy is +√dt or −√dt
	Counting Kind = "counting" // dy is 1 for a click and 0 for none
	Analog   Kind = "analog"   // dy is the photocurrent summed over the step
)

// Detector describes the measurement.
type Detector struct {
	Kind       Kind
	Efficiency float64 // η, from 0 to 1
	Phase      float64 // φ of the local oscillator, in radians
	DarkRate   float64 // clicks per unit time with no light; Counting only
}

// Generators are the operators that couple the atom to one field slice.
type Generators struct {
	L1 Op // scattering; Hermitian, and zero for Analog detection
	L2 Op // emission into the field
	L3 Op // the atom's Hamiltonian; Hermitian
}

// Model is a measured and controlled atom.
type Model struct {
	Dt         float64                    // the length of a step, λ²
	Generators func(u float64) Generators // must be safe for concurrent use
	T1         float64                    // population decay time; 0 means none
	T2         float64                    // coherence decay time; 0 means 2·T1
	Detector   Detector
}

// decayRates returns 1/T1 and 1/T2.
func (m *Model) decayRates() (population, coherence float64) {
	if m.T1 > 0 {
		population = 1 / m.T1
	}
	if m.T2 > 0 {
		return population, 1 / m.T2
	}
	return population, population / 2
}

// A GeneratorError says that one of L1, L2 and L3 is unusable at some control.
type GeneratorError struct {
	Name    string // "L1", "L2" or "L3"
	U       float64
	Problem string
}

func (e *GeneratorError) Error() string {
	return fmt.Sprintf("at u = %g, %s %s", e.U, e.Name, e.Problem)
}

// maxAngle bounds how far one step may turn the state, in radians. Past it,
// squaring would lose the digits that keep the step unitary.
const maxAngle = 1e6

// generators evaluates and checks the operators at u.
func (m *Model) generators(u float64) (Generators, error) {
	g := m.Generators(u)
	fail := func(name, problem string) (Generators, error) { return g, &GeneratorError{name, u, problem} }
	const (
		unbounded = "is not finite, or far too large for the step: look for a division by zero, or shorten dt"
		skewed    = "is not Hermitian: add its adjoint, as in sp + sm, or multiply by i, as in i*(sp - sm)"
	)
	switch { // the negated comparisons also catch NaN
	case !(g.L1.bound() < maxAngle):
		return fail("L1", unbounded)
	case !(g.L2.bound()*math.Sqrt(m.Dt) < math.Sqrt(maxAngle)):
		return fail("L2", unbounded)
	case !(g.L3.bound()*m.Dt < maxAngle):
		return fail("L3", unbounded)
	case !g.L1.IsHermitian():
		return fail("L1", skewed)
	case !g.L3.IsHermitian():
		return fail("L3", skewed)
	case m.Detector.Kind == Analog && g.L1 != (Op{}):
		return fail("L1", `must be 0 for analog detection: remove it, or use the "homodyne" detector`)
	}
	return g, nil
}
