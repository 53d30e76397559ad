package optimal

import "math"

// field interpolates values between the nodes of a grid.
//
// Linear interpolation cuts every corner of V, which acts as a spurious noise
// that adds up over the steps. On the circle the nodes are so close that this
// does not matter. The disc and the ball have far fewer to a side, so there each
// cell also bends by a parabola in each direction: the error of a step falls
// from h² to h³.
type field struct {
	grid   *grid
	values []float64
	bends  []bend // of the edges that leave each node
	cells  []cell
}

// bend is how far an edge's parabola lies from its chord, over t(1 − t), in
// each direction.
type bend struct{ angle, band, shell float64 }

// cell is the interpolant over one cell, in its coordinates a, b and s: angle,
// band and shell. Each edge keeps its own bend, so cells agree where they meet,
// and the sphere's values owe nothing to those inside it.
type cell struct {
	face  bilinear // the value at b = 0, in a and s
	angle bilinear // the bend along a, in s and b
	shell bilinear // the bend along s, in a and b
	rise  bilinear // the value's change along b, in a and s
	band  bilinear // the bend along b, in a and s
}

// bilinear holds the coefficients of 1, s, t and st.
type bilinear [4]float64

// through returns the bilinear with the given values at (s, t) = 00, 10, 01, 11.
func through(v00, v10, v01, v11 float64) bilinear {
	return bilinear{v00, v10 - v00, v01 - v00, v11 - v01 - v10 + v00}
}

func (b *bilinear) at(s, t float64) float64 { return b[0] + s*b[1] + t*(b[2]+s*b[3]) }

// along is at for t = 0.
func (b *bilinear) along(s float64) float64 { return b[0] + s*b[1] }

func newField(g *grid) *field {
	f := &field{grid: g}
	if g.set != circleSet {
		f.bends, f.cells = make([]bend, g.nodes()), make([]cell, g.nodes())
	}
	return f
}

// fit makes f interpolate the given values, which it goes on using. They need
// room for one more, which closes the circle.
func (f *field) fit(values []float64) {
	g := f.grid
	f.values = append(values, values[0])
	if g.set != circleSet {
		inParallel(g.shells, func(_, shell int) { f.fitBends(shell) })
		inParallel(g.shells-1, func(_, shell int) { f.fitCells(shell) })
	}
}

func (f *field) fitBends(shell int) {
	g, v := f.grid, f.values
	n := g.angles
	for band := range g.bands {
		first := (shell*g.bands + band) * n
		ring := v[first:][:n]
		a, b, c := ring[n-1], ring[0], ring[1]
		for i := range ring {
			node, ahead := first+i, i+2
			if ahead >= n {
				ahead -= n
			}
			d := ring[ahead]
			f.bends[node] = bend{
				angle: limit(a-2*b+c, b-2*c+d),
				band:  openBend(v, node, n, band, g.bands),
				shell: openBend(v, node, n*g.bands, shell, g.shells),
			}
			a, b, c = b, c, d
		}
	}
}

// openBend returns the bend of edge i along a line of n nodes that has ends.
// An end takes its second difference from the node next to it.
func openBend(v []float64, node, stride, i, n int) float64 {
	if i == n-1 {
		return 0
	}
	near, far := node, node+stride
	switch i {
	case 0:
		near = far
	case n - 2:
		far = near
	}
	return limit(v[near-stride]-2*v[near]+v[near+stride], v[far-stride]-2*v[far]+v[far+stride])
}

// limit turns the second differences at an edge's ends into its bend. It takes
// their mean where V is smooth, and holds back beside a kink, where a parabola
// would overshoot. This is van Leer's monotonised central limiter.
func limit(a, b float64) float64 {
	if a*b <= 0 {
		return 0
	}
	size := math.Abs(a+b) / 4
	if a := math.Abs(a); a < size {
		size = a
	} else if b := math.Abs(b); b < size {
		size = b
	}
	return math.Copysign(size, -a)
}

func (f *field) fitCells(shell int) {
	g, v, e := f.grid, f.values, f.bends
	inward, across := g.bands*g.angles, 0
	if g.set == ballSet {
		across = g.angles
	}
	rise := func(i int) float64 { return v[i+across] - v[i] }
	for band := range max(1, g.bands-1) {
		first := (shell*g.bands + band) * g.angles
		for i := first; i < first+g.angles; i++ {
			j := i + 1 // the next node around the ring
			if j == first+g.angles {
				j = first
			}
			c := &f.cells[i]
			c.face = through(v[i], v[j], v[i+inward], v[j+inward])
			c.angle = through(e[i].angle, e[i+inward].angle, e[i+across].angle, e[i+inward+across].angle)
			c.shell = through(e[i].shell, e[j].shell, e[i+across].shell, e[j+across].shell)
			c.rise = through(rise(i), rise(j), rise(i+inward), rise(j+inward))
			c.band = through(e[i].band, e[j].band, e[i+inward].band, e[j+inward].band)
		}
	}
}

// evaluate sets dst[i] to the cost of move i plus the expected value after it.
// Nearly all of the solver's time is spent here.
func (f *field) evaluate(dst []float64, m moves) {
	dst = dst[:len(m.costs)]
	successors, n := m.successors, m.outcomes
	switch values, cells := f.values, f.cells; f.grid.set {
	case circleSet:
		for i, sum := range m.costs {
			for k := range successors[:n] {
				h := &successors[k]
				here, next := values[h.cell], values[h.cell+1]
				sum += h.weight * (here + float64(h.angle)*(next-here))
			}
			dst[i], successors = sum, successors[n:]
		}
	case discSet:
		for i, sum := range m.costs {
			for k := range successors[:n] {
				h := &successors[k]
				c, a, s := &cells[h.cell], float64(h.angle), float64(h.shell)
				sum += h.weight * (c.face.at(a, s) + (a*(1-a)*c.angle.along(s) + s*(1-s)*c.shell.along(a)))
			}
			dst[i], successors = sum, successors[n:]
		}
	case ballSet:
		for i, sum := range m.costs {
			for k := range successors[:n] {
				h := &successors[k]
				c, a, b, s := &cells[h.cell], float64(h.angle), float64(h.band), float64(h.shell)
				sum += h.weight * (c.face.at(a, s) + (a*(1-a)*c.angle.at(s, b) + s*(1-s)*c.shell.at(a, b)) +
					b*(c.rise.at(a, s)+(1-b)*c.band.at(a, s)))
			}
			dst[i], successors = sum, successors[n:]
		}
	}
}
