package draw

import (
	"math"

	"github.com/NimbleMarkets/ntcharts/canvas"
	"github.com/NimbleMarkets/ntcharts/canvas/graph"
)

// Layer is a sheet of braille dots over an area: two across and four down in
// each cell, which makes them nearly square. Dot (0, 0) is the top left.
type Layer struct {
	W, H int // in dots
	area Rect
	dots *graph.BrailleGrid
}

// NewLayer returns an empty layer.
func NewLayer(area Rect) Layer {
	return Layer{2 * area.W, 4 * area.H, area, graph.NewBrailleGrid(area.W, area.H, 0, 1, 0, 1)}
}

// Dot sets one dot, if it is on the layer.
func (l Layer) Dot(x, y int) { l.dots.Set(canvas.Point{X: x, Y: y}) }

// Line joins two points. It skips one with an end that is NaN or far off the
// layer, which would cost time without bound.
func (l Layer) Line(x0, y0, x1, y1 float64) {
	length := max(math.Abs(x1-x0), math.Abs(y1-y0))
	if !(length < float64(4*(l.W+l.H))) {
		return
	}
	steps := math.Ceil(length)
	for i := 0.0; i <= steps; i++ {
		t := i / max(steps, 1)
		l.Dot(int(math.Round(x0+t*(x1-x0))), int(math.Round(y0+t*(y1-y0))))
	}
}

// Paint lays the dots over the grid. A cell has one ink, so a cell with dots
// replaces what was there: paint what matters most last.
func (g *Grid) Paint(l Layer, ink Ink) { g.paint(l, ink, true) }

// PaintBehind lays the dots in the cells that are still blank.
func (g *Grid) PaintBehind(l Layer, ink Ink) { g.paint(l, ink, false) }

func (g *Grid) paint(l Layer, ink Ink, cover bool) {
	for j, row := range l.dots.BraillePatterns() {
		for i, glyph := range row {
			x, y := l.area.X+i, l.area.Y+j
			if glyph != brailleBlank && (cover || g.holds(x, y) && g.cells[y*g.W+x].glyph == ' ') {
				g.Put(x, y, glyph, ink)
			}
		}
	}
}
