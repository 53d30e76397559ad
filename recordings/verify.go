package recordings

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/qconsole/qconsole/engine/quantum"
)

// tolerance is well above a witness's rounding to single precision, and above
// what fused multiply-adds change within a chunk.
const tolerance = 1e-6

// Verification is what [Reader.Verify] found.
type Verification struct {
	Checked    int64       `json:"checked"`    // steps that were computed again and agreed
	Difference *Difference `json:"difference"` // the first, if any
	Gaps       []Gap       `json:"gaps"`
	Damage     []string    `json:"damage"` // to anything but steps
}

// Difference is a step whose result is not the recorded one.
type Difference struct {
	Step   int64  `json:"step"`
	Detail string `json:"detail"`
}

// Verify checks every checksum, runs the filter again over the recorded u and
// dy, and compares each step with what the run got. It tells progress, if that
// is not nil, how many steps it has been through. It fails only if ctx ends or
// the reader is closed.
func (r *Reader) Verify(ctx context.Context, progress func(steps int64)) (Verification, error) {
	v := Verification{Gaps: []Gap{}, Damage: []string{}}
	if !r.store.isOpen() {
		return v, errReaderClosed
	}
	if _, err := r.Events(); err != nil {
		v.Damage = strings.Split(err.Error(), "\n")
	}
	filter := r.newFilter()
	previous := &checkpoint{State: filter.initial}
	for c, gap := range r.chunks(1, End) {
		if err := ctx.Err(); err != nil {
			return v, err
		}
		if gap != nil {
			v.Gaps, previous = append(v.Gaps, *gap), nil
			continue
		}
		if _, err := r.store.get(summariesTable, chunkOf(c.First)); err != nil {
			v.Damage = append(v.Damage, fmt.Sprintf("the summary of steps %d to %d is damaged: %v", c.First, c.last(), err))
		}
		last := min(c.last(), r.Length())
		agreed := last
		if difference := filter.check(c, last, previous); difference != nil {
			agreed = difference.Step - 1
			v.Difference = cmp.Or(v.Difference, difference)
		}
		v.Checked += agreed - c.First + 1
		end := c.End
		previous = &end
		if progress != nil {
			progress(last)
		}
	}
	if !r.store.isOpen() {
		return v, errReaderClosed // the gaps are then no fault of the file
	}
	return v, nil
}

// check returns the first difference in a chunk's steps up to last. Previous is
// where the chunk should start from, if that is known.
func (f refilter) check(c *chunk, last int64, previous *checkpoint) *Difference {
	if previous != nil && !previous.near(c.Start) {
		return &Difference{c.First, fmt.Sprintf("it starts from %v, not from %v", c.Start, *previous)}
	}
	f.Restore(c.Start.State, c.Start.LogLik)
	now := c.Start
	for n := c.First; n <= last; n++ {
		step := c.step(n)
		if err := f.redo(&step); err != nil {
			return &Difference{n, fmt.Sprintf("the filter refuses u = %g and dy = %g: %v", step.U, step.DY, err)}
		}
		got, want := witnessOf(&step, now.LogLik), float64(c.witness[n-c.First])
		now = checkpointOf(&step)
		if !near(got, want) {
			return &Difference{n, fmt.Sprintf("u = %g and dy = %g give %v, which is about %.2g from the recorded result", step.U, step.DY, now, math.Abs(got-want))}
		}
	}
	if last == c.last() && !now.near(c.End) {
		return &Difference{last, fmt.Sprintf("the filter gives %v, and the recording has %v", now, c.End)}
	}
	return nil
}

func near(a, b float64) bool { return math.Abs(a-b) <= tolerance*max(1, math.Abs(a)) }

func (c checkpoint) near(d checkpoint) bool {
	a, b := c.State.Bloch(), d.State.Bloch()
	return quantum.Bloch{X: a.X - b.X, Y: a.Y - b.Y, Z: a.Z - b.Z}.Length() <= tolerance && near(c.LogLik, d.LogLik)
}

func (c checkpoint) String() string {
	b := c.State.Bloch()
	return fmt.Sprintf("x, y, z = %.7f, %.7f, %.7f with loglik %.9g", b.X, b.Y, b.Z, c.LogLik)
}
