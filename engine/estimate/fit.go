package estimate

import (
	"context"
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine/experiment"
)

// Estimate is what a record says about one key.
type Estimate struct {
	Key    string
	Value  float64 // +Inf for a decay time or a bandwidth, if the best fit has none
	Stderr float64 // +Inf if the likelihood is flat
	// Determined is false if the data say next to nothing about the key.
	Determined bool
	// AtBound is true if the value is at an end of its range, so that the
	// error reaches one way only.
	AtBound bool
	Note    string // any caution, in words
	// Low and High bound the 95 % range of the profile likelihood. Either may be infinite.
	Low, High float64
}

// Result is a maximum of the likelihood.
type Result struct {
	Estimates   []Estimate  // in the order of the keys
	Correlation [][]float64 // between them; 0 where one is not determined
	LogLik      float64

	// These have one entry for each input, at the best fit.
	Health       []Health
	Calibrations []Calibration
	// Truncation is a warning if a mode's top level fills, and else "".
	Truncation string
}

// maxPeaks bounds how often the search moves to a higher peak.
const maxPeaks = 6

// Fit is [FitRecord] for an experiment with one control and one input.
func Fit(ctx context.Context, e *experiment.Experiment, record []Sample, keys []string,
	progress func(fraction float64, doing string),
) (*Result, error) {
	return FitRecord(ctx, e, recordOf(record), keys, progress)
}

// FitRecord finds the values of some dotted keys that make a record most likely,
// starting from those of the experiment. If progress is not nil, it is told now
// and then what is being done. The keys may be
//
//   - params.*, model.T1 and model.T2;
//   - efficiency, phase, dark_rate and bandwidth, under detector or channel.NAME;
//   - offset.NAME and scale.NAME, of an analog or heterodyne input. These and the
//     bandwidth find their own start, and as a bare word stand for every input's.
//
// The likelihood is the trace of the linear filter's state, times the probability
// of any readouts. If a key changes the samples themselves, it is the whole density
// of the readings, with that of the noise and the Jacobian.
//
// Each key is first scanned round its start, since a frequency gives the
// likelihood many peaks. The simplex method climbs the highest, a wider scan looks
// for a higher one still, and Newton's method finishes. Standard errors come from
// the curvature there, the observed information, and ranges from the profile.
func FitRecord(ctx context.Context, e *experiment.Experiment, record *Record, keys []string,
	progress func(fraction float64, doing string),
) (*Result, error) {
	if progress == nil {
		progress = func(float64, string) {}
	}
	l, err := newLikelihood(ctx, e, record, keys)
	if err != nil {
		return nil, err
	}
	progress(0, "scanning")
	trials := 0.0
	best := l.search(func() {
		trials++
		progress(0.7-0.55/(1+trials/float64(30*len(l.axes))), "climbing")
	})
	if math.IsInf(best.logLik, -1) {
		_, err := l.evaluate(l.start())
		return nil, err
	}
	top, intervals := l.survey(best, func(i int) {
		progress(0.7+0.3*float64(i)/float64(len(l.axes)), "finding the range of "+l.axes[i].name)
	})
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	result := l.report(top, intervals)
	if err := l.judge(top.x, result); err != nil {
		return nil, err
	}
	return result, nil
}

// search climbs the highest peak that scanning finds.
func (l *likelihood) search(onTrial func()) point {
	best := l.climb(l.firstGuess(), none, onTrial)
	for range maxPeaks - 1 {
		higher, found := l.findHigherPeak(best)
		if !found {
			break
		}
		best = l.climb(higher, none, onTrial)
	}
	return best
}

// survey measures the peak that p is on, or a higher one among its rivals.
func (l *likelihood) survey(p point, onKey func(i int)) (*peak, []interval) {
	top := l.peakAt(p)
	rivals := l.findRivals(top)
	moveUp := func() bool {
		better := slices.DeleteFunc(slices.Clone(rivals), func(q point) bool { return !l.isWorthMoving(top, q) })
		if len(better) == 0 {
			return false
		}
		best := slices.MaxFunc(better, byLogLik)
		top, rivals = l.peakAt(best), append(rivals, top.point)
		return true
	}
	moveUp()
	for moves := 1; ; moves++ {
		var intervals []interval
		intervals, rivals = l.profile(top, rivals, onKey)
		if moves == maxPeaks || l.ctx.Err() != nil || !moveUp() {
			return top, intervals
		}
	}
}

// judge checks the model at x against the record.
func (l *likelihood) judge(x []float64, result *Result) error {
	p, err := l.passAt(x)
	if err != nil {
		return err
	}
	if err := p.run(true); err != nil {
		return err
	}
	for input, in := range l.base.Inputs {
		isVaried := func(r role) bool { return l.index(r, input) != none }
		result.Health = append(result.Health, p.residuals[input].judge(in, isVaried))
	}
	result.Truncation = p.e.TruncationWarning(p.topLevels)
	return nil
}
