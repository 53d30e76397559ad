package ensemble

import (
	"context"
	"fmt"
	"sync/atomic"
)

// worker simulates one block after another, and hands in their statistics.
type worker struct {
	Config
	controllers []Controller
	progress    *meter
	outbox      chan<- part

	plants   *plants
	loops    []loop    // one for each controller, made when it is first needed
	baseline []float64 // each path's cost under the first controller
}

func newWorker(c Config, controllers []Controller, progress *meter, outbox chan<- part) *worker {
	return &worker{Config: c, controllers: controllers, progress: progress, outbox: outbox, plants: newPlants(c.Experiment)}
}

func (w *worker) close() {
	for _, l := range w.loops {
		l.close()
	}
}

// simulate runs the block that starts at the given path, under each controller.
func (w *worker) simulate(ctx context.Context, first int64) error {
	for k, controller := range w.controllers {
		w.plants.prepare(w.Seed, first, int(min(w.Paths-first, blockPaths)))
		if k == len(w.loops) { // no later block is larger than this one
			l, err := newLoop(w.Experiment, controller, w.plants)
			if err != nil {
				return &Error{k, err}
			}
			w.loops = append(w.loops, l)
		}
		w.loops[k].reset(first)
		if err := w.drive(ctx, k); err != nil {
			return &Error{k, err}
		}
	}
	return nil
}

// stepsPerReport is how often a worker counts its progress.
const stepsPerReport = 64

// drive takes the block through all its steps under controller k.
func (w *worker) drive(ctx context.Context, k int) error {
	l, p := w.loops[k], part{controller: k}
	record := func() {
		if len(p.path) == partPoints {
			w.outbox <- p
			p = part{controller: k, first: p.first + partPoints}
		}
		if p.path == nil {
			p.path = make([]snapshot, 0, min(w.Steps/w.Every, partPoints-2)+2)
		}
		p.path = append(p.path, snapshotOf(w.plants.states, l.applied()))
	}
	if w.Every > 0 {
		record()
	}
	for step := int64(1); step <= w.Steps; step++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := l.step(ctx, step); err != nil {
			return fmt.Errorf("step %d: %w", step, err)
		}
		if w.Every > 0 && (step%w.Every == 0 || step == w.Steps) {
			record()
		}
		if step%stepsPerReport == 0 {
			w.progress.add(stepsPerReport * int64(len(w.plants.states)))
		}
	}
	w.progress.add(w.Steps % stepsPerReport * int64(len(w.plants.states)))

	p.end = w.plants.finish()
	p.end.extraCost, p.end.rejected = w.extraCost(k), l.rejected()
	w.outbox <- p
	return nil
}

// extraCost pairs each path's cost with its cost under the first controller.
func (w *worker) extraCost(k int) moments {
	if k == 0 {
		w.baseline = append(w.baseline[:0], w.plants.cost...)
		return moments{}
	}
	var extra [blockPaths]float64
	for i, cost := range w.plants.cost {
		extra[i] = cost - w.baseline[i]
	}
	return momentsOf(extra[:len(w.baseline)])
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
