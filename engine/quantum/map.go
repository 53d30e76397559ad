package quantum

import "math/cmplx"

// Map is a linear map on states, as a matrix acting on (EE, GG, Re, Im).
type Map [4][4]float64

var identityMap = Map{{0: 1}, {1: 1}, {2: 1}, {3: 1}}

// Apply returns the image of s, which is not normalised.
func (m *Map) Apply(s State) State {
	return State{weigh(&m[0], s), weigh(&m[1], s), weigh(&m[2], s), weigh(&m[3], s)}
}

// weigh returns the sum of the entries of s, each times its weight. The
// conversions forbid fused multiply-adds, so that it rounds as drawFours does.
func weigh(w *[4]float64, s State) float64 {
	return (float64(w[0]*s.EE) + float64(w[1]*s.GG)) + (float64(w[2]*s.Re) + float64(w[3]*s.Im))
}

// Sandwich returns the map ρ ↦ k ρ k†.
func Sandwich(k Op) Map {
	b, c, d := cmplx.Conj(k.B), cmplx.Conj(k.C), cmplx.Conj(k.D)
	ab, ac, ad := k.A*b, k.A*c, k.A*d
	bc, bd, cd := k.B*c, k.B*d, k.C*d
	return Map{
		{abs2(k.A), abs2(k.B), 2 * real(ab), -2 * imag(ab)},
		{abs2(k.C), abs2(k.D), 2 * real(cd), -2 * imag(cd)},
		{real(ac), real(bd), real(ad + bc), imag(bc - ad)},
		{imag(ac), imag(bd), imag(ad + bc), real(ad - bc)},
	}
}

// lindblad returns the generator ρ ↦ −i[h, ρ] + rate·(l ρ l† − {l†l, ρ}/2).
func lindblad(h, l Op, rate float64) Map {
	g := h.Scale(-1i).Add(l.Dagger().Mul(l).times(-rate / 2))
	turn := g.A + cmplx.Conj(g.D)
	drift := Map{ // ρ ↦ g ρ + ρ g†
		{2 * real(g.A), 0, 2 * real(g.B), 2 * imag(g.B)},
		{0, 2 * real(g.D), 2 * real(g.C), -2 * imag(g.C)},
		{real(g.C), real(g.B), real(turn), -imag(turn)},
		{-imag(g.C), imag(g.B), imag(turn), real(turn)},
	}
	jump := Sandwich(l)
	return mix(1, &drift, rate, &jump)
}

// mix returns a·m + b·n.
func mix(a float64, m *Map, b float64, n *Map) (sum Map) {
	for i := range sum {
		sum[i] = [4]float64{a*m[i][0] + b*n[i][0], a*m[i][1] + b*n[i][1], a*m[i][2] + b*n[i][2], a*m[i][3] + b*n[i][3]}
	}
	return sum
}

// after returns the map that applies first and then m.
func (m *Map) after(first *Map) (product Map) {
	for j := range 4 {
		c := m.Apply(State{first[0][j], first[1][j], first[2][j], first[3][j]})
		product[0][j], product[1][j], product[2][j], product[3][j] = c.EE, c.GG, c.Re, c.Im
	}
	return product
}
