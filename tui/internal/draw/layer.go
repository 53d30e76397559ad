package draw

import (
	"math"
	"math/bits"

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
	x0, y0, x1, y1 = math.Round(x0), math.Round(y0), math.Round(x1), math.Round(y1)
	steps := max(math.Abs(x1-x0), math.Abs(y1-y0), 1)
	dx, dy := (x1-x0)/steps, (y1-y0)/steps
	for i := 0.0; i <= steps; i++ {
		l.Dot(int(math.Floor(x0+i*dx+0.5)), int(math.Floor(y0+i*dy+0.5)))
	}
}

// Paint lays the dots over the grid. A cell has one ink, so a cell with dots
// replaces what was there: paint what matters most last.
func (g *Grid) Paint(l Layer, ink Ink) { g.paint(l, ink, true) }

// PaintBehind lays the dots in the cells that are still blank.
func (g *Grid) PaintBehind(l Layer, ink Ink) { g.paint(l, ink, false) }

// weave paints layers of one area together. A shared cell takes the ink of the layer
// with the most dots there. Equals take turns, so a line along another shows as dashes.
func (g *Grid) weave(layers []Layer, inks []Ink) {
	if len(layers) == 0 {
		return
	}
	area, sharing := layers[0].area, make([]Ink, 0, len(inks))
	for i := range layers[0].cells {
		var dots uint8
		most := 1
		sharing = sharing[:0]
		for k := range layers {
			own := layers[k].cells[i]
			count := bits.OnesCount8(own)
			if count > most {
				most, sharing = count, sharing[:0]
			}
			if count == most {
				sharing = append(sharing, inks[k])
			}
			dots |= own
		}
		if x := i % area.W; dots != 0 {
			g.Put(area.X+x, area.Y+i/area.W, runes.BrailleBlockOffset|rune(dots), sharing[x/2%len(sharing)])
		}
	}
}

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
