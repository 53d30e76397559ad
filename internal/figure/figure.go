// Package figure describes static charts, and draws them as PNG or SVG. The
// same description can be drawn on a terminal by tui.Plot.
package figure

import "image/color"

// Figure is a stack of panels.
type Figure struct {
	Title  string
	Panels []Panel
}

// Panel is one pair of axes, with series or a heat map on it. All of its text
// is drawn as plain text.
type Panel struct {
	XLabel, YLabel string
	YMin, YMax     float64 // equal to fit the data
	XTicks, YTicks []Tick  // in a picture, these replace the round numbers
	Series         []Series
	Marks          []Mark
	Heat           *Heat
}

// Series is a line, a band, or a line in its band. A point that is not finite
// leaves a gap. Keep it to a few thousand points.
type Series struct {
	Name      string // for the legend; may be empty
	Colour    Colour
	X, Y      []float64
	Low, High []float64 // the band's edges at each X
}

// Mark is a labelled vertical line.
type Mark struct {
	X     float64
	Label string
}

// Heat is a map of values over a rectangle, drawn with equal scales. Values
// of both signs get a palette that diverges from zero.
type Heat struct {
	Name                   string
	XMin, XMax, YMin, YMax float64
	Values                 [][]float64 // rows from YMin up, each from XMin; NaN is left blank
}

// Colour stands for a quantity, which has the same hue everywhere.
type Colour int

// The colours. For series that are not these quantities, count up from zero.
const (
	Z Colour = iota
	X
	Y
	Control
	Observation
	Muted
	Colours // how many there are
)

// RGB returns the colour for a light background.
func (c Colour) RGB() color.NRGBA {
	return [Colours]color.NRGBA{
		Z: {0x00, 0x72, 0xb2, 0xff}, X: {0xc8, 0x6a, 0x00, 0xff}, Y: {0x00, 0x8a, 0x5e, 0xff},
		Control: {0x8e, 0x44, 0xad, 0xff}, Observation: {0x00, 0x83, 0x8f, 0xff}, Muted: {0x70, 0x76, 0x80, 0xff},
	}[c%Colours]
}
