package quantum

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/engine/quantum/internal/batch"
	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/internal/tape"
)

// A SystemError says that one part of a [System] is unusable.
type SystemError struct {
	Part    string // "H", "Kick", "Collapse", or a channel's "L", "Scattering", "Kraus" or "Confusion"
	Index   int    // of the collapse operator or the channel
	Problem string
	Where   string // as in "at u = 2,", if the problem depends on the time or the controls
}

func (e *SystemError) Error() string {
	return strings.TrimSpace(e.Where + " " + e.Part + " " + e.Problem)
}

func partError(part string, index int, format string, args ...any) error {
	return &SystemError{Part: part, Index: index, Problem: fmt.Sprintf(format, args...)}
}

// Check says what is wrong with the system, if anything. It tries the operators
// at times and controls across their ranges; a step checks its own as well.
func (s *System) Check() error {
	if err := s.checkShape(); err != nil {
		return err
	}
	w := batch.NewWorkspace(2, 1, operator.FirstControl+MaxControls, false)
	demands := s.demands(w, true)
	for _, probe := range s.probes(usesTime(s.operators()...)) {
		for i, v := range probe {
			fill(w.Input(i), v)
		}
		if err := demands.check(); err != nil {
			return err
		}
	}
	return nil
}

func (s *System) checkShape() error {
	n := s.Initial.Levels()
	switch {
	case n < 2 || n > MaxLevels || len(s.Initial) != n*n:
		return fmt.Errorf("the initial state has %d numbers: a system of N levels, from 2 to %d, needs N²", len(s.Initial), MaxLevels)
	case !(math.Abs(s.Initial.Trace()-1) < 1e-9 && s.Initial.Dot(s.Initial) < 1+1e-9):
		return errors.New("the initial state is no density matrix: it must be positive, with trace 1")
	case !(s.Dt > 0 && s.Dt <= math.MaxFloat64):
		return fmt.Errorf("dt = %g is not a usable step: give a positive time", s.Dt)
	case len(s.Channels) > MaxChannels || len(s.Controls) > MaxControls:
		return fmt.Errorf("a system has at most %d channels and %d controls", MaxChannels, MaxControls)
	case slices.ContainsFunc(s.Controls, func(r Range) bool { return !(r.Min <= r.Max && r.Max-r.Min <= math.MaxFloat64) }):
		return errors.New("the limits of a control must be finite, with Min at most Max")
	}
	for _, o := range s.operators() {
		if o.Levels() != n && o.Levels() != 0 {
			return fmt.Errorf("an operator has %d levels, but the initial state has %d", o.Levels(), n)
		}
		if used := tape.Inputs(o.inner().Coefs()...) - operator.FirstControl; used > len(s.Controls) {
			return fmt.Errorf("an operator uses control %d, but Controls has only %d: add its limits", used-1, len(s.Controls))
		}
	}
	for i := range s.Channels {
		if err := s.checkChannel(i); err != nil {
			return err
		}
	}
	if s.Grid != nil {
		return s.Grid.check(s)
	}
	return nil
}

func (s *System) checkChannel(i int) error {
	c := &s.Channels[i]
	switch {
	case c.Slice && (len(s.Channels) > 1 || c.Kind != Homodyne && c.Kind != Counting):
		return errors.New("a channel with Slice set must be the only one, and Homodyne or Counting")
	case !c.Slice && !c.isContinuous() && c.Kind != Counting && c.Kind != Outcomes:
		return fmt.Errorf("channel %d has the kind %q: choose Analog, Heterodyne, Counting or Outcomes", i, c.Kind)
	case !(c.Efficiency >= 0 && c.Efficiency <= 1 && c.DarkRate >= 0 && math.Abs(c.Phase) <= math.MaxFloat64):
		return fmt.Errorf("channel %d needs an efficiency from 0 to 1, a finite phase and a dark rate of at least 0", i)
	case !(c.Bandwidth >= 0) || c.Bandwidth > 0 && !c.isContinuous():
		return fmt.Errorf("channel %d cannot have a bandwidth of %g: it is positive, and only for Analog and Heterodyne", i, c.Bandwidth)
	case c.Kind == Outcomes && len(c.Kraus) == 0:
		return partError("Kraus", i, "is empty: give an operator for each outcome")
	}
	for k := range c.Kraus {
		sum := 0.0
		for r, row := range c.Confusion {
			if len(row) != len(c.Kraus) {
				return partError("Confusion", i, "has %d entries in row %d: give one for each of the %d Kraus operators", len(row), r+1, len(c.Kraus))
			}
			if !(row[k] >= 0) {
				return partError("Confusion", i, "has %g in row %d: a probability is from 0 to 1", row[k], r+1)
			}
			sum += row[k]
		}
		if c.Confusion != nil && !(math.Abs(sum-1) <= sumTolerance) {
			return partError("Confusion", i, "has column %d summing to %.7g, not 1: "+
				"a row is for each outcome reported, and a column for each Kraus operator", k+1, sum)
		}
	}
	return nil
}

