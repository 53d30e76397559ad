package draw

import (
	"math"

	"github.com/NimbleMarkets/ntcharts/canvas"
	"github.com/NimbleMarkets/ntcharts/canvas/graph"
	"github.com/NimbleMarkets/ntcharts/canvas/runes"
)

// Layer is a sheet of braille dots over an area: two across and four down in
// each cell, which makes them nearly square. Dot (0, 0) is the top left.
//
// It keeps a byte a cell. ntcharts' BrailleGrid would make half a megabyte of
// garbage a frame, and the collector's pauses would reach the control loop.
type Layer struct {
	W, H  int // in dots
	area  Rect
	cells []uint8
}

// dotBits are the bits of a braille pattern, by column and row.
var dotBits = [2][4]uint8{{0x01, 0x02, 0x04, 0x40}, {0x08, 0x10, 0x20, 0x80}}

// NewLayer returns an empty layer.
func NewLayer(area Rect) Layer {
	return Layer{2 * area.W, 4 * area.H, area, make([]uint8, area.W*area.H)}
}

// Dot sets one dot, if it is on the layer.
func (l Layer) Dot(x, y int) {
	if x >= 0 && x < l.W && y >= 0 && y < l.H {
		l.cells[y/4*l.area.W+x/2] |= dotBits[x%2][y%4]
	}
}

// Line joins two points. It skips one with an end that is NaN or far off the
// layer, which would cost time and memory without bound.
func (l Layer) Line(x0, y0, x1, y1 float64) {
	if !(max(math.Abs(x0), math.Abs(y0), math.Abs(x1), math.Abs(y1)) < float64(2*(l.W+l.H))) {
		return
	}
	nearest := func(x, y float64) canvas.Point { return canvas.Point{X: int(math.Round(x)), Y: int(math.Round(y))} }
	from, to := nearest(x0, y0), nearest(x1, y1)
	l.Dot(from.X, from.Y)
	l.Dot(to.X, to.Y)
	if gap := from.Sub(to); gap.X*gap.X+gap.Y*gap.Y > 2 { // most are neighbours
		for _, p := range graph.GetLinePoints(from, to) {
			l.Dot(p.X, p.Y)
		}
	}
}

// Paint lays the dots over the grid. A cell has one ink, so a cell with dots
// replaces what was there: paint what matters most last.
func (g *Grid) Paint(l Layer, ink Ink) { g.paint(l, ink, true) }

// PaintBehind lays the dots in the cells that are still blank.
func (g *Grid) PaintBehind(l Layer, ink Ink) { g.paint(l, ink, false) }

func (g *Grid) paint(l Layer, ink Ink, cover bool) {
	for i, dots := range l.cells {
		if dots == 0 {
			continue
		}
		if x, y := l.area.X+i%l.area.W, l.area.Y+i/l.area.W; cover || g.holds(x, y) && g.cells[y*g.W+x].glyph == ' ' {
			g.Put(x, y, runes.BrailleBlockOffset|rune(dots), ink)
		}
	}
}
