package tui

import (
	"math"

	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

// camera is where the Bloch sphere is seen from, in degrees. At zero, x points
// right and z up.
type camera struct{ azimuth, elevation float64 }

var defaultCamera = camera{azimuth: 35, elevation: 20}

func (c *camera) turn(right, up float64) {
	c.azimuth, c.elevation = math.Mod(c.azimuth+right, 360), min(max(c.elevation+up, -90), 90)
}

// projection projects the sphere, in parallel, onto an area's dots.
type projection struct {
	area                   draw.Rect
	x, y, radius           float64
	right, up, towardsUser quantum.Bloch
}

func newProjection(area draw.Rect, c camera) projection {
	sinA, cosA := math.Sincos(c.azimuth * math.Pi / 180)
	sinE, cosE := math.Sincos(c.elevation * math.Pi / 180)
	return projection{
		area: area, x: float64(area.W) - 0.5, y: float64(2*area.H) - 0.5,
		radius:      float64(min(area.W-1, 2*area.H)) - 0.6,
		right:       quantum.Bloch{X: cosA, Y: sinA},
		up:          quantum.Bloch{X: -sinA * sinE, Y: cosA * sinE, Z: cosE},
		towardsUser: quantum.Bloch{X: sinA * cosE, Y: -cosA * cosE, Z: sinE},
	}
}

func (g projection) project(b quantum.Bloch) (x, y float64) {
	return g.x + g.radius*b.Dot(g.right), g.y - g.radius*b.Dot(g.up)
}

func (g projection) line(layer draw.Layer, from, to quantum.Bloch) {
	x0, y0 := g.project(from)
	x1, y1 := g.project(to)
	layer.Line(x0, y0, x1, y1)
}

// circle draws the great circle through two orthogonal directions, one dot in
// every front on the near side and one in every back on the far side.
func (g projection) circle(layer draw.Layer, a, b quantum.Bloch, front, back int) {
	n := int(2 * math.Pi * g.radius * 1.2)
	for i := range n {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(n))
		p := quantum.Bloch{X: cos*a.X + sin*b.X, Y: cos*a.Y + sin*b.Y, Z: cos*a.Z + sin*b.Z}
		if near := p.Dot(g.towardsUser) > -1e-9; near && i%front == 0 || i%back == 0 {
			g.line(layer, p, p)
		}
	}
}

// put writes a glyph in the cell where a point falls.
func (g projection) put(grid *draw.Grid, b quantum.Bloch, glyph rune, ink draw.Ink) {
	x, y := g.project(b)
	column, row := int(math.Round(x))/2, int(math.Round(y))/4
	grid.Put(g.area.X+min(max(column, 0), g.area.W-1), g.area.Y+min(max(row, 0), g.area.H-1), glyph, ink)
}

// sphere is what is drawn on one.
type sphere struct {
	state  quantum.Bloch
	target *quantum.Bloch
	trail  []feed.Point
	poles  [2]rune
}

// spinVector returns ⟨J⟩/j, which for a qubit is the Bloch vector.
func spinVector(rho quantum.Density) (b quantum.Bloch) {
	j := float64(rho.Levels()-1) / 2
	for i, population := range rho.Populations() {
		m := j - float64(i)
		b.Z += m * population
		if i > 0 {
			raising := rho.At(i, i-1) * complex(math.Sqrt(j*(j+1)-m*(m+1)), 0)
			b.X, b.Y = b.X+real(raising), b.Y+imag(raising)
		}
	}
	return b.Scale(1 / j)
}

func (m *model) drawSphere(area draw.Rect, s sphere) {
	if area.H < 1 || area.W < 2 {
		return
	}
	grid, g := &m.grid, newProjection(area, m.camera)
	x, y, z := quantum.Bloch{X: 1}, quantum.Bloch{Y: 1}, quantum.Bloch{Z: 1}

	wires := draw.NewLayer(g.area)
	g.circle(wires, x, y, 1, 4)
	g.circle(wires, x, z, 1, 4)
	for t := -1.0; t <= 1; t += 4 / g.radius {
		for _, p := range []quantum.Bloch{x.Scale(max(t, 0)), y.Scale(max(t, 0)), z.Scale(t)} {
			g.line(wires, p, p)
		}
	}
	grid.Paint(wires, draw.Frame)
	outline := draw.NewLayer(g.area)
	g.circle(outline, g.right, g.up, 1, 1)
	grid.Paint(outline, draw.Muted)

	// The trail fades in two stages, oldest first.
	trail := s.trail
	at := func(i int) quantum.Bloch {
		return quantum.Bloch{X: float64(trail[i].X), Y: float64(trail[i].Y), Z: float64(trail[i].Z)}
	}
	recent := max(len(trail)-len(trail)/3, 1)
	for stage, bounds := range [][2]int{{1, recent}, {recent, len(trail)}} {
		layer := draw.NewLayer(g.area)
		for i := bounds[0]; i < bounds[1]; i++ {
			g.line(layer, at(i-1), at(i))
		}
		grid.Paint(layer, [...]draw.Ink{draw.Z | draw.Faint, draw.Z}[stage])
	}
	arrow := draw.NewLayer(g.area)
	g.line(arrow, quantum.Bloch{}, s.state)
	grid.Paint(arrow, draw.Bold)

	g.put(grid, x.Scale(1.12), 'x', draw.X)
	g.put(grid, y.Scale(1.2), 'y', draw.Y)
	g.put(grid, z, s.poles[0], draw.Z)
	g.put(grid, z.Scale(-1), s.poles[1], draw.Z)
	if s.target != nil {
		g.put(grid, *s.target, '◎', draw.Fidelity|draw.Bold)
	}
	g.put(grid, s.state, '●', draw.Bold)
}
