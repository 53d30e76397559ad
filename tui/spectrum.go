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

// drawSpectra stacks two charts for each input, as many as fit up to the picked one.
func (m *model) drawSpectra(area draw.Rect) {
	inputs := slices.DeleteFunc(slices.Clone(m.traces), func(t *trace) bool { return t.kind.panel() != observationPanel })
	if len(inputs) == 0 {
		m.drawNotice(m.grid.Box(area, draw.Frame, panelTitle(spectrumPanel)...), "This system has no channels.")
		return
	}
	n := min(len(inputs), max((area.H-1)/8, 1))
	first, renew := max(slices.IndexFunc(inputs, m.isPicked)+1-n, 0), true
	for i := range 2 * n {
		t, top, bottom := inputs[first+i/2], i*(area.H-1)/(2*n), (i+1)*(area.H-1)/(2*n)
		frame := draw.Rect{X: area.X, Y: area.Y + top, W: area.W, H: bottom - top + 1}
		s, title := m.spectraOf(t, &renew), m.traceName(t)
		switch {
		case i%2 == 1:
			m.drawSpectrum(frame, s, s.innovations, draw.Plain, draw.S(draw.Bold, "its innovations"))
		case i > 0:
			m.drawSpectrum(frame, s, s.samples, t.ink, title...)
		default:
			if n < len(inputs) {
				title = append(title, draw.S(draw.Muted, fmt.Sprintf("  +%d more", len(inputs)-n)))
			}
			m.drawSpectrum(frame, s, s.samples, t.ink, panelTitle(spectrumPanel, slices.Insert(title, 0, draw.S(draw.Plain, "  "))...)...)
		}
		if i > 0 {
			m.grid.Join(frame)
		}
	}
}

// band is the logarithms of the frequencies that a chart spans, in cycles a step.
type band struct{ left, right float64 }

// edges returns the frequencies that a column of dots averages over: its own, but at
// least 3 % and two bins to either side, since a single bin is mostly scatter.
func (b band) edges(x, dots int) (from, to float64) {
	each := (b.right - b.left) / float64(dots)
	centre, lowest := math.Pow(10, b.left+each*(float64(x)+0.5)), math.Pow(10, b.left)
	half := max(centre*max(0.03, each*math.Ln10/2), lowest)
	return max(centre-half, lowest), centre + half
}

// decibels returns a spectrum's height over the floor at each column of dots, and
// the column of a peak that chance would not give, or −1.
func (b band) decibels(s spectrum.Spectrum, floor float64, dots int) (heights []float64, peak int) {
	heights, peak = make([]float64, dots), -1
	for x := range heights {
		power, bins := s.Between(b.edges(x, dots))
		heights[x] = 10 * math.Log10(power/floor)
		// It must stand clear of both the floor and the lowest frequency. Under the
		// window, neighbouring bins count as half.
		scatter := 10 / math.Ln10 / math.Sqrt(float64(s.Averages*(bins+1))/2)
		if heights[x] > max(5*scatter, heights[0]+2*scatter) && (peak < 0 || heights[x] > heights[peak]) {
			peak = x
		}
	}
	return heights, peak
}

// drawSpectrum draws one of an input's two spectra, on the axes that both share.
func (m *model) drawSpectrum(frame draw.Rect, both *inputSpectra, s spectrum.Spectrum, ink draw.Ink, title ...draw.Span) {
	dots := 2 * draw.PlotArea(frame).W
	if s.Segment == 0 || !(both.floor > 0) || dots == 0 {
		m.drawNotice(m.grid.Box(frame, draw.Frame, title...), "Collecting samples…")
		return
	}
	b := band{math.Log10(2 / float64(s.Segment)), math.Log10(0.5)} // taking out the mean empties the first bin too
	heights, peak := b.decibels(s, both.floor, dots)
	low, high := -2.0, 4.0
	for _, each := range []spectrum.Spectrum{both.samples, both.innovations} {
		if each.Segment > 0 {
			all, _ := b.decibels(each, both.floor, dots)
			low, high = extent(low, high, all)
		}
	}
	low, high = roundRange(max(low, -60), high)
	low, high = both.axis.follow(low, high, m.now)

	chart := m.grid.Chart(frame, low, high, title...)
	notes := []segment{seg(1, draw.S(draw.Muted, "dB over ┄ noise floor")), seg(2, draw.S(draw.Muted, fmt.Sprintf("%d averages", s.Averages)))}
	if peak >= 0 {
		notes = slices.Insert(notes, 0, seg(0, draw.S(ink|draw.Bold, "peak at "+m.frequency(s.Peak(b.edges(peak, dots))))))
	}
	chart.Legend(title, fit(notes, "  ", frame.W-draw.Width(title...)-8)...)
	chart.Line(ink, heights)
	chart.Level(draw.Muted, 0)
	chart.Ticks("f", b.left, b.right, m.frequencyTicks(b.left, b.right, chart.Plot.W))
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
