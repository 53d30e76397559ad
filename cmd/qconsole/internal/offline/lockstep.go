package offline

import (
	"context"
	"fmt"
	"slices"
)

// lockstep is a batch on its way, with one shot on each path.
type lockstep struct {
	*paths
	batch    []*shot
	longest  *shot
	table    []float64
	rows     [][]float64 // each shot's part of the table, as far as it is filled
	failures []error

	controls, readings []float64 // of a step
}

func newLockstep(p *paths, batch []*shot) *lockstep {
	b := &lockstep{paths: p, batch: batch, failures: make([]error, len(batch))}
	b.longest = slices.MaxFunc(batch, func(a, b *shot) int { return a.steps() - b.steps() })
	b.controls, b.readings = make([]float64, p.filter.Len()*len(p.e.Outputs)), make([]float64, p.filter.Len()*len(p.e.Inputs))
	starts := []int{0}
	for i, s := range batch {
		rows := s.steps() + 1
		if p.Last {
			rows = 1
		}
		starts = append(starts, starts[i]+rows*p.width)
	}
	b.table = make([]float64, starts[len(batch)])
	for i := range batch {
		b.rows = append(b.rows, b.table[starts[i]:starts[i]:starts[i+1]])
	}
	return b
}

func (b *lockstep) run(ctx context.Context) error {
	b.begin()
	b.addRows(0)
	for step := range b.longest.steps() {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := b.condition(b.load(step), b.readings); err != nil {
			return &stepError{fmt.Sprintf("step %d of one of the shots %d to %d", step+1, b.batch[0].number, b.batch[len(b.batch)-1].number), err}
		}
		b.addRows(step + 1)
	}
	return nil
}

// load sets the samples of a step, and returns its controls. A path that has no
// such step takes the longest shot's.
func (b *lockstep) load(step int) []float64 {
	n, outputs, alike := b.filter.Len(), len(b.e.Outputs), true
	shared, _ := b.longest.step(step, outputs)
	for path := range n {
		s := b.longest
		if path < len(b.batch) && step < b.batch[path].steps() {
			s = b.batch[path]
		}
		u, samples := s.step(step, outputs)
		for k, v := range u {
			b.controls[k*n+path], alike = v, alike && v == shared[k]
		}
		for k, v := range samples {
			b.readings[k*n+path] = v
		}
	}
	if alike { // which is faster
		return shared
	}
	return b.controls
}

// addRows adds those of the shots that have taken so many steps.
func (b *lockstep) addRows(done int) {
	observed := false
	for path, s := range b.batch {
		if done > s.steps() || b.failures[path] != nil {
			continue
		}
		var u, samples, row []float64
		var rejected error
		if done > 0 {
			u, samples = s.step(done-1, len(b.e.Outputs))
			rejected = b.filter.Rejected(path)
		}
		if rejected != nil && !s.excused[done-1] {
			b.failures[path] = s.failure(done-1, rejected)
			continue
		}
		if b.Last && done < s.steps() {
			continue
		}
		if !observed {
			b.observe()
			observed = true
		}
		b.rows[path], row = b.appendRow(b.rows[path], s.number, int64(done), u, samples)
		b.fill(row, path)
		if rejected != nil {
			blank(b.samples.of(row))
		}
	}
}
