package replay

import (
	"math"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/recordings"
)

// survey goes through a whole run once, for what no single step tells: the mean and
// spread of its shots, and the cost, which format 1 does not store.
type survey struct {
	about  feed.About
	steps  int64 // that it has been through
	shots  *feed.Shots
	score  score
	scores []score // before each block; nil if there is no cost to work out
}

// score adds up an atom's cost as a session does, but by the filter's state.
type score struct {
	sum   float64
	state quantum.State
}

func newSurvey(about feed.About) *survey {
	e := about.Experiment
	s := &survey{about: about, shots: feed.NewShots(feed.SeriesOf(e), about.ShotSteps)}
	if e.Cost != nil {
		s.score.state = e.Initial.State()
		s.scores = []score{s.score}
	}
	return s
}

// advance takes in some more steps, and reports whether there were any.
func (s *survey) advance(recording *recordings.Reader) bool {
	last := min((s.steps/pageSteps+1)*pageSteps, recording.Length())
	if last <= s.steps || s.scores == nil && s.about.ShotSteps == 0 {
		return false
	}
	for f, err := range recording.StoredFrames(s.steps+1, last) {
		if err != nil {
			s.score.sum = math.NaN()
			continue
		}
		s.shots.Add(f)
		if s.scores != nil && !math.IsNaN(s.score.sum) {
			s.score.add(s.about.Experiment, s.about.ShotSteps > 0, f)
			if f.N%blockSteps == 0 {
				s.scores = append(s.scores, s.score)
			}
		}
	}
	s.steps = last
	return true
}

// cost returns that of a run that ended at a step, or NaN if it is not known yet.
func (s *survey) cost(pages *pages, step int64) float64 {
	block, e := step/blockSteps, s.about.Experiment
	if block >= int64(len(s.scores)) {
		return math.NaN()
	}
	score, reached := s.scores[block], block*blockSteps
	for f := range pages.between(reached+1, step) {
		score.add(e, s.about.ShotSteps > 0, f)
		reached++
	}
	if reached < step {
		return math.NaN()
	}
	return score.total(e)
}

func (s *score) add(e *experiment.Experiment, inShots bool, f *engine.Frame) {
	if f.Flags&engine.Reset != 0 {
		if inShots {
			s.sum = s.total(e) // each shot pays the terminal cost
		}
		s.state = e.Initial.State()
	}
	s.sum += s.state.Expect(e.Cost.Running(f.U[0])) * e.System.Dt
	s.state = f.Qubit
}

func (s *score) total(e *experiment.Experiment) float64 {
	return s.sum + s.state.Expect(e.Cost.Terminal)
}
