package tui

import (
	"fmt"
	"image/color"
	"io"
	"math"
	"os"

	"golang.org/x/term"

	"github.com/qconsole/qconsole/internal/figure"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

var figureInks = [figure.Colours]draw.Ink{
	figure.Z: draw.Z, figure.X: draw.X, figure.Y: draw.Y,
	figure.Control: draw.Control, figure.Observation: draw.Observation, figure.Muted: draw.Muted,
}

// IsTerminal reports whether a reader or writer is a terminal.
func IsTerminal(stream any) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// Plot prints a figure as text, in the console's own style: in colour and to
// the window's width on a terminal, and plainly at 80 columns elsewhere.
func Plot(w io.Writer, f figure.Figure, ascii bool) error {
	width, environ := 80, []string(nil)
	if file, ok := w.(*os.File); ok && IsTerminal(w) {
		if columns, _, err := term.GetSize(int(file.Fd())); err == nil && columns > 0 {
			width = min(max(columns, 40), 120)
		}
		environ = os.Environ()
	}
	g := &draw.Grid{Theme: draw.NewTheme(environ, ascii)}
	const chartRows = 11
	heat := len(f.Panels) > 0 && f.Panels[0].Heat != nil
	side := min(width/max(len(f.Panels), 1), 52) &^ 1
	if heat {
		g.Reset(width, 1+side/2+2)
	} else {
		g.Reset(width, 1+chartRows*len(f.Panels))
	}
	title, rest := g.SplitY(1)
	g.Text(title, draw.S(draw.Bold, f.Title))
	for _, panel := range f.Panels {
		var frame draw.Rect
		if heat {
			frame, rest = rest.SplitX(side)
		} else {
			frame, rest = rest.SplitY(chartRows)
		}
		if panel.Heat != nil {
			plotHeat(g, frame, panel)
		} else {
			plotSeries(g, frame, panel)
		}
	}
	_, err := fmt.Fprintln(w, g)
	return err
}

// extent widens a range to hold the finite values.
func extent(low, high float64, values ...[]float64) (float64, float64) {
	for _, series := range values {
		for _, v := range series {
			if !math.IsNaN(v) && !math.IsInf(v, 0) {
				low, high = min(low, v), max(high, v)
			}
		}
	}
	return low, high
}

func plotSeries(g *draw.Grid, frame draw.Rect, panel figure.Panel) {
	left, right, low, high := math.Inf(1), math.Inf(-1), math.Inf(1), math.Inf(-1)
	var legend []segment
	for _, s := range panel.Series {
		left, right = extent(left, right, s.X)
		low, high = extent(low, high, s.Y, s.Low, s.High)
		if s.Name != "" {
			legend = append(legend, seg(0, draw.S(figureInks[s.Colour%figure.Colours], "━ "+s.Name)))
		}
	}
	if panel.YMin < panel.YMax || low > high {
		low, high = panel.YMin, panel.YMax
	} else {
		low, high = roundRange(low, high)
	}
	title := []draw.Span{draw.S(draw.Bold, panel.YLabel)}
	chart := g.Chart(frame, low, high, title...)
	if len(legend) > 0 {
		chart.Legend(title, fit(legend, "  ", frame.W-draw.Width(title...)-8)...)
	}
	chart.Axis(panel.XLabel, left, right)
	dots := 2 * chart.Plot.W
	for _, mark := range panel.Marks {
		column := chart.Column(int((mark.X - left) / (right - left) * float64(dots-1)))
		g.Fill(column, '┊', draw.Frame)
		if column.W > 0 {
			_, label := chart.Plot.Row(0).SplitX(column.X - chart.Plot.X + 1)
			g.Text(label, draw.S(draw.Muted, mark.Label))
		}
	}
	at := func(xs, ys []float64) []float64 { return resample(xs, ys, left, right, dots) }
	for _, s := range panel.Series {
		chart.Band(figureInks[s.Colour%figure.Colours]|draw.Faint, 2, at(s.X, s.Low), at(s.X, s.High))
	}
	for _, s := range panel.Series {
		chart.Line(figureInks[s.Colour%figure.Colours], at(s.X, s.Y))
	}
}

// resample interpolates ys, over ascending xs, at n points from left to right.
func resample(xs, ys []float64, left, right float64, n int) []float64 {
	values, count, i := make([]float64, n), min(len(xs), len(ys)), 0
	for k := range values {
		x := min(left+(right-left)*float64(k)/float64(max(n-1, 1)), right)
		for i+2 < count && xs[i+1] < x {
			i++
		}
		switch {
		case count < 2 || x < xs[0] || x > xs[count-1]:
			values[k] = math.NaN()
		case xs[i+1] == xs[i]:
			values[k] = ys[i+1]
		default:
			values[k] = ys[i] + (ys[i+1]-ys[i])*(x-xs[i])/(xs[i+1]-xs[i])
		}
	}
	return values
}

// shades stand in for colours, from the lowest value to the highest.
const shades = ".:-=+*#%@"

// plotHeat draws a heat map at two pixels a cell, with its scale below.
func plotHeat(g *draw.Grid, frame draw.Rect, panel figure.Panel) {
	h := panel.Heat
	inside := g.Box(frame, draw.Frame, draw.S(draw.Bold, h.Name))
	g.TextRight(frame.Row(frame.H-1).Inset(2, 0), draw.Pad(draw.S(draw.Muted, panel.XLabel+" →  "+panel.YLabel+" ↑"))...)
	area, scale := inside.SplitY(inside.H - 1)
	colours := h.Palette()
	low, high := colours.Min(), colours.Max()
	shade := func(v float64) (c color.NRGBA) {
		if !math.IsNaN(v) {
			c, _ = color.NRGBAModel.Convert(figure.Shade(colours, v)).(color.NRGBA)
		}
		return c
	}
	put := func(x, y int, upper, lower float64) {
		glyph := '▀'
		if math.IsNaN(upper) {
			glyph, upper, lower = '▄', lower, upper
		}
		switch {
		case math.IsNaN(upper):
		case g.Theme.Coloured && !g.Theme.ASCII:
			g.Put(x, y, glyph, g.Theme.Pair(shade(upper), shade(lower)))
		default:
			g.Put(x, y, rune(shades[min(max(int((upper-low)/(high-low)*float64(len(shades))), 0), len(shades)-1)]), draw.Plain)
		}
	}
	value := func(x, halfRow int) float64 {
		if len(h.Values) > 0 {
			if row := h.Values[len(h.Values)-1-(2*halfRow+1)*len(h.Values)/(4*area.H)]; len(row) > 0 {
				return row[(2*x+1)*len(row)/(2*area.W)]
			}
		}
		return math.NaN()
	}
	for y := range area.H {
		for x := range area.W {
			put(area.X+x, area.Y+y, value(x, 2*y), value(x, 2*y+1))
		}
	}
	scale = g.TextRight(g.Text(scale, draw.Pad(draw.S(draw.Muted, draw.Short(low, 6)))...), draw.Pad(draw.S(draw.Muted, draw.Short(high, 6)))...)
	for x := range scale.W {
		v := low + (high-low)*(float64(x)+0.5)/float64(scale.W)
		put(scale.X+x, scale.Y, v, v)
	}
}
