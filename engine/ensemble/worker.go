package ensemble

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/qconsole/qconsole/internal/simd"
)

// worker simulates one block after another, and hands in their statistics.
type worker struct {
	Config
	controllers []Controller
	histograms  []Histogram // empty ones
	progress    *meter
	outbox      chan<- part

	plants   *plants
	laws     []VectorFeedback // one for each controller, opened when it is first needed
	loops    []*loop          // likewise, for the present plants
	baseline []float64        // each path's cost under the first controller
	columns  []float64        // what a Recorder is given
}

func (w *worker) close() {
	for _, law := range w.laws {
		if law != nil {
			law.Close()
		}
	}
}

// simulate runs a block of n paths, from the given one on, under each controller.
func (w *worker) simulate(ctx context.Context, first int64, n int) (err error) {
	if w.plants == nil || w.plants.Len() != n { // only the last block is shorter
		if w.plants, err = newPlants(w.Experiment, n); err != nil {
			return &Error{0, err}
		}
		w.loops = nil
	}
	for k := range w.controllers {
		w.plants.prepare(w.Seed, first)
		err := w.open(k)
		if err == nil {
			err = w.drive(ctx, k)
		}
		if err != nil {
			return &Error{k, err}
		}
	}
	return nil
}

// open makes the loop of controller k, unless it is there from an earlier block.
func (w *worker) open(k int) error {
	if k == len(w.laws) {
		var law VectorFeedback
		if open := w.controllers[k].OpenVector; open != nil {
			var err error
			if law, err = open(w.plants.Len()); err != nil {
				return err
			}
		}
		w.laws = append(w.laws, law)
	}
	if k < len(w.loops) {
		return nil
	}
	l, err := newLoop(w.Experiment, w.controllers[k], w.laws[k], w.plants)
	w.loops = append(w.loops, l)
	return err
}

// stepsPerReport is how often a worker counts its progress.
const stepsPerReport = 16

// drive takes the block through all its steps under controller k.
func (w *worker) drive(ctx context.Context, k int) error {
	l, p := w.loops[k], part{controller: k}
	width := len(w.Experiment.Observables) + len(w.Experiment.Outputs)
	addPoint := func() {
		if len(p.path) == partPoints*width {
			w.outbox <- p
			p = part{controller: k, first: p.first + len(p.path)}
		}
		if p.path == nil {
			p.path = make([]moments, 0, int64(width)*(min(w.Steps/w.Every, partPoints-2)+2))
		}
		p.path = w.plants.snapshot(p.path, l.in.U)
	}
	l.reset()
	if w.Every > 0 {
		addPoint()
	}
	var record Recorder
	if w.Record != nil {
		record = w.Record(k, w.plants.first, w.plants.Len())
	}
	for step := int64(1); step <= w.Steps; step++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := l.step(ctx, step); err != nil {
			return fmt.Errorf("step %d: %w", step, err)
		}
		if w.Every > 0 && (step%w.Every == 0 || step == w.Steps) {
			addPoint()
		}
		if record != nil {
			w.columns = w.plants.appendColumns(w.columns[:0], l.in.U)
			if err := record(step, w.columns); err != nil {
				return err
			}
		}
		if step%stepsPerReport == 0 {
			w.progress.add(stepsPerReport * int64(w.plants.Len()))
		}
	}
	w.progress.add(w.Steps % stepsPerReport * int64(w.plants.Len()))

	p.end = w.plants.finish(w.histograms)
	p.end.extraCost, p.end.rejected = w.extraCost(k), l.rejected
	w.outbox <- p
	return nil
}

// extraCost pairs each path's cost with its cost under the first controller.
func (w *worker) extraCost(k int) moments {
	if k == 0 {
		w.baseline = append(w.baseline[:0], w.plants.cost...)
		return moments{}
	}
	extra := w.plants.column(w.plants.values, 0)
	simd.AddScaled(extra, w.plants.cost, -1, w.baseline)
	return momentsOf(extra)
}

// meter adds up the steps that all the workers have taken.
type meter struct {
	report func(fraction float64)
	total  float64
	done   atomic.Int64
}

func (m *meter) add(steps int64) {
	if m.report != nil {
		m.report(float64(m.done.Add(steps)) / m.total)
	}
}
