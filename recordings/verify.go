package recordings

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/engine/quantum"
)

// How far a result may lie from the recorded one. In format 2, an observable is
// measured against its largest eigenvalue.
const (
	// roundingTolerance is well above the rounding to single precision, and above what
	// another processor's last bits grow to between two checkpoints.
	roundingTolerance = 1e-6
	// integratorTolerance allows for a recording by another [quantum.Integrator].
	// Each may lie half of this from the exact step.
	integratorTolerance = 1e-2
)

// Verification is what [Reader.Verify] found.
type Verification struct {
	Checked    int64       `json:"checked"`    // steps that were computed again and agreed
	Difference *Difference `json:"difference"` // the first, if any
	Gaps       []Gap       `json:"gaps"`
	Damage     []string    `json:"damage"` // to anything but steps
	// Tolerance is 1e-6, or 0.01 if the recording names another integrator than ours.
	Tolerance float64 `json:"tolerance"`
}

// Difference is a step whose result is not the recorded one.
type Difference struct {
	Step   int64  `json:"step"`
	Detail string `json:"detail"`
}

// Verify checks every checksum, runs the filter again over the recorded controls and
// samples, and compares each step with what the run got. It tells progress, if that
// is not nil, how many steps it has been through. It fails only if ctx ends or
// the reader is closed.
func (r *Reader) Verify(ctx context.Context, progress func(steps int64)) (Verification, error) {
	v := Verification{Gaps: []Gap{}, Damage: []string{}, Tolerance: roundingTolerance}
	if !r.store.isOpen() {
		return v, errReaderClosed
	}
	if _, err := r.Events(); err != nil {
		v.Damage = strings.Split(err.Error(), "\n")
	}
	if r.header.Version > 1 && r.header.Integrator != quantum.Integrator {
		v.Tolerance = integratorTolerance
	}
	check := verifier{refilter: r.newRefilter(), Verification: &v}
	defer check.release()
	for c, gap := range r.chunks(1, End) {
		if err := ctx.Err(); err != nil {
			return v, err
		}
		if gap != nil {
			v.Gaps, check.known = append(v.Gaps, *gap), false
			continue
		}
		v.Damage = append(v.Damage, r.damagedSummaries(c)...)
		last := min(c.last(), r.Length())
		if difference := check.chunk(c, last); difference != nil {
			v.Difference, check.known = cmp.Or(v.Difference, difference), false
		}
		if progress != nil {
			progress(last)
		}
	}
	if !r.store.isOpen() {
		return v, errReaderClosed // the gaps are then no fault of the file
	}
	return v, nil
}

// damagedSummaries checks a chunk's own, and any overview that ends with it.
func (r *Reader) damagedSummaries(c *chunk) (damage []string) {
	const words = "the summary of steps %d to %d is damaged: %v"
	if _, err := r.store.get(summariesTable, chunkOf(c.First)); err != nil {
		damage = append(damage, fmt.Sprintf(words, c.First, c.last(), err))
	}
	if c.version > 1 && c.last()%overviewSteps == 0 {
		// A gap leaves an overview out.
		if _, err := r.store.get(overviewsTable, c.First/overviewSteps); err != nil && !errors.Is(err, errAbsent) {
			damage = append(damage, fmt.Sprintf(words, c.last()-overviewSteps+1, c.last(), err))
		}
	}
	return damage
}

// verifier compares a filter with a recording. It takes up each stored state once
// that has been checked, so that small differences do not add up.
type verifier struct {
	*refilter
	*Verification
}

// chunk returns the first difference in a chunk's steps up to last.
func (v verifier) chunk(c *chunk, last int64) *Difference {
	if detail := v.start(c); detail != "" {
		return &Difference{c.First, detail}
	}
	f, before := v.frame, c.Start.LogLik
	for n := c.First; n <= last; n++ {
		if err := v.redo(c, n); err != nil {
			return &Difference{n, fmt.Sprintf("the filter refuses %s: %v", v.inputs(), err)}
		}
		if !v.known {
			return nil
		}
		if detail := v.step(c, before); detail != "" {
			return &Difference{n, detail}
		}
		if n == c.last() && !v.agree(boundaryAfter(f), c.End) {
			return &Difference{n, fmt.Sprintf("the filter gives %v, and the recording has %v", boundaryAfter(f), c.End)}
		}
		before = f.LogLik
		v.Checked++
	}
	return nil
}

