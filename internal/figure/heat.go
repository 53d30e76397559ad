package figure

import (
	"image"
	"image/color"
	"math"

	"golang.org/x/image/draw"
	"gonum.org/v1/plot/palette"
	"gonum.org/v1/plot/palette/moreland"
)

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

// Palette returns the colour scale of the map, set to the range of its values.
func (h *Heat) Palette() palette.ColorMap {
	low, high := math.Inf(1), math.Inf(-1)
	for _, row := range h.Values {
		for _, v := range row {
			if finite(v) {
				low, high = min(low, v), max(high, v)
			}
		}
	}
	colours := moreland.Kindlmann()
	switch noise := 1e-6 * (high - low); {
	case low > high:
		low, high = 0, 1
	case low == high:
		low, high = low-0.5-math.Abs(low), high+0.5+math.Abs(high)
	case low < -noise && high > noise:
		colours, high = moreland.SmoothBlueRed(), max(high, -low)
		low = -high
	}
	colours.SetMin(low)
	colours.SetMax(high)
	return colours
}

// Image returns the map with one pixel a value, transparent where it is blank.
func (h *Heat) Image() *image.NRGBA {
	colours, rows, columns := h.Palette(), max(len(h.Values), 1), 1
	for _, row := range h.Values {
		columns = max(columns, len(row))
	}
	picture := image.NewNRGBA(image.Rect(0, 0, columns, rows))
	for j, row := range h.Values {
		for i, v := range row {
			if finite(v) {
				picture.Set(i, rows-1-j, Shade(colours, v))
			}
		}
	}
	return picture
}

// Shade returns the colour of a value, which may be at the very end of the scale.
func Shade(colours palette.ColorMap, v float64) color.Color {
	margin := 1e-9 * (colours.Max() - colours.Min())
	shade, err := colours.At(min(max(v, colours.Min()+margin), colours.Max()-margin))
	if err != nil {
		return color.Transparent
	}
	return shade
}

// sharpImage is Image with each value repeated over enough pixels that a picture
// shows its cell, and not a blur of colours that stand for nothing.
func (h *Heat) sharpImage() image.Image {
	const pixels = 500
	small := h.Image()
	size := small.Bounds().Size()
	large := image.NewNRGBA(image.Rect(0, 0, size.X*max(pixels/size.X, 1), size.Y*max(pixels/size.Y, 1)))
	draw.NearestNeighbor.Scale(large, large.Bounds(), small, small.Bounds(), draw.Src, nil)
	return large
}
