package tui

import (
	"fmt"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/estimate"
	"github.com/qconsole/qconsole/engine/experiment"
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
	inputs := len(m.about.Experiment.Inputs)
	rows := m.healthRows(area.W, inputs > 1 && inputs+3 <= area.H)
	for rank := 9; len(rows) > area.H && rank >= 0; rank-- {
		rows = slices.DeleteFunc(rows, func(r healthRow) bool { return r.rank == rank })
	}
	for i, row := range rows {
		free := m.grid.TextRight(area.Row(i), row.value...)
		free.W--
		m.grid.Text(free, draw.S(draw.Muted, row.label))
	}
}

// healthRows lists all that there is to say, with a verdict on each input or only the worst.
func (m *model) healthRows(width int, each bool) []healthRow {
	status := &m.snapshot.Status
	var rows []healthRow
	add := func(rank int, label string, value ...draw.Span) { rows = append(rows, healthRow{rank, label, value}) }

	if inputs := m.about.Experiment.Inputs; each {
		for _, in := range inputs {
			add(0, in.Name, verdictSpan(status.InputHealth[in.Name].Verdict))
		}
	} else if len(inputs) > 0 {
		label := "filter"
		failing := slices.IndexFunc(inputs, func(in experiment.Input) bool { return status.InputHealth[in.Name].Verdict.Failed() })
		if len(inputs) > 1 && failing >= 0 {
			label = inputs[failing].Name
		}
		add(0, label, verdictSpan(status.Health.Verdict))
	}
	if status.Target != nil || m.fidelity >= 0 {
		add(1, "off target", gauge(status.Distance, farFromTarget, width-18, fmt.Sprintf("%5.2f", status.Distance))...)
	}
	add(4, "at limit", gauge(status.AtLimit, oftenAtLimit, width-18, fmt.Sprintf("%3.0f %%", 100*status.AtLimit))...)
	if status.Cost != nil {
		add(3, "cost", draw.S(draw.Plain, total(*status.Cost)))
	}
	if timing := status.Timing; m.player == nil {
		add(5, "rate", draw.S(draw.Plain, scaled(timing.Rate, "Hz")))
		if timing.P99 > 0 {
			add(6, "answer p99", draw.S(draw.Plain, shortDuration(timing.P99)))
		}
	}
	if len(m.about.Experiment.Inputs) > 0 { // with no record it is only rounding error
		add(7, "loglik", draw.S(draw.Plain, total(status.LogLik)))
	}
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

func verdictSpan(verdict estimate.Verdict) draw.Span {
	switch {
	case verdict.Failed():
		return draw.S(draw.Fault|draw.Bold, "✗ "+string(verdict))
	case verdict == estimate.Fits:
		return draw.S(draw.Good, "✓ "+string(verdict))
	}
	return draw.S(draw.Muted, "collecting…")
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
