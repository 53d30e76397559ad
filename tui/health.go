package tui

import (
	"fmt"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/estimate"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

// Past these, the averages are shown as a warning: the loop is not locked.
const (
	farFromTarget = 0.35
	oftenAtLimit  = 0.2
)

// healthRow is a label with its value. If the panel is short, the rows of the
// highest rank give way.
type healthRow struct {
	rank  int
	label string
	value []draw.Span
}

func (m *model) drawHealth(frame draw.Rect) {
	area := m.grid.Box(frame, draw.Frame, draw.S(draw.Bold, "health")).Inset(1, 0)
	rows := m.healthRows(area.W)
	for rank := 9; len(rows) > area.H && rank >= 0; rank-- {
		rows = slices.DeleteFunc(rows, func(r healthRow) bool { return r.rank == rank })
	}
	for i, row := range rows {
		if free := m.grid.TextRight(area.Row(i), row.value...); free.W >= len(row.label) {
			m.grid.Text(free, draw.S(draw.Muted, row.label))
		}
	}
}

func (m *model) healthRows(width int) []healthRow {
	status := &m.snapshot.Status
	var rows []healthRow
	add := func(rank int, label string, value ...draw.Span) { rows = append(rows, healthRow{rank, label, value}) }

	switch verdict := status.Health.Verdict; {
	case verdict.Failed():
		add(0, "filter", draw.S(draw.Fault|draw.Bold, "✗ "+string(verdict)))
	case verdict == estimate.Fits:
		add(0, "filter", draw.S(draw.Good, "✓ "+string(verdict)))
	default:
		add(0, "filter", draw.S(draw.Muted, "collecting…"))
	}
	if status.Target != nil {
		add(1, "off target", gauge(status.Distance, farFromTarget, width-18, fmt.Sprintf("%5.2f", status.Distance))...)
	}
	add(3, "at limit", gauge(status.AtLimit, oftenAtLimit, width-18, fmt.Sprintf("%3.0f %%", 100*status.AtLimit))...)
	if status.Cost != nil {
		add(6, "cost", draw.S(draw.Plain, fmt.Sprintf("%.2f", *status.Cost)))
	}
	if timing := status.Timing; m.player == nil {
		add(4, "rate", draw.S(draw.Plain, scaled(timing.Rate, "Hz")))
		if timing.P99 > 0 {
			add(5, "answer p99", draw.S(draw.Plain, shortDuration(timing.P99)))
		}
	}
	add(7, "loglik", draw.S(draw.Plain, fmt.Sprintf("%.2f", status.LogLik)))
	if health := status.Health; health.Samples > 0 {
		add(8, "innovation mean", draw.S(draw.Plain, fmt.Sprintf("%+.1f σ", health.Mean)))
	}
	for _, c := range troubles(status.Counts) {
		if c.count > 0 {
			add(2, c.label, draw.S(draw.Warning, grouped(c.count)))
		}
	}
	return rows
}

type trouble struct {
	label string
	count int64
}

func troubles(c engine.Counts) []trouble {
	return []trouble{{"no sample", c.Missing + c.Rejected}, {"late answers", c.LateAnswers}, {"multi-counts", c.MultiCount}}
}

// gauge shows a fraction, with "!" as well as colour once it is too high.
func gauge(fraction, tooHigh float64, width int, figure string) []draw.Span {
	width = min(max(width, 0), 12)
	if fraction > tooHigh {
		return append(bar(draw.Warning, fraction, width), draw.S(draw.Warning|draw.Bold, " !"+figure))
	}
	return append(bar(draw.Good, fraction, width), draw.S(draw.Plain, "  "+figure))
}

func bar(ink draw.Ink, fraction float64, width int) []draw.Span {
	full := min(max(int(fraction*float64(width)+0.5), 0), width)
	return []draw.Span{draw.S(ink, strings.Repeat("━", full)), draw.S(draw.Frame, strings.Repeat("─", width-full))}
}