// start moves on to a chunk, and says how that differs from where the filter had got to.
func (v verifier) start(c *chunk) (detail string) {
	r := v.reader
	var reached quantum.Density
	var logLik float64
	if c.First == 1 {
		reached = r.experiment.System.Initial
	} else if v.known {
		reached, logLik = v.state(), v.filter.LogLik(0)
	}
	if err := v.resume(c); err != nil {
		v.Damage = append(v.Damage, fmt.Sprintf("the state before step %d is damaged: %v", c.First, err))
	}
	if reached == nil || !v.known {
		return ""
	}
	if previous := (boundary{reached.Qubit(), logLik}); !v.agree(previous, c.Start) {
		return fmt.Sprintf("it starts from %v, not from %v", c.Start, previous)
	}
	gap := v.state()
	for i := range gap {
		gap[i] -= reached[i]
	}
	if distance := math.Sqrt(gap.Dot(gap)); !(distance <= v.Tolerance) {
		return fmt.Sprintf("it starts from a state that is %.2g from the one that the filter had reached", distance)
	}
	return ""
}

func (v verifier) state() quantum.Density {
	rho := slices.Clone(v.model.System.Initial)
	v.filter.States(0, rho)
	return rho
}

// step says how the last step's result differs from the recorded one, if it does.
func (v verifier) step(c *chunk, logLikBefore float64) (detail string) {
	f := v.frame
	i := f.N - c.First
	if c.version == 1 {
		got, want := witnessOf(f, logLikBefore), c.witness[i]
		if !(math.Abs(got-want) <= v.Tolerance*max(1, math.Abs(got))) {
			return fmt.Sprintf("%s give %v, which is about %.2g from the recorded result", v.inputs(), boundaryAfter(f), math.Abs(got-want))
		}
		return ""
	}
	for k, o := range v.reader.experiment.Observables {
		got, want := f.Observed[k], c.observed[k][i]
		if !(math.Abs(got-want) <= v.Tolerance*max(-o.Min, o.Max, math.Abs(got))) {
			return fmt.Sprintf("%s give %s = %.7g, and %.7g was recorded", v.inputs(), o.Name, got, want)
		}
	}
	return ""
}

// inputs lists what the filter was given at the last step.
func (v verifier) inputs() string {
	e, f := v.reader.experiment, v.frame
	values := slices.Concat(f.U, f.Samples)
	names := slices.Concat(e.OutputNames(), e.InputNames())
	for i := range names {
		names[i] += fmt.Sprintf(" = %g", values[i])
	}
	return strings.Join(names, " and ")
}

func (v verifier) agree(a, b boundary) bool {
	scale := max(1, math.Abs(a.LogLik))
	if v.reader.header.Version > 1 {
		scale = max(scale, math.Sqrt(float64(v.reader.ChunkSteps()))) // errors of either sign add up so
	}
	p, q := a.State.Bloch(), b.State.Bloch()
	apart := quantum.Bloch{X: p.X - q.X, Y: p.Y - q.Y, Z: p.Z - q.Z}.Length()
	return apart <= v.Tolerance && math.Abs(a.LogLik-b.LogLik) <= v.Tolerance*scale
}

func (b boundary) String() string {
	if b.State == (quantum.State{}) {
		return fmt.Sprintf("loglik %.9g", b.LogLik)
	}
	v := b.State.Bloch()
	return fmt.Sprintf("x, y, z = %.7f, %.7f, %.7f with loglik %.9g", v.X, v.Y, v.Z, b.LogLik)
}
