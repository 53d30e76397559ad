package draw

import (
	"math"
	"slices"
	"strconv"

	"github.com/qconsole/qconsole/internal/figure"
)

// gutter is the width of the value labels. It is fixed, so that stacked
// charts share their time axis and nothing shifts as values change.
const gutter = 6

// Chart is a framed plot with one value for each column of dots.
type Chart struct {
	Plot      Rect // the area of the data
	grid      *Grid
	frame     Rect
	low, high float64
	rows      int // that the range takes
}

// PlotArea returns where a chart in the given frame draws its data. One column
// on the right is kept for the names of the lines.
func PlotArea(frame Rect) Rect {
	_, plot := frame.Inset(1, 1).SplitX(gutter)
	plot, _ = plot.SplitX(plot.W - 1)
	return plot
}

// Chart draws the frame and the value axis of a chart from low to high.
func (g *Grid) Chart(frame Rect, low, high float64, title ...Span) Chart {
	if !(high > low) {
		low, high = low-1, low+1
	}
	c := Chart{Plot: PlotArea(frame), grid: g, frame: frame, low: low, high: high}
	if c.rows = c.Plot.H; low == -high && c.rows%2 == 0 && c.rows > 2 {
		c.rows-- // so that zero is level with its label
	}
	g.Box(frame, Frame, title...)
	g.Fill(Rect{c.Plot.X - 1, c.Plot.Y, 1, c.Plot.H}, '│', Frame)
	// The ends and zero first, then the round values that keep clear of those.
	taken := make([]bool, c.Plot.H)
	values := []float64{high, low, min(max(0, low), high)}
	for _, tick := range figure.Ticks(low, high, max(c.Plot.H/2, 2)) {
		values = append(values, tick.Value)
	}
	for i, v := range values {
		row, clearance := c.row(v), min(i/3, 1)
		if row >= 0 && row < c.Plot.H && !slices.Contains(taken[max(row-clearance, 0):min(row+clearance+1, c.Plot.H)], true) {
			taken[row] = true
			g.TextRight(Rect{c.Plot.X - gutter, c.Plot.Y + row, gutter, 1}, S(Muted, Short(v, gutter-1)), S(Frame, "┤"))
		}
	}
	return c
}

// Short writes v in at most the given number of characters, where it can.
func Short(v float64, width int) string {
	for digits := 4; ; digits-- {
		s := strconv.FormatFloat(v+0, 'g', digits, 64)
		if n := len(s); n > 4 && s[n-4] == 'e' { // 1e-05 becomes 1e-5, and 1e+05 becomes 1e5
			exponent, _ := strconv.Atoi(s[n-3:])
			s = s[:n-3] + strconv.Itoa(exponent)
		}
		if len(s) <= width || digits == 1 {
			return s
		}
	}
}

// y returns the row of dots for a value, held within the plot. The ends of the
// range are level with their labels, and its middle falls exactly on a dot.
func (c Chart) y(v float64) float64 {
	return 1 + float64(4*c.rows-4)*min(max((c.high-v)/(c.high-c.low), 0), 1)
}

func (c Chart) row(v float64) int { return int(math.Round(c.y(v))) / 4 }

// Line draws values from the left edge on. NaN leaves a gap.
func (c Chart) Line(ink Ink, values []float64) {
	layer := NewLayer(c.Plot)
	for x, v := range values {
		if math.IsNaN(v) {
			continue
		}
		from := x
		if x > 0 && !math.IsNaN(values[x-1]) {
			from = x - 1
		}
		layer.Line(float64(from), math.Round(c.y(values[from])), float64(x), math.Round(c.y(v)))
	}
	c.grid.Paint(layer, ink)
}

// Band stipples from low to high in each column, setting one dot in every
// spacing down each second column. It stays light where the signal fills the
// chart, and shows a single spike all the same.
func (c Chart) Band(ink Ink, spacing int, low, high []float64) {
	layer := NewLayer(c.Plot)
	for x := range min(len(low), len(high)) {
		if math.IsNaN(low[x] + high[x]) {
			continue
		}
		top, bottom := c.y(high[x]), c.y(low[x])
		if bottom-top >= 2 { // rounded outwards, so that a line does not hide one edge
			layer.Dot(x&^1, int(top))
			layer.Dot(x&^1, int(math.Ceil(bottom)))
		}
		for y := int(math.Round(top)); y <= int(math.Round(bottom)); y++ {
			if y%spacing == 1%spacing && (bottom-top < 2 || float64(y) >= top+1 && float64(y) <= bottom-1) {
				layer.Dot(x&^1, y)
			}
		}
	}
	c.grid.PaintBehind(layer, ink)
}

// Level draws a dashed line across the chart.
func (c Chart) Level(ink Ink, v float64) {
	layer := NewLayer(c.Plot)
	for x := 0; x < layer.W; x += 4 {
		layer.Dot(x, int(math.Round(c.y(v))))
		layer.Dot(x+1, int(math.Round(c.y(v))))
	}
	c.grid.Paint(layer, ink)
}

// Column returns the cells of the plot that hold a column of dots.
func (c Chart) Column(x int) Rect {
	if x < 0 || x >= 2*c.Plot.W {
		return Rect{}
	}
	return Rect{c.Plot.X + x/2, c.Plot.Y, 1, c.Plot.H}
}

// Name writes a letter at the right-hand end of a line, so that lines can be
// told apart without colour.
func (c Chart) Name(ink Ink, letter rune, values []float64) {
	for x, v := range slices.Backward(values) {
		if !math.IsNaN(v) && c.Plot.H > 0 {
			c.grid.Put(c.Plot.X+min(x/2+1, c.Plot.W), c.Plot.Y+c.row(v), letter, ink)
			return
		}
	}
}

// Legend writes in the top of the frame, on the right, if the title leaves room.
func (c Chart) Legend(title []Span, legend ...Span) {
	_, free := c.frame.Inset(2, 0).SplitX(Width(title...) + 2)
	c.grid.TextRight(free, Pad(legend...)...)
}

// Axis labels the bottom of the frame, for a plot that runs from left to right.
func (c Chart) Axis(name string, left, right float64) {
	edge := c.frame.Row(c.frame.H-1).Inset(1, 0)
	free := edge
	if name != "" {
		free = c.grid.Text(edge, Pad(S(Muted, name))...)
	}
	for _, tick := range figure.Ticks(left, right, max(c.Plot.W/7, 1)) {
		x := c.Plot.X + min(int((tick.Value-left)/(right-left)*float64(c.Plot.W)), c.Plot.W-1)
		if end := x + 1 + len(tick.Label); x >= free.X && end <= edge.X+edge.W {
			_, free = edge.SplitX(x - edge.X)
			free = c.grid.Text(free, S(Frame, "┬"), S(Muted, tick.Label))
		}
	}
}
