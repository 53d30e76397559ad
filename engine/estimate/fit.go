package estimate

import (
	"context"
	"fmt"
	"math"

	"github.com/qconsole/qconsole/engine/experiment"
)

// Sample is one step of a record.
type Sample struct {
	U, DY float64 // DY is NaN if there was no sample
	Reset bool    // the atom went back to its initial state before this step
}

// Estimate is what a record says about one key.
type Estimate struct {
	Key    string
	Value  float64 // +Inf for a decay time if the best fit has no decay
	Stderr float64 // +Inf if the likelihood is flat
	// Determined is false if the data say next to nothing about the key.
	Determined bool
	// AtBound is true if the value is at an end of its range, so that the
	// error reaches one way only.
	AtBound bool
	Note    string // any caution, in words
}

// Result is a maximum of the likelihood.
type Result struct {
	Estimates   []Estimate  // in the order of the keys
	Correlation [][]float64 // between them; 0 where one is not determined
	LogLik      float64
}

// A SampleError says that no model tried could explain a sample.
type SampleError struct {
	Index int // in the record, from 0
	Err   error
}

func (e *SampleError) Error() string { return fmt.Sprintf("step %d: %v", e.Index+1, e.Err) }
func (e *SampleError) Unwrap() error { return e.Err }

// maxPeaks bounds how often the search moves to a higher peak.
const maxPeaks = 6

// Fit finds the values of some dotted keys that make a record most likely,
// starting from those of the experiment. The keys may be params.*,
// detector.efficiency, detector.phase, detector.dark_rate, model.T1 and
// model.T2. If progress is not nil, it is told now and then what is being done.
//
// The likelihood is the trace of the linear filter's state. Each key is first
// scanned round its start, since a frequency gives the likelihood many peaks.
// The simplex method climbs the highest, a wider scan looks for a higher one
// still, and Newton's method finishes.
// Standard errors come from the curvature there, the observed information.
func Fit(ctx context.Context, e *experiment.Experiment, record []Sample, keys []string,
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
	best := l.scan(l.at(l.start()), l.rounding())
	trials := 0.0
	for higher, peaks := true, 0; higher && peaks < maxPeaks; peaks++ {
		best = l.climb(best, none, func() {
			trials++
			progress(0.9-0.7/(1+trials/float64(30*len(keys))), "climbing")
		})
		if peaks+1 < maxPeaks {
			best, higher = l.findHigherPeak(best)
		}
	}
	if math.IsInf(best.logLik, -1) {
		_, err := l.evaluate(l.start())
		return nil, err
	}
	progress(0.9, "measuring the errors")
	result := l.report(l.polish(best))
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return result, nil
}
