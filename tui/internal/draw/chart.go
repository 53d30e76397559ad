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
	top, rows int // the rows of the plot that the range takes
}

// PlotArea returns where a chart in the given frame draws its data. One column
// on the right is kept for the names of the lines.
func PlotArea(frame Rect) Rect {
	_, plot := frame.Inset(1, 1).SplitX(gutter)
	plot, _ = plot.SplitX(plot.W - 1)
	return plot
}

// BareChart draws the frame of a chart whose rows the caller labels.
func (g *Grid) BareChart(frame Rect, title ...Span) Chart {
	c := Chart{Plot: PlotArea(frame), grid: g, frame: frame, high: 1}
	c.rows = c.Plot.H
	g.Box(frame, Frame, title...)
	g.Fill(Rect{c.Plot.X - 1, c.Plot.Y, 1, c.Plot.H}, '│', Frame)
	return c
}

// Chart draws the frame and the value axis of a chart from low to high.
func (g *Grid) Chart(frame Rect, low, high float64, title ...Span) Chart {
	if !(high > low) {
		low, high = low-1, low+1
	}
	c := g.BareChart(frame, title...)
	intervals, rowsEach := divide(low, high, c.Plot.H)
	c.low, c.high, c.rows = low, high, intervals*rowsEach+1
	c.top = (c.Plot.H - c.rows + 1) / 2
	for i := range intervals + 1 {
		v := (high*float64(intervals-i) + low*float64(i)) / float64(intervals)
		if math.Abs(v) < 1e-9*(high-low) {
			v = 0
		}
		c.Label(c.top+i*rowsEach, S(Muted, Short(v, gutter-1)))
	}
	return c
}

// divide cuts a range into equal intervals that each take a whole number of rows,
// so that the ticks are evenly spaced. It weighs more ticks against rows left unused.
func divide(low, high float64, rows int) (intervals, rowsEach int) {
	intervals, best := 1, math.Inf(-1)
	for n := 1; n <= min(rows-1, 10); n++ {
		spacing, each := (high-low)/float64(n), (rows-1)/n
		digits := spacing / math.Pow(10, math.Floor(math.Log10(spacing)+1e-9))
		round := isWhole(low/spacing) && (isWhole(digits) || digits < 3 && isWhole(2*digits))
		if n > 1 && !round || n > 2 && each < 2 {
			continue
		}
		score := float64(n*each) - 0.4*math.Abs(float64(each)-3)
		if !slices.Contains([]float64{1, 2, 5}, math.Round(100*digits)/100) {
			score -= 1.5
		}
		if low < 0 && high > 0 && round {
			score += 1.5 // zero has a tick
		}
		if score > best {
			intervals, best = n, score
		}
	}
	return intervals, max(rows-1, 0) / intervals
}

func isWhole(v float64) bool { return math.Abs(v-math.Round(v)) < 1e-6 }

