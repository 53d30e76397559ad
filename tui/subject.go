package tui

import (
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/tui/internal/timescale"
)

// subject is what the screen knows of the run that it shows. It starts afresh
// with each source.
type subject struct {
	about    feed.About
	series   *feed.Series
	scales   timescale.Scales
	time     timeFormat
	fidelity int // its place among the observables, or −1

	traces  []*trace
	picked  int // among the traces, or −1
	axes    map[*trace]*axis
	state   stateView
	spectra spectra
	latest  feed.Snapshot // single steps, to judge an overlaid controller by
}

func newSubject(about feed.About) subject {
	e := about.Experiment
	s := subject{
		about: about, series: feed.SeriesOf(e), scales: timescale.Of(e), fidelity: -1,
		picked: -1, axes: map[*trace]*axis{}, state: newStateView(e), spectra: spectra{of: map[*trace]*inputSpectra{}},
	}
	if !e.TargetProjector.IsZero() {
		s.fidelity = len(e.Observables) - 1
	}
	s.time, s.traces = newTimeFormat(e, s.scales.Pace()), listTraces(e, s.fidelity)
	return s
}

// ownRate returns the steps in a second: of real time on hardware, and at the
// model's own pace otherwise.
func (s *subject) ownRate(hardware bool) float64 {
	if seconds := s.about.Experiment.StepSeconds(); hardware && seconds > 0 {
		return 1 / seconds
	}
	return s.scales.Pace()
}
