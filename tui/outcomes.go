package tui

import (
	"math"

	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

// drawOutcomes gives each outcome a row of marks under its name. Where a column holds
// many steps, a mark's height is how often the outcome came, against the most in its
// row. The outcomes that have no row are written by name in the last.
func (m *model) drawOutcomes(l *lane) draw.Chart {
	t, chart := l.traces[0], m.grid.BareChart(l.frame)
	m.drawLegend(l, m.sampleReading, seg(1, draw.S(draw.Muted, "outcomes")))
	if t.hidden || chart.Plot.H == 0 {
		return chart
	}
	names := m.about.Experiment.Inputs[t.index].Outcomes
	rows := min(len(names), chart.Plot.H, feed.MaxOutcomes)
	if rows < len(names) {
		rows = min(rows, chart.Plot.H-1)
	}
	each := max(chart.Plot.H/len(names), 1)
	rest := chart.Plot
	for outcome, name := range names {
		ink := inputInks[(t.index+outcome)%len(inputInks)]
		shares, most := m.shares(t, outcome)
		if outcome < rows {
			var row draw.Rect
			row, rest = rest.SplitY(each)
			chart.Label((outcome+1)*each-1, draw.S(ink, name))
			marks := draw.NewLayer(row)
			for x, share := range shares {
				for y := 0; share > 0 && float64(y) < share/most*float64(marks.H-1); y++ {
					marks.Dot(x, marks.H-2-y)
				}
			}
			if len(names) > 2 && isUsual(shares) {
				ink |= draw.Faint
			}
			m.grid.Paint(marks, ink)
			continue
		}
		chart.Label(rows, draw.S(draw.Muted, "other"))
		for x := 0; x < len(shares); x++ {
			if _, label := rest.Row(0).SplitX(x / 2); shares[x] > 0 && m.grid.TextBehind(label, draw.S(ink, name)) {
				x += 2 * len(name)
			}
		}
	}
	return chart
}

// shares returns how often an outcome came in each column of dots, and the most of those.
func (m *model) shares(t *trace, outcome int) (shares []float64, most float64) {
	shares = make([]float64, m.window.width)
	for x := range shares {
		var counted feed.Span
		if outcome < feed.MaxOutcomes {
			counted = m.span(m.series.Outcome(t.index, outcome), x)
		}
		all := m.span(m.series.Index(feed.Sample, t.index), x)
		if counted.Count > 0 {
			shares[x] = counted.Mean()
		} else if all.Count > 0 && (int(all.Min) == outcome || int(all.Max) == outcome) {
			shares[x] = 1 / float64(all.Count) // only that it came is known
		}
		most = max(most, shares[x])
	}
	return shares, most
}

// isUsual reports whether an outcome came at most of the steps in view. It then says little.
func isUsual(shares []float64) bool {
	sum, columns := 0.0, 0.0
	for _, share := range shares {
		sum, columns = sum+share, columns+math.Ceil(share)
	}
	return sum > 0.6*columns && sum < columns
}
