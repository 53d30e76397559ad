package tui

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

// drawWigner shows the Wigner function out to the highest level that is in use, with
// x to the right and p up. It returns a caption.
func (m *model) drawWigner(area draw.Rect, rho quantum.Density) string {
	const mostPixels = 64 // past this a pixel is drawn larger, to keep the frame quick
	side := min(area.W, 2*area.H) &^ 1
	if side == 0 {
		return ""
	}
	populations, top, tail := rho.Populations(), rho.Levels()-1, 0.0
	for ; top > 0 && tail+populations[top] < 0.02; top-- {
		tail += populations[top]
	}
	needed := math.Ceil(math.Sqrt(float64(2*top+1)) + 0.5)
	_, squared := m.state.reach.follow(0, needed*needed, m.now)
	reach := math.Sqrt(squared)
	pixels, w := min(side, mostPixels), &m.state.wigner
	w.Compute(rho, pixels, reach)
	// The scale is that of the function's bound, 1/π, with small values brought up.
	m.grid.Heat(area.Centre(side, side/2), func(x, y int) float64 {
		v := math.Pi * w.Values[y*pixels/side*pixels+x*pixels/side]
		return v * 1.5 / (0.5 + math.Abs(v))
	})
	return "Wigner ±" + draw.Short(reach, 3)
}

// drawMatrix shows the size of each entry of the state, so that coherences can be seen.
// Where entries share a pixel, it shows the largest.
func (m *model) drawMatrix(area draw.Rect, rho quantum.Density) {
	n, side := rho.Levels(), min(area.W, 2*area.H)&^1
	if side >= n {
		side = side / n * n
	}
	largest := slices.Max(rho.Populations())
	m.grid.Heat(area.Centre(side, (side+1)/2), func(x, y int) (size float64) {
		if cell := side / n; cell >= 4 && (x%cell == cell-1 || y%cell == cell-1) {
			return 0 // a line between entries
		}
		for row := y * n / side; row < min(max((y+1)*n/side, y*n/side+1), n); row++ {
			for col := x * n / side; col < max((x+1)*n/side, x*n/side+1); col++ {
				size = max(size, cmplx.Abs(rho.At(row, col)))
			}
		}
		return 0.05 + 0.8*size/largest
	})
}
