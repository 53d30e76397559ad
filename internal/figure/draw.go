package figure

import (
	"fmt"
	"image/color"
	"io"
	"iter"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/qconsole/qconsole/internal/text"
)

const (
	pageWidth   = 8 * vg.Inch
	panelHeight = 2.4 * vg.Inch
	heatHeight  = 3.6 * vg.Inch
	scaleWidth  = 0.8 * vg.Inch
	margin      = 0.15 * vg.Inch
	dpi         = 150
)

// Write draws the figure in the format "png" or "svg". Panels are stacked,
// unless the first is a heat map: then they stand side by side.
func (f Figure) Write(w io.Writer, format string) error {
	if len(f.Panels) == 0 {
		return fmt.Errorf("there is nothing to draw")
	}
	tiles := draw.Tiles{
		Rows: len(f.Panels), Cols: 1, PadX: margin, PadY: 1.5 * margin,
		PadTop: 3.5 * margin, PadBottom: margin, PadLeft: margin, PadRight: margin,
	}
	width, height := pageWidth, panelHeight*vg.Length(tiles.Rows)+4*margin
	if f.Panels[0].Heat != nil {
		tiles.Rows, tiles.Cols = 1, len(f.Panels)
		width, height = (heatHeight+scaleWidth+margin)*vg.Length(tiles.Cols), heatHeight+4*margin
	}
	var page vg.CanvasWriterTo
	switch format {
	case "png":
		page = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(dpi))}
	case "svg":
		page = vgsvg.New(width, height)
	default:
		return fmt.Errorf("cannot draw a figure as %q: choose png or svg", format)
	}
	canvas := draw.New(page)
	canvas.SetColor(color.White)
	canvas.Fill(canvas.Rectangle.Path())
	title := newPlot().Title.TextStyle
	canvas.FillText(title, vg.Point{X: width / 2, Y: height - margin}, safeLabel(f.Title, 110))

	plots := make([][]*plot.Plot, tiles.Rows)
	for i, panel := range f.Panels {
		plots[i/tiles.Cols] = append(plots[i/tiles.Cols], panel.plot())
	}
	for i, area := range slices.Concat(plot.Align(plots, tiles, canvas)...) {
		if heat := f.Panels[i].Heat; heat != nil {
			heat.scale().Draw(draw.Crop(area, area.Size().X-scaleWidth+margin, -margin, 3*margin, -1.3*margin))
			area = draw.Crop(area, 0, -scaleWidth, 0, 0)
		}
		plots[i/tiles.Cols][i%tiles.Cols].Draw(area)
	}
	_, err := page.WriteTo(w)
	return err
}

// safeLabel makes text one short line, without the two characters that XML cannot
// hold even escaped.
func safeLabel(s string, limit int) string {
	return strings.NewReplacer("\ufffe", "", "\uffff", "").Replace(text.Shorten(text.Line(s), limit))
}

func newPlot() *plot.Plot {
	p := plot.New()
	for _, style := range []*draw.TextStyle{
		&p.Title.TextStyle, &p.Legend.TextStyle,
		&p.X.Label.TextStyle, &p.Y.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label,
	} {
		style.Font = font.Font{Typeface: "Liberation", Variant: "Sans", Size: 10}
	}
	p.Title.TextStyle.Font.Size = 12
	p.X.Tick.Marker, p.Y.Tick.Marker = marker(nil), marker(nil)
	return p
}

func (panel Panel) plot() *plot.Plot {
	p := newPlot()
	p.X.Label.Text, p.Y.Label.Text = safeLabel(panel.XLabel, 80), safeLabel(panel.YLabel, 40)
	p.X.Tick.Marker, p.Y.Tick.Marker = marker(panel.XTicks), marker(panel.YTicks)
	if h := panel.Heat; h != nil {
		p.Title.Text = safeLabel(h.Name, 40)
		p.Add(plotter.NewImage(h.sharpImage(), h.XMin, h.YMin, h.XMax, h.YMax))
	} else {
		grid := plotter.NewGrid()
		grid.Vertical.Color, grid.Horizontal.Color = color.Gray{0xe6}, color.Gray{0xe6}
		p.Add(grid)
	}
	for _, s := range panel.Series {
		s.addBand(p)
	}
	for _, s := range panel.Series {
		s.addLine(p)
	}
	p.Add(marks(panel.Marks), legend(panel.Series))
	if panel.YMin < panel.YMax {
		p.Y.Min, p.Y.Max = panel.YMin, panel.YMax
	}
	if panel.Heat == nil && p.Y.Min < p.Y.Max {
		pad := (p.Y.Max - p.Y.Min) / 30
		p.Y.Min, p.Y.Max = p.Y.Min-pad, p.Y.Max+pad
	}
	return p
}

