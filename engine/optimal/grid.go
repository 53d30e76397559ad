package optimal

import "math"

// grid covers a region with rings of evenly spaced nodes: one for the circle,
// one a shell for the disc, and one a shell and band of latitude for the ball.
// The outermost shell is the sphere itself, so no state needs extrapolating.
//
// Nodes are numbered by shell, then band, then angle. A cell has the number of
// its lowest corner.
type grid struct {
	region
	angles, bands, shells int
}

// newGrid lays out about the given number of nodes. Off the circle, angles come
// in eights, which puts nodes on the axes and the diagonals.
func newGrid(r region, nodes int) grid {
	g := grid{r, nodes, 1, 1}
	eights := func(angles float64) int { return 8 * max(1, int(angles/8+0.5)) }
	switch r.set {
	case circleSet:
		return g
	case discSet:
		g.angles = eights(math.Sqrt(4 * float64(nodes)))
	case ballSet:
		g.angles = eights(math.Cbrt(8 * float64(nodes)))
		g.bands = g.angles/2 + 1
	}
	g.shells = max(3, int(float64(nodes)/float64(g.angles*g.bands)+0.5))
	return g
}

func (g *grid) rings() int { return g.shells * g.bands }
func (g *grid) nodes() int { return g.rings() * g.angles }

// Shells crowd towards the sphere, where a measured state spends its time: the
// one at a depth d, from 0 to 1, has the radius 1 − d².
func radiusAt(depth float64) float64 { return 1 - depth*depth }

// depthAt is the inverse of radiusAt. The 1e-14 keeps a pure state at depth 0 despite rounding.
func depthAt(radius float64) float64 { return math.Sqrt(max(0, 1-1e-14-radius)) }

// coordinates returns a node's angle around its ring, its angle from the rings'
// axis, and its radius.
func (g *grid) coordinates(node int) (theta, polar, radius float64) {
	ring, angle := node/g.angles, node%g.angles
	polar = math.Pi / 2
	if g.set == ballSet {
		polar = math.Pi * float64(ring%g.bands) / float64(g.bands-1)
	}
	depth := float64(ring/g.bands) / float64(max(1, g.shells-1))
	return 2 * math.Pi * float64(angle) / float64(g.angles), polar, radiusAt(depth)
}

// state returns the state at a node.
func (g *grid) state(node int) vector {
	theta, polar, radius := g.coordinates(node)
	sin, cos := math.Sincos(theta)
	along, across := math.Sincos(math.Pi/2 - polar)
	return vector{1, radius * across * sin, radius * across * cos, radius * along}
}

// angleOf returns a state's angle around the rings, from 0 to 2π.
func angleOf(v *vector) float64 {
	theta := math.Atan2(v[1], v[2])
	if theta < 0 {
		theta += 2 * math.Pi
	}
	return theta
}

// place is a point of the grid: a cell, and how far through it in each direction.
type place struct {
	cell               int32
	angle, band, shell float32
}

// locate returns the place of a state, whose trace must be positive. One that
// is off the region is projected onto it.
func (g *grid) locate(v *vector) place {
	var p place
	var angle, band, shell int
	angle, p.angle = split(angleOf(v)*(0.5/math.Pi), g.angles)
	if g.set != circleSet {
		squared := v[1]*v[1] + v[2]*v[2]
		if g.set == ballSet {
			band, p.band = split(math.Atan2(math.Sqrt(squared), v[3])/math.Pi, g.bands-1)
			squared += v[3] * v[3]
		}
		shell, p.shell = split(depthAt(math.Sqrt(squared)/v[0]), g.shells-1)
	}
	p.cell = int32((shell*g.bands+band)*g.angles + angle)
	return p
}

// split says in which of n equal cells a fraction falls, and how far through it.
func split(fraction float64, n int) (cell int, through float32) {
	x := fraction * float64(n)
	cell = min(max(int(x), 0), n-1)
	return cell, float32(x - float64(cell))
}

// nearest returns the ring and the angle of the node nearest to a state.
func (g *grid) nearest(v *vector) (ring, angle int) {
	p := g.locate(v)
	ring, angle = int(p.cell)/g.angles, int(p.cell)%g.angles
	if p.angle > 0.5 {
		angle = (angle + 1) % g.angles
	}
	if p.band > 0.5 {
		ring++
	}
	if p.shell > 0.5 {
		ring += g.bands
	}
	return ring, angle
}