// sumTolerance forgives probabilities that were typed with seven digits.
const sumTolerance = 1e-6

// demands are what the operators must satisfy at each step.
type demands struct {
	w        *batch.Workspace
	controls int
	list     []demand
}

type demand struct {
	limits *batch.Limits
	varies bool
	timed  bool
	SystemError
}

// demands compiles them. Unless all are asked for, it leaves out those that
// cannot fail once Check has passed.
func (s *System) demands(w *batch.Workspace, all bool) *demands {
	d := &demands{w: w, controls: len(s.Controls)}
	add := func(part string, index int, o operator.Operator, limit *tape.Node, problem string) {
		_, constant := o.Constant()
		d.list = append(d.list, demand{
			w.Watch([]operator.Limit{{Formula: limit, Range: operator.Range{Low: math.Inf(-1), High: 0}}}),
			!constant, tape.Uses(operator.Time, o.Coefs()...), SystemError{Part: part, Index: index, Problem: problem},
		})
	}
	bounded := func(part string, index int, o Operator, largest float64) {
		if all || !tape.IsPolynomial(o.inner().Coefs()...) {
			add(part, index, o.inner(), o.inner().Bound().Sub(tape.Const(largest)),
				"is not finite, or far too large for the step: look for a division by zero, or shorten dt")
		}
	}
	hermitian := func(part string, index int, o Operator, largest float64) {
		bounded(part, index, o, largest)
		if h := o.inner(); !h.IsHermitian() {
			add(part, index, h, sizeOf(h.Sub(h.Dagger())).Sub(sizeOf(h).Scale(1e-11)).Sub(tape.Const(1e-300)),
				"is not Hermitian: add its adjoint, as in a + dag(a), or multiply by i, as in i*(sp - sm)")
		}
	}
	hermitian("H", 0, s.H, maxAngle/s.Dt)
	hermitian("Kick", 0, s.Kick, maxAngle)
	coupling := math.Sqrt(maxCoupling / s.Dt)
	if s.Qubit != nil {
		coupling = math.Sqrt(maxAngle / s.Dt)
	}
	for i, l := range s.Collapse {
		bounded("Collapse", i, l, coupling)
	}
	for i, c := range s.Channels {
		bounded("L", i, c.L, coupling)
		hermitian("Scattering", i, c.Scattering, maxAngle)
		var sum operator.Operator
		for _, m := range c.Kraus {
			sum = sum.Add(m.inner().Dagger().Mul(m.inner()))
		}
		if _, constant := sum.Constant(); c.Kind == Outcomes && (all || !constant) {
			n := s.Initial.Levels()
			add("Kraus", i, sum, sizeOf(sum.Sub(operator.Identity(n))).Sub(tape.Const(sumTolerance*float64(n))),
				"does not sum to one: Σ dag(M)*M must be id, so each M is the root of a probability, as in sqrt(0.9)*id, and none is left out")
		}
	}
	return d
}

// maxCoupling bounds ‖L‖²·dt, so that a series can always take the step.
const maxCoupling = batch.MaxExponent / 100

// sizeOf returns the summed sizes of an operator's entries. Unlike its Bound, that
// lets terms cancel.
func sizeOf(o operator.Operator) *tape.Node {
	var parts []*tape.Node
	for _, e := range o.Entries() {
		parts = append(parts, tape.Abs(e.Value.Re), tape.Abs(e.Value.Im))
	}
	return tape.Sum(slices.Repeat([]float64{1}, len(parts)), parts)
}

// check returns the first demand that the present inputs break.
func (d *demands) check() error {
	for i := range d.list {
		for lane := range d.list[i].limits.Outside().All {
			return d.broken(&d.list[i], lane)
		}
	}
	return nil
}

func (d *demands) broken(which *demand, lane int) error {
	err, where := which.SystemError, ""
	if which.timed {
		where = fmt.Sprintf("t = %g and ", d.w.Input(operator.Time)[lane])
	}
	u := make([]float64, d.controls)
	for k := range u {
		u[k] = d.w.Input(operator.FirstControl + k)[lane]
	}
	switch {
	case which.varies && len(u) == 1:
		err.Where = fmt.Sprintf("at %su = %g,", where, u[0])
	case which.varies:
		err.Where = fmt.Sprintf("at %sthe controls %g,", where, u)
	}
	return &err
}

func fill(slot []float64, v float64) {
	for i := range slot {
		slot[i] = v
	}
}
