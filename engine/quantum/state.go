package quantum

import "math"

// Bloch is a Bloch vector: the expectations of σx, σy and σz.
type Bloch struct {
	X float64 `json:"x"`
	Y float64 `json:"y"`
	Z float64 `json:"z"`
}

// Dot returns the scalar product of b and c.
func (b Bloch) Dot(c Bloch) float64 { return b.X*c.X + b.Y*c.Y + b.Z*c.Z }

// Length returns |b|, which is 1 for a pure state.
func (b Bloch) Length() float64 { return math.Sqrt(b.Dot(b)) }

// Scale returns f·b.
func (b Bloch) Scale(f float64) Bloch { return Bloch{f * b.X, f * b.Y, f * b.Z} }

// State returns the density matrix with Bloch vector b.
func (b Bloch) State() State {
	return State{EE: (1 + b.Z) / 2, GG: (1 - b.Z) / 2, Re: b.X / 2, Im: (0 - b.Y) / 2}
}

// State is a density matrix, normalised or not: the two populations and the
// coherence ⟨excited|ρ|ground⟩ = Re + i·Im.
//
// Both populations are kept because 1−z falls below 1e-16 soon after a
// collapse, and a filter that rounded it to zero could never change its mind.
type State struct{ EE, GG, Re, Im float64 }

// Trace returns Tr ρ.
func (s State) Trace() float64 { return s.EE + s.GG }

// Scale returns f·ρ.
func (s State) Scale(f float64) State { return State{f * s.EE, f * s.GG, f * s.Re, f * s.Im} }

// Bloch returns the Bloch vector of a normalised state.
func (s State) Bloch() Bloch {
	// Subtracting from zero, unlike negating, never yields a printed "-0".
	return Bloch{2 * s.Re, 0 - 2*s.Im, s.EE - s.GG}
}

// Expect returns the real part of Tr(ρ·o).
func (s State) Expect(o Op) float64 {
	return real(o.A)*s.EE + real(o.D)*s.GG + real(o.B+o.C)*s.Re + imag(o.B-o.C)*s.Im
}

// Normalised returns ρ/Tr ρ, with any loss of positivity to rounding undone.
// The trace must be positive.
func (s State) Normalised() State {
	s = s.Scale(1 / s.Trace())
	if s.needsRepair() {
		return s.repaired()
	}
	return s
}

const (
	// A population stops shrinking here, so that it neither underflows to a
	// certainty nor slows the arithmetic down as a subnormal number.
	populationFloor = 1e-250
	// A coherence this far below the square root of that floor is dropped.
	coherenceFloor = 1e-140
	// The squared coherence may exceed the populations' product by this factor.
	roundingRoom = 1 + 1e-12
)

// needsRepair has a twin in drawFours.
func (s State) needsRepair() bool {
	return s.EE*s.GG < populationFloor || float64(s.Re*s.Re)+float64(s.Im*s.Im) > s.EE*s.GG*roundingRoom ||
		nearlySubnormal(s.Re) || nearlySubnormal(s.Im)
}

func nearlySubnormal(x float64) bool { return x*x < coherenceFloor*coherenceFloor && x != 0 }

// repaired restores positivity by raising the smaller population, which is
// the entry that cancellation leaves with the fewest good digits.
func (s State) repaired() State {
	if nearlySubnormal(s.Re) {
		s.Re = 0
	}
	if nearlySubnormal(s.Im) {
		s.Im = 0
	}
	small, large := &s.EE, s.GG
	if s.GG < s.EE {
		small, large = &s.GG, s.EE
	}
	*small = max(*small, (s.Re*s.Re+s.Im*s.Im)/large)
	if *small > 0 {
		*small = max(*small, populationFloor)
	}
	return s.Scale(1 / s.Trace())
}