// finiteRuns yields the runs of points that are finite.
func finiteRuns(x, y []float64) iter.Seq2[int, plotter.XYs] {
	return func(yield func(int, plotter.XYs) bool) {
		for i := 0; i < min(len(x), len(y)); i++ {
			first, run := i, plotter.XYs{}
			for ; i < min(len(x), len(y)) && finite(x[i]) && finite(y[i]); i++ {
				run = append(run, plotter.XY{X: x[i], Y: y[i]})
			}
			if len(run) > 0 && !yield(first, run) {
				return
			}
		}
	}
}

func (s Series) addBand(p *plot.Plot) {
	tint := s.Colour.RGB()
	tint.A = 0x30
	for first, outline := range finiteRuns(s.X, s.Low) {
		for i := min(first+len(outline), len(s.High)) - 1; i >= first; i-- {
			if finite(s.High[i]) {
				outline = append(outline, plotter.XY{X: s.X[i], Y: s.High[i]})
			}
		}
		p.Add(&plotter.Polygon{XYs: []plotter.XYs{outline}, Color: tint})
	}
}

func (s Series) lineStyle() draw.LineStyle { return draw.LineStyle{Color: s.Colour.RGB(), Width: 1.1} }

func (s Series) addLine(p *plot.Plot) {
	for _, run := range finiteRuns(s.X, s.Y) {
		p.Add(&plotter.Line{XYs: run, LineStyle: s.lineStyle()})
	}
}

// legend names the series in a row above the plot, where it covers no data.
type legend []Series

func (l legend) Plot(c draw.Canvas, p *plot.Plot) {
	const sample, gap = 16, 4
	label := p.Legend.TextStyle
	label.XAlign, label.YAlign = draw.XRight, draw.YCenter
	at := vg.Point{X: c.Max.X, Y: c.Max.Y + 2*gap}
	for _, s := range slices.Backward(l) {
		if name := safeLabel(s.Name, 40); name != "" {
			c.FillText(label, at, name)
			at.X -= label.Width(name) + gap
			c.StrokeLine2(s.lineStyle(), at.X-sample, at.Y, at.X, at.Y)
			at.X -= sample + 3*gap
		}
	}
}

// marks draws every line, and the labels that there is room for.
type marks []Mark

func (m marks) Plot(c draw.Canvas, p *plot.Plot) {
	toX, _ := p.Transforms(&c)
	line := draw.LineStyle{Color: Muted.RGB(), Width: 0.6, Dashes: []vg.Length{3, 2}}
	label := p.Legend.TextStyle
	label.Color, label.Font.Size, label.Rotation = Muted.RGB(), 7, math.Pi/2
	label.XAlign, label.YAlign = draw.XLeft, draw.YTop
	free := c.Min.X
	for _, mark := range m {
		x := toX(mark.X)
		if !c.ContainsX(x) {
			continue
		}
		c.StrokeLine2(line, x, c.Min.Y, x, c.Max.Y)
		if x >= free && mark.Label != "" {
			c.FillText(label, vg.Point{X: x + 1, Y: c.Min.Y + 2}, safeLabel(mark.Label, 40))
			free = x + 9
		}
	}
}

func (h *Heat) scale() *plot.Plot {
	p, colours := newPlot(), h.Palette()
	ramp := Heat{Values: make([][]float64, 256)}
	for i := range ramp.Values {
		ramp.Values[i] = []float64{colours.Min() + (colours.Max()-colours.Min())*float64(i)/255}
	}
	p.Add(plotter.NewImage(ramp.Image(), 0, colours.Min(), 1, colours.Max()))
	p.HideX()
	return p
}

// marker labels an axis with the given ticks, or else with round numbers.
type marker []Tick

func (m marker) Ticks(low, high float64) (ticks []plot.Tick) {
	if m == nil {
		m = Ticks(low, high, 7)
	}
	for _, tick := range m {
		ticks = append(ticks, plot.Tick{Value: tick.Value, Label: safeLabel(tick.Label, 20)})
	}
	return ticks
}
