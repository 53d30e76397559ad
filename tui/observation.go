package tui

import (
	"math"

	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/figure"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

// drawObservation shows dy/dt. One sample is nearly all noise, so it is
// smoothed, and so is the filter's prediction, in just the same way. The axis
// comes from the model and the zoom, not from the data, so it holds still.
func (m *model) drawObservation(frame draw.Rect) {
	e := m.source.About().Experiment
	model, eta := e.Model, e.Model.Detector.Efficiency
	coupling := model.Generators(e.Control.Safe).L2.Norm()
	perColumn := m.window.stepsPerDot() * model.Dt

	// Smooth over about one measurement time, within reason for the width.
	columns := int(min(max(1.2/(eta*coupling*coupling*perColumn+1e-9), 3), float64(min(m.window.width/5+1, leadIn))))
	span := 0.75 * float64(columns) * perColumn // the width of a boxcar that smooths as much as the triangle
	observed, predicted := m.trace(qubit.Index(feed.Sample, 0), 1/model.Dt, columns), m.trace(qubit.Index(feed.Predicted, 0), 1/model.Dt, columns)
	legend := []segment{seg(1, draw.S(draw.Observation, "━ smoothed"), draw.S(draw.Muted, "  ━ predicted"))}
	if m.player != nil {
		legend = append(legend, seg(0, draw.S(draw.Muted, "dy "), draw.S(draw.Plain, signed(m.reading(qubit.Index(feed.Sample, 0))))))
	}

	var chart draw.Chart
	if model.Detector.Kind == quantum.Counting {
		rate := eta*coupling*coupling + model.Detector.DarkRate
		legend = append(legend, seg(0, draw.S(draw.Observation|draw.Bold, "│ "), draw.S(draw.Plain, "clicks "+grouped(m.snapshot.Status.Counts.Clicks))))
		chart = m.timeChart(frame, 0, roundLimit(rate+2*math.Sqrt(rate/span)+1/span), panelTitle(observationPanel, "click rate"), legend...)
		for x, most := range observed.high {
			if most > 0 {
				m.grid.Fill(chart.Column(x).Row(0), '│', draw.Observation|draw.Bold)
			}
		}
	} else {
		limit := roundLimit(2*math.Sqrt(eta)*coupling + 2/math.Sqrt(span))
		chart = m.timeChart(frame, -limit, limit, panelTitle(observationPanel, "observation", draw.S(draw.Muted, "  dy/dt")), legend...)
		chart.Band(draw.Observation|draw.Faint, 4, observed.low, observed.high)
	}
	chart.Line(draw.Muted, predicted.mean)
	chart.Line(draw.Observation, observed.mean)
}

// roundLimit rounds the end of an axis up to one digit.
func roundLimit(v float64) float64 {
	if !(v > 1e-300 && v < 1e300) {
		return 1
	}
	digit := figure.RoundUp(v) / 10
	digit = math.Pow(10, math.Ceil(math.Log10(digit)-1e-9))
	return math.Ceil(v/digit) * digit
}