// Label writes a tick beside a row of the plot.
func (c Chart) Label(row int, label Span) {
	if row >= 0 && row < c.Plot.H {
		label.Text = widths.Truncate(label.Text, gutter-1, "…")
		c.grid.TextRight(Rect{c.Plot.X - gutter, c.Plot.Y + row, gutter, 1}, label, S(Frame, "┤"))
	}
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
func (c *Chart) y(v float64) float64 {
	down := (c.high - v) / (c.high - c.low)
	if down < 0 { // min and max cost several times as much, in the frame's busiest line
		down = 0
	} else if down > 1 {
		down = 1
	}
	if c.rows == 1 {
		return float64(4*c.top) + 3*down
	}
	return float64(4*c.top+1) + float64(4*c.rows-4)*down
}

func (c Chart) row(v float64) int { return int(math.Round(c.y(v))) / 4 }

// Line draws values from the left edge on. NaN leaves a gap.
func (c Chart) Line(ink Ink, values []float64) { c.grid.Paint(c.line(values), ink) }

// LineBehind draws a line in the cells that are still blank.
func (c Chart) LineBehind(ink Ink, values []float64) { c.grid.PaintBehind(c.line(values), ink) }

// Lines draws lines of equal standing, so that none hides another.
func (c Chart) Lines(inks []Ink, lines [][]float64) {
	layers := make([]Layer, len(lines))
	for i, values := range lines {
		layers[i] = c.line(values)
	}
	c.grid.weave(layers, inks)
}

func (c Chart) line(values []float64) Layer {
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
	return layer
}

// Extremes marks the least and the greatest value of each column, but only where
// they lie so far from the line that it does not show them.
func (c Chart) Extremes(ink Ink, line, low, high []float64) {
	const clearance = 3 // dots
	layer := NewLayer(c.Plot)
	for x, v := range line {
		if math.IsNaN(v) || !(c.y(low[x])-c.y(high[x]) > clearance) {
			continue
		}
		top, bottom := c.y(v), c.y(v)
		for _, near := range line[max(x-1, 0):min(x+2, len(line))] {
			if !math.IsNaN(near) {
				top, bottom = min(top, c.y(near)), max(bottom, c.y(near))
			}
		}
		if y := c.y(high[x]); y < top-clearance {
			layer.Dot(x&^1, int(math.Round(y)))
		}
		if y := c.y(low[x]); y > bottom+clearance {
			layer.Dot(x&^1, int(math.Round(y)))
		}
	}
	c.grid.PaintBehind(layer, ink)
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

// Level draws a dashed line across the chart, behind what is there.
func (c Chart) Level(ink Ink, v float64) {
	layer := NewLayer(c.Plot)
	for x := 0; x < layer.W; x += 4 {
		layer.Dot(x, int(math.Round(c.y(v))))
		layer.Dot(x+1, int(math.Round(c.y(v))))
	}
	c.grid.PaintBehind(layer, ink)
}

// Column returns the cells of the plot that hold a column of dots.
func (c Chart) Column(x int) Rect {
	if x < 0 || x >= 2*c.Plot.W {
		return Rect{}
	}
	return Rect{c.Plot.X + x/2, c.Plot.Y, 1, c.Plot.H}
}

// Name writes a letter at the right-hand end of a line, so that lines can be
// told apart without colour. It steps aside from a letter that is already there.
func (c Chart) Name(ink Ink, letter rune, values []float64) {
	for x, v := range slices.Backward(values) {
		if math.IsNaN(v) {
			continue
		}
		column := c.Plot.X + min(x/2+1, c.Plot.W)
		for _, aside := range [...]int{0, -1, 1, -2, 2} {
			if row := c.row(v) + aside; row >= 0 && row < c.Plot.H && !c.grid.hasLetter(column, c.Plot.Y+row) {
				c.grid.Put(column, c.Plot.Y+row, letter, ink)
				return
			}
		}
		return
	}
}

func (g *Grid) hasLetter(x, y int) bool {
	return g.holds(x, y) && g.cells[y*g.W+x].glyph > ' ' && g.cells[y*g.W+x].glyph < 0x7f
}

// Legend writes in the top of the frame, on the right, if the title leaves room.
func (c Chart) Legend(title []Span, legend ...Span) {
	_, free := c.frame.Inset(2, 0).SplitX(Width(title...) + 2)
	c.grid.TextRight(free, Pad(legend...)...)
}

// Axis labels the bottom of the frame, for a plot that runs from left to right.
func (c Chart) Axis(name string, left, right float64) {
	ticks := figure.Ticks(left, right, max(c.Plot.W/7, 1))
	if n := len(ticks); n > 0 && len(ticks[n-1].Label) > 4 { // else some would be crowded out
		ticks = figure.Ticks(left, right, max(c.Plot.W/(len(ticks[n-1].Label)+3), 1))
	}
	c.Ticks(name, left, right, ticks)
}

// Ticks is Axis with the ticks given.
func (c Chart) Ticks(name string, left, right float64, ticks []figure.Tick) {
	edge := c.frame.Row(c.frame.H-1).Inset(1, 0)
	free := edge
	if name != "" {
		free = c.grid.Text(edge, Pad(S(Muted, name))...)
	}
	for _, tick := range ticks {
		x := c.Plot.X + min(int((tick.Value-left)/(right-left)*float64(c.Plot.W)), c.Plot.W-1)
		if end := x + 1 + Width(S(Muted, tick.Label)); x >= free.X && end <= edge.X+edge.W {
			_, free = edge.SplitX(x - edge.X)
			free = c.grid.Text(free, S(Frame, "┬"), S(Muted, tick.Label))
		}
	}
}
