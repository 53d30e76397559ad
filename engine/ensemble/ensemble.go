// Package ensemble simulates many runs of an experiment, and reports the
// statistics of the plant's true state.
//
// Path p draws from the random stream (seed, p), one number a step, under
// every controller. Path 0 is the run of the simulated plant under that seed.
// Paths are simulated in blocks of a fixed size, whose statistics are merged in
// order, so the results are the same to the last bit for any number of workers.
package ensemble

import (
	"cmp"
	"context"
	"errors"
	"math/bits"
	"runtime"
	"slices"
	"sync"

	"github.com/qconsole/qconsole/engine/experiment"
)

// Config describes an ensemble.
type Config struct {
	Experiment   *experiment.Experiment // its own choice of controller is ignored
	Paths, Steps int64
	Seed         uint64
	// First is the number of the first path, so that an ensemble can be run in parts.
	First int64
	// Every asks for [Result.Course] with a point every so many steps. The points
	// are all that takes memory in proportion to Steps; 0 asks for none.
	Every int64
	// Workers is how many goroutines simulate; 0 means one for each processor.
	Workers int
	// Together makes one block of all the paths, so that a law sees them in one call.
	// They then take one worker, and memory in proportion to their number.
	Together bool
	// Progress, if set, is told the fraction done, from several goroutines.
	Progress func(fraction float64)
	// Record, if set, is called from several goroutines as each block of paths
	// starts under a controller. The paths are numbered from first.
	Record func(controller int, first int64, paths int) Recorder
}

// A Recorder is given each step of a block in turn, counted from 1. The values are
// the controls in effect, the samples, and the true observables after the step:
// all the paths of one column, then of the next. They are valid only during the call.
type Recorder func(step int64, values []float64) error

const (
	// A block has so many numbers of state, or else so many paths. That spreads the
	// cost of a call to a controller thinly, and still lets a block stay in the
	// processor's cache. Changing either changes the rounding of every result.
	blockNumbers  = 8192
	maxBlockPaths = 512
	// partPoints is how many points of the mean path a worker hands in at once.
	partPoints = 1024
	// partsAhead is how far a worker may run ahead of the slowest one.
	partsAhead = 8
)

// blockPaths is a power of two, and a whole number of the kernels' lanes.
func blockPaths(levels int) int64 {
	return min(max(int64(1)<<bits.Len(uint(blockNumbers/(levels*levels)))/2, 4), maxBlockPaths)
}

// Run simulates the same paths under each controller, and returns a result for
// each. A failure under one of them is an [*Error].
func Run(ctx context.Context, c Config, controllers ...Controller) ([]Result, error) {
	if c.Experiment == nil || c.Paths < 1 || c.Steps < 1 || c.Every < 0 || c.Workers < 0 || c.First < 0 || len(controllers) == 0 {
		return nil, errors.New("an ensemble needs an experiment, a controller, at least one path and one step, and no negative setting")
	}
	shape, controllers := c.Experiment.System.Shape(), slices.Clone(controllers)
	for k := range controllers {
		var err error
		if controllers[k], err = controllers[k].widened(shape); err != nil {
			return nil, &Error{k, err}
		}
	}
	histograms := make([]Histogram, len(c.Experiment.Observables))
	for k, o := range c.Experiment.Observables {
		histograms[k].Low, histograms[k].High = o.Min, o.Max
	}
	ctx, stop := context.WithCancelCause(ctx)
	var running sync.WaitGroup
	defer running.Wait()
	defer stop(nil)

	size := blockPaths(shape.Levels)
	if c.Together {
		size = c.Paths
	}
	blocks := (c.Paths-1)/size + 1
	outboxes := make([]chan part, min(int64(cmp.Or(c.Workers, runtime.GOMAXPROCS(0))), blocks))
	progress := &meter{report: c.Progress, total: float64(c.Paths) * float64(c.Steps) * float64(len(controllers))}
	for i := range outboxes {
		outboxes[i] = make(chan part, partsAhead)
		running.Go(func() {
			defer close(outboxes[i])
			w := &worker{Config: c, controllers: controllers, histograms: histograms, progress: progress, outbox: outboxes[i]}
			defer w.close()
			for block := int64(i); block < blocks; block += int64(len(outboxes)) {
				if err := w.simulate(ctx, c.First+block*size, int(min(c.Paths-block*size, size))); err != nil {
					stop(err)
					return
				}
			}
		})
	}

	tallies := merge(outboxes, len(controllers))
	if err := context.Cause(ctx); err != nil {
		return nil, err
	}
	results := make([]Result, len(tallies))
	for i := range tallies {
		var err error
		if results[i], err = tallies[i].result(c); err != nil {
			return nil, &Error{i, err}
		}
	}
	return results, nil
}

// merge takes a part from each worker in turn, until all have finished. The
// blocks were dealt out in turn too, and each yields equally many parts, so
// every statistic takes in its blocks in order.
func merge(outboxes []chan part, controllers int) []tally {
	tallies := make([]tally, controllers)
	for busy := true; busy; {
		busy = false
		for _, outbox := range outboxes {
			if p, ok := <-outbox; ok {
				tallies[p.controller].add(p)
				busy = true
			}
		}
	}
	return tallies
}

// An Error is a failure of one controller, or of the experiment under it.
type Error struct {
	Controller int // its place among those given to Run
	Err        error
}

func (e *Error) Error() string { return e.Err.Error() }
func (e *Error) Unwrap() error { return e.Err }
