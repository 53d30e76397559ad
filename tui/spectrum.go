package tui

import (
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/internal/figure"
	"github.com/qconsole/qconsole/tui/internal/draw"
	"github.com/qconsole/qconsole/tui/internal/spectrum"
)

// spectrumEvery is how often an input's spectrum is worked out again. An average over
// so many samples changes slowly.
const spectrumEvery = 500 * time.Millisecond

// spectra holds those of the inputs that have been on show.
type spectra struct {
	snapshot feed.Snapshot
	of       map[*trace]*inputSpectra
}

type inputSpectra struct {
	samples, innovations spectrum.Spectrum
	floor                float64 // the power of the noise alone
	step                 int64
	made                 time.Time
	axis                 axis
}

// spectraOf returns an input's spectra. It renews them if they are stale and *renew
// is set, and then clears that, so that one frame does not pay for every input.
func (m *model) spectraOf(t *trace, renew *bool) *inputSpectra {
	s, step := m.spectra.of[t], m.snapshot.Status.Step
	if s != nil && (!*renew || s.step == step || m.now.Sub(s.made) < spectrumEvery) {
		return s
	}
	*renew = false
	m.source.Snapshot(feed.View{Samples: true}, &m.spectra.snapshot)
	var samples, innovations []float64
	if all := m.spectra.snapshot.Samples; t.index < len(all) {
		samples, innovations = make([]float64, len(all[t.index])), make([]float64, len(all[t.index]))
		for i, v := range all[t.index] {
			samples[i], innovations[i] = float64(v.Sample), float64(v.Residual)
		}
	}
	if s == nil {
		s = &inputSpectra{floor: m.about.Experiment.System.Dt}
		m.spectra.of[t] = s
	}
	s.samples, s.innovations, s.step, s.made = spectrum.Welch(samples), spectrum.Welch(innovations), step, m.now
	if t.kind != currentTrace && s.innovations.Segment > 0 {
		s.floor = floats.Sum(s.innovations.Power) / float64(len(s.innovations.Power)) // the noise of clicks and outcomes depends on the state
	}
	return s
}

// drawSpectra stacks a chart for each input, as many as fit around the picked one.
func (m *model) drawSpectra(area draw.Rect) {
	inputs := slices.DeleteFunc(slices.Clone(m.traces), func(t *trace) bool { return t.kind.panel() != observationPanel })
	if len(inputs) == 0 {
		m.drawNotice(m.grid.Box(area, draw.Frame, panelTitle(spectrumPanel)...), "This system has no channels.")
		return
	}
	n := min(len(inputs), max((area.H-1)/6, 1))
	first, renew := max(slices.IndexFunc(inputs, m.isPicked)+1-n, 0), true
	for i, t := range inputs[first : first+n] {
		top, bottom := i*(area.H-1)/n, (i+1)*(area.H-1)/n
		frame := draw.Rect{X: area.X, Y: area.Y + top, W: area.W, H: bottom - top + 1}
		title := m.traceName(t)
		if i == 0 {
			title = panelTitle(spectrumPanel, slices.Insert(title, 0, draw.S(draw.Plain, "  "))...)
		}
		if i == 0 && n < len(inputs) {
			title = append(title, draw.S(draw.Muted, fmt.Sprintf("  +%d more", len(inputs)-n)))
		}
		m.drawSpectrum(frame, t, m.spectraOf(t, &renew), title)
		if i > 0 {
			m.grid.Join(frame)
		}
	}
}

// drawSpectrum shows decibels above the noise floor, against the logarithm of frequency.
func (m *model) drawSpectrum(frame draw.Rect, t *trace, s *inputSpectra, title []draw.Span) {
	if s.samples.Segment == 0 || s.innovations.Segment == 0 || !(s.floor > 0) {
		m.drawNotice(m.grid.Box(frame, draw.Frame, title...), "Collecting samples…")
		return
	}
	// Taking out the mean empties the first bin too.
	left, right, dots := math.Log10(2/float64(s.samples.Segment)), math.Log10(0.5), 2*draw.PlotArea(frame).W
	frequency := func(x float64) float64 { return math.Pow(10, left+(right-left)*x/float64(dots)) }
	samples, innovations := make([]float64, dots), make([]float64, dots)
	peak, peakBins := 0, 1
	for x := range dots {
		power, bins := s.samples.Between(frequency(float64(x)), frequency(float64(x+1)))
		residual, _ := s.innovations.Between(frequency(float64(x)), frequency(float64(x+1)))
		samples[x], innovations[x] = 10*math.Log10(power/s.floor), 10*math.Log10(residual/s.floor)
		if samples[x] > samples[peak] {
			peak, peakBins = x, bins
		}
	}
	low, high := extent(-3, 6, samples, innovations)
	low, high = roundRange(max(low, -60), high)
	low, high = s.axis.follow(low, high, m.now)

	chart := m.grid.Chart(frame, low, high, title...)
	notes := []segment{
		seg(2, draw.S(draw.Plain, "━ innovations")), seg(1, draw.S(draw.Muted, "dB over ┄ noise floor")),
		seg(3, draw.S(draw.Muted, fmt.Sprintf("%d averages", s.samples.Averages))),
	}
	// A peak must stand five standard errors over both the floor and the lowest frequency.
	scatter := 10 / math.Ln10 / math.Sqrt(float64(s.samples.Averages*(peakBins+1))/2)
	if dots > 0 && samples[peak] > max(5*scatter, samples[0]+3*scatter) {
		notes = slices.Insert(notes, 0, seg(0, draw.S(t.ink, "peak "+m.frequency(frequency(float64(peak)+0.5)))))
	}
	chart.Legend(title, fit(notes, "  ", frame.W-draw.Width(title...)-8)...)
	chart.Line(draw.Plain, innovations)
	chart.Line(t.ink, samples)
	chart.Level(draw.Muted, 0)
	chart.Ticks("f", left, right, m.frequencyTicks(left, right, chart.Plot.W))
}

// cyclesPerStep returns one unit of frequency: a hertz, or a cycle in one unit of time.
func (m *model) cyclesPerStep() float64 {
	if seconds := m.about.Experiment.StepSeconds(); seconds > 0 {
		return seconds
	}
	return m.about.Experiment.System.Dt
}

// frequency writes one that is given in cycles a step.
func (m *model) frequency(f float64) string {
	if m.time.unit == "" {
		return fmt.Sprintf("%.3g", f/m.cyclesPerStep())
	}
	return scaled(f/m.cyclesPerStep(), "Hz")
}

// frequencyTicks marks each decade, and its 2 and 5 if there is room. Their values,
// like left and right, are logarithms of cycles a step.
func (m *model) frequencyTicks(left, right float64, width int) (ticks []figure.Tick) {
	digits, unit := []float64{1}, m.cyclesPerStep()
	if float64(width)/(right-left) >= 30 {
		digits = []float64{1, 2, 5}
	}
	for decade := math.Floor(left - math.Log10(unit)); decade <= right-math.Log10(unit); decade++ {
		for _, digit := range digits {
			if f := digit * math.Pow(10, decade) * unit; math.Log10(f) >= left && math.Log10(f) <= right {
				ticks = append(ticks, figure.Tick{Value: math.Log10(f), Label: m.frequency(f)})
			}
		}
	}
	return ticks
}
