package estimate

import (
	"context"
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/matrix"
)

// StepReader stores the controls and the samples of one step of a record, counted
// from 0, and reports whether the system was reset before it.
type StepReader func(step int64, u, samples []float64) (reset bool, err error)

// Smoother says what measuring each observable at each moment would have given on
// average, in the light of the whole record. That is the past quantum state of
// Gammelmark, Julsgaard and Mølmer (arXiv:1305.0681): for results m with projectors Π,
//
//	Σ m Tr(ΠρΠE) / Σ Tr(ΠρΠE),
//
// where ρ is the filter's state and the effect E runs back from I at the end.
// It is not safe for concurrent use.
type Smoother struct {
	filter       *quantum.Propagator
	adjoint      *quantum.Adjoint
	shape        quantum.Shape
	measurements []measurement
	rho, effect  *dense

	// These hold one block of steps.
	steps    []pastStep
	smoothed []float64
}

// pastStep is what the way back needs to know of a step.
type pastStep struct {
	u, samples []float64
	after      quantum.Density
	clock      int64 // after it
	reset      bool
}

// NewSmoother returns a smoother of the experiment's observables.
func NewSmoother(e *experiment.Experiment) (*Smoother, error) {
	adjoint, err := quantum.NewAdjoint(e.System, 1)
	if err != nil {
		return nil, err
	}
	filter, err := quantum.NewPropagator(e.System, 1)
	if err != nil {
		return nil, err
	}
	shape := e.System.Shape()
	s := &Smoother{filter: filter, adjoint: adjoint, shape: shape, rho: newDense(shape.Levels), effect: newDense(shape.Levels)}
	for _, o := range e.Observables {
		s.measurements = append(s.measurements, newMeasurement(o.Operator, shape.Levels))
	}
	return s, nil
}

// smallBlock is so few numbers that a block may always hold them.
const smallBlock = 1 << 16

// Smooth calls yield, in order, with the smoothed observables after 0, 1, … steps
// of a record. The values are valid during the call. The filter starts from a
// [quantum.Paths.Checkpoint], or from the initial state if that is nil. Samples
// that it rejects count as missing. The first step needs no reset.
//
// Memory grows as √steps, so a long record is read three times, in rising runs of
// about that many steps: once for ρ at the start of each run, once for E at the end
// of each, and once for all that lies between.
func (s *Smoother) Smooth(ctx context.Context, checkpoint []float64, steps int64, read StepReader,
	yield func(done int64, smoothed []float64) error,
) error {
	size := int64(len(s.rho.columns))
	length := max(int64(math.Sqrt(float64(steps))), smallBlock/(size+int64(s.shape.Inputs+s.shape.Outputs)), 1)
	blocks := max((steps+length-1)/length, 1)
	s.allocate(int(min(length, steps)))
	if checkpoint == nil {
		s.filter.Restart()
		checkpoint = s.filter.Checkpoint(0, nil)
	}
	starts := [][]float64{checkpoint}
	forward := func(block int64) ([]pastStep, error) {
		if err := s.filter.Restore(0, starts[block]); err != nil {
			return nil, err
		}
		run := s.steps[:min(length, steps-block*length)]
		return run, s.forward(ctx, run, block*length, read)
	}

	for block := range blocks - 1 {
		if _, err := forward(block); err != nil {
			return err
		}
		starts = append(starts, s.filter.Checkpoint(0, nil))
	}

	ends := make([]quantum.Density, blocks)
	ends[blocks-1] = quantum.NewDensity(s.shape.Levels, matrix.Identity(s.shape.Levels).At)
	for block := blocks - 1; block > 0; block-- {
		run, err := forward(block)
		if err != nil {
			return err
		}
		ends[block-1] = slices.Clone(ends[block])
		if err := s.backward(run, ends[block-1], func(int) {}); err != nil {
			return err
		}
	}

	for block, effect := range ends {
		run, err := forward(int64(block))
		if err != nil {
			return err
		}
		if err := s.backward(run, effect, func(i int) { s.measure(i+1, run[i].after, effect) }); err != nil {
			return err
		}
		s.measure(0, checkpoint[:size], effect) // only the first block's is wanted
		for i := min(block, 1); i <= len(run); i++ {
			if err := yield(int64(block)*length+int64(i), s.row(i)); err != nil {
				return err
			}
		}
	}
	return nil
}

// allocate makes room for a block of so many steps.
func (s *Smoother) allocate(steps int) {
	s.smoothed = slices.Grow(s.smoothed[:0], (steps+1)*len(s.measurements))
	for len(s.steps) < steps {
		numbers := make([]float64, s.shape.Outputs+s.shape.Inputs+len(s.rho.columns))
		u, rest := numbers[:s.shape.Outputs], numbers[s.shape.Outputs:]
		s.steps = append(s.steps, pastStep{u: u, samples: rest[:s.shape.Inputs], after: rest[s.shape.Inputs:]})
	}
}

// forward filters a run of steps, and keeps them.
func (s *Smoother) forward(ctx context.Context, run []pastStep, first int64, read StepReader) (err error) {
	for i := range run {
		step := &run[i]
		if step.reset, err = read(first+int64(i), step.u, step.samples); err != nil {
			return err
		}
		if step.reset {
			s.filter.Reset()
		}
		if err := s.filter.Condition(step.u, step.samples); err != nil {
			return err
		}
		copy(step.samples, s.filter.Used())
		s.filter.States(0, step.after)
		step.clock = s.filter.Clock
	}
	return ctx.Err()
}

// backward takes an effect from the end of a run to its start, in place. It calls
// visit(i) while the effect is that after step i.
func (s *Smoother) backward(run []pastStep, effect quantum.Density, visit func(i int)) error {
	s.adjoint.SetStates(0, effect)
	for i, step := range slices.Backward(run) {
		visit(i)
		s.adjoint.Clock = step.clock
		if step.reset { // what follows a reset says nothing about what came before
			s.adjoint.Reset()
		} else if err := s.adjoint.Back(step.u, step.samples); err != nil {
			return err
		}
		s.adjoint.States(0, effect)
	}
	return nil
}

func (s *Smoother) row(i int) []float64 {
	n := len(s.measurements)
	return s.smoothed[i*n : (i+1)*n]
}

func (s *Smoother) measure(row int, rho, effect quantum.Density) {
	s.rho.set(rho)
	s.effect.set(effect)
	for k, m := range s.measurements {
		s.row(row)[k] = m.pastMean(s.rho, s.effect)
	}
}
