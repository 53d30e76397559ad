package engine

import (
	"sync"

	"github.com/qconsole/qconsole/engine/estimate"
	"github.com/qconsole/qconsole/engine/quantum"
)

// published is the loop's latest word, for other goroutines to read.
type published struct {
	sync.Mutex
	status           Status
	cost             float64
	state            quantum.Density
	observed, output []float64
	differences      []float64 // of the shadow
	health           []estimate.Health
	posteriors       [quantum.MaxAxes][]float64
}

// Status returns the session's latest state. It never holds the loop up.
func (s *Session) Status() Status {
	p := &s.published
	p.Lock()
	status, cost := p.status, p.cost
	status.name(s.experiment, p.observed, p.output, p.health)
	if len(p.differences) > 0 {
		status.ShadowDifference = byName(s.experiment.OutputNames(), p.differences)
	}
	p.Unlock()
	if s.experiment.Objective != nil {
		status.Cost = &cost
	}
	if progress := s.controllers.progress.Load(); progress != nil && status.Preparing != nil && progress.Name == status.Preparing.Name {
		status.Preparing = progress
	}
	return status
}

// State returns the filter's latest state, in the memory of dst if that is large enough.
func (s *Session) State(dst quantum.Density) quantum.Density {
	s.published.Lock()
	defer s.published.Unlock()
	return append(dst[:0], s.published.state...)
}

// Posterior returns the latest probability of each value on one axis of the
// system's grid, in the memory of dst if that is large enough.
func (s *Session) Posterior(axis int, dst []float64) []float64 {
	s.published.Lock()
	defer s.published.Unlock()
	if axis < 0 || axis >= len(s.experiment.Tracked) {
		return dst[:0]
	}
	return append(dst[:0], s.published.posteriors[axis]...)
}

// publish makes the status visible. It is for changes that no step may follow.
func (s *Session) publish() {
	s.published.Lock()
	defer s.published.Unlock()
	s.copyOut()
}

// tryPublish is publish for a running loop: if a reader is in the way, the
// next step will do it.
func (s *Session) tryPublish() {
	if s.published.TryLock() {
		defer s.published.Unlock()
		s.copyOut()
	}
}

func (s *Session) copyOut() {
	p := &s.published
	s.status.U = s.output[0]
	p.status, p.cost = s.status, s.score.total(s.truth())
	p.observed, p.output = append(p.observed[:0], s.frame.Observed...), append(p.output[:0], s.output...)
	p.differences = s.controllers.shadow.appendDifferences(p.differences[:0])
	p.health = s.digest.appendHealth(p.health[:0])
	s.filter.States(0, p.state)
	for axis := range s.experiment.Tracked {
		p.posteriors[axis] = s.filter.Posterior(0, axis, p.posteriors[axis][:0])
	}
}
