package montecarlo

import (
	"cmp"
	"context"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/qconsole/qconsole/engine/experiment"
)

// pathsPerWorker is the most that one worker of an ensemble takes at a time.
const pathsPerWorker = 512

// under returns the study of one experiment, under its own controller.
func (s Study) under(e *experiment.Experiment) Study {
	s.Experiment, s.Variants = e, []*experiment.Experiment{e}
	return s
}

// batch runs n jobs, each with a copy of the study. One small ensemble cannot keep
// many workers busy, so several jobs then run at once and share them. The study's
// Progress is told how far the whole batch is.
func (s Study) batch(ctx context.Context, n int, job func(ctx context.Context, i int, share Study) error) error {
	workers := cmp.Or(s.Workers, runtime.GOMAXPROCS(0))
	atOnce := max(min(workers/int((s.Paths-1)/pathsPerWorker+1), n), 1)
	var mu sync.Mutex
	fractions, sum := make([]float64, n), 0.0
	advance := func(i int, fraction float64, doing string) {
		mu.Lock()
		defer mu.Unlock()
		sum += fraction - fractions[i]
		fractions[i] = fraction
		if s.Progress != nil {
			s.Progress(sum/float64(n), doing)
		}
	}
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(atOnce)
	for i := 0; i < n && running.Err() == nil; i++ {
		share := s
		share.Workers = workers / atOnce
		share.Progress = func(fraction float64, doing string) { advance(i, fraction, doing) }
		group.Go(func() error { return job(running, i, share) })
	}
	err := group.Wait()
	return cmp.Or(ctx.Err(), err)
}
