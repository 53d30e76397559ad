package draw

import (
	"image/color"
	"math"
)

// heatLevels is how many shades there are of each sign. Few shades keep down what
// changes between frames, and so what a remote terminal is sent.
const heatLevels = 12

// heatStops run from zero outwards, for positive and for negative values. A heat map
// has its own dark ground, since the terminal's is not known.
var heatStops = [2][4]color.NRGBA{
	{{0x10, 0x14, 0x20, 0xff}, {0x1b, 0x4a, 0x8c, 0xff}, {0x3b, 0x8e, 0xea, 0xff}, {0xc8, 0xe8, 0xff, 0xff}},
	{{0x10, 0x14, 0x20, 0xff}, {0x80, 0x42, 0x14, 0xff}, {0xe0, 0x80, 0x20, 0xff}, {0xff, 0xe0, 0xa8, 0xff}},
}

func heatColour(level int) color.NRGBA {
	stops := heatStops[0]
	if level < 0 {
		stops, level = heatStops[1], -level
	}
	at := float64(level) / heatLevels * 3
	i := min(int(at), 2)
	mix := func(a, b uint8) uint8 { return uint8(float64(a) + (at-float64(i))*(float64(b)-float64(a))) }
	from, to := stops[i], stops[i+1]
	return color.NRGBA{mix(from.R, to.R), mix(from.G, to.G), mix(from.B, to.B), 0xff}
}

func heatLevel(v float64) int {
	if math.IsNaN(v) {
		return 0
	}
	return int(math.Round(min(max(v, -1), 1) * heatLevels))
}

// Heat draws values from −1 to 1 at two square pixels a cell: blue if positive, and
// orange if negative. Without enough colours it draws their signs and sizes as text.
func (g *Grid) Heat(area Rect, value func(x, y int) float64) {
	const marks = "==-- .+*#" // from −1 to 1
	t := g.Theme
	for y := range area.H {
		for x := range area.W {
			upper, lower := heatLevel(value(x, 2*y)), heatLevel(value(x, 2*y+1))
			if !t.shaded || t.ASCII {
				mark := int(math.Round(float64(upper+lower)/(2*heatLevels)*4)) + 4
				g.Put(area.X+x, area.Y+y, rune(marks[mark]), [...]Ink{X, Z}[mark/5])
				continue
			}
			ink := &t.heat[upper+heatLevels][lower+heatLevels]
			if *ink == 0 {
				*ink = t.Pair(heatColour(upper), heatColour(lower))
			}
			g.Put(area.X+x, area.Y+y, '▀', *ink)
		}
	}
}
