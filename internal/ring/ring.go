// Package ring passes rows of numbers from one goroutine to another, without a
// lock and without allocating.
package ring

import "sync/atomic"

// Ring is a queue of rows of one width. One goroutine at a time may put rows in,
// and one at a time may take them out.
type Ring struct {
	values      []float64
	width, rows int
	put, taken  atomic.Int64
}

// New returns a ring with room for so many rows.
func New(rows, width int) *Ring {
	return &Ring{values: make([]float64, rows*width), width: width, rows: rows}
}

func (r *Ring) row(n int64) []float64 { return r.values[int(n%int64(r.rows))*r.width:][:r.width] }

// Len returns how many rows are waiting.
func (r *Ring) Len() int { return int(r.put.Load() - r.taken.Load()) }

// Next returns the row to fill in before [Ring.Put], or nil if the ring is full.
func (r *Ring) Next() []float64 {
	if r.Len() == r.rows {
		return nil
	}
	return r.row(r.put.Load())
}

// Put adds the row that Next returned, and returns how many have ever been added.
func (r *Ring) Put() int64 { return r.put.Add(1) }

// Drain yields the rows that are waiting, oldest first, and frees each afterwards.
func (r *Ring) Drain(yield func(row []float64) bool) {
	n, end := r.taken.Load(), r.put.Load()
	for more := true; more && n < end; n++ {
		more = yield(r.row(n))
	}
	r.taken.Store(n)
}
