package quantum

import (
	"errors"
	"math"
	"unsafe"

	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/internal/simd"
	"github.com/qconsole/qconsole/internal/tape"
)

// qubits carries the paths of a system that is a [Model], by its 2×2 steps.
type qubits struct {
	steps     *Cache
	states    []State
	loglik    []likelihood
	observers observers[*qubitObserver]
	averaged  *Observables
	sums      []State
}

func newQubits(m *Model, paths int) *qubits {
	return &qubits{steps: NewCache(m), states: make([]State, paths), loglik: make([]likelihood, paths)}
}

// flat returns states in the form of [Density], in their own memory.
func flat(states []State) []float64 { return unsafe.Slice(&states[0].EE, 4*len(states)) }

func (q *qubits) reset(rho Density) {
	for i := range q.states {
		q.states[i] = rho.Qubit()
	}
	clear(q.sums)
}

func (q *qubits) get(first int, dst []float64)    { copy(dst, flat(q.states)[4*first:]) }
func (q *qubits) set(first int, src []float64)    { copy(flat(q.states)[4*first:], src) }
func (q *qubits) copyStates(from carrier)         { copy(q.states, from.(*qubits).states) }
func (q *qubits) likelihood(path int) *likelihood { return &q.loglik[path] }

func (q *qubits) purity(path int) float64 {
	s := q.states[path]
	return s.EE*s.EE + s.GG*s.GG + 2*(s.Re*s.Re+s.Im*s.Im)
}

// step returns a path's, under a control of its own or one that all share.
func (q *qubits) step(u []float64, path int) (*Step, error) {
	return q.steps.Step(u[min(path, len(u)-1)])
}

func (q *qubits) condition(_ float64, u, samples []float64, r *report) error {
	for i, rho := range q.states {
		step, err := q.step(u, i)
		if err != nil {
			return err
		}
		if r.mean != nil {
			r.mean[i], r.variance[i] = step.Predict(rho)
		}
		next, logScale, err := step.Condition(rho, samples[i])
		r.rejected[i] = err
		if err != nil {
			next, logScale, _ = step.Condition(rho, math.NaN())
		}
		q.states[i] = next.Normalised()
		q.loglik[i].multiply(next.Trace(), logScale)
	}
	return nil
}

func (q *qubits) forecast(_ float64, u []float64) error {
	for i, rho := range q.states {
		step, err := q.step(u, i)
		if err != nil {
			return err
		}
		q.states[i] = step.Master.Apply(rho).Normalised()
	}
	return nil
}

func (q *qubits) draw(_ float64, u []float64, bits []uint64, samples []float64) error {
	for i := range u {
		step, err := q.step(u, i)
		if err == nil {
			err = step.CheckDraw()
		}
		switch {
		case err != nil:
			return err
		case len(u) == 1:
			step.DrawEach(q.states, bits, samples)
		default:
			samples[i], q.states[i] = step.Draw(q.states[i], bits[i])
		}
	}
	if q.sums != nil {
		simd.AddScaled(flat(q.sums), flat(q.sums), 1, flat(q.states))
	}
	return nil
}

func (q *qubits) average(set *Observables) { q.averaged, q.sums = set, make([]State, len(q.states)) }
func (q *qubits) totals(dst []float64)     { q.observer(q.averaged).expect(q.sums, 0, nil, dst) }

func (q *qubits) expect(set *Observables, t float64, u, dst []float64) {
	q.observer(set).expect(q.states, t, u, dst)
}

// qubitObserver has, for each operator, the weight of each field of a State.
type qubitObserver struct {
	machine *tape.Machine
	inputs  []float64
	lanes   int
	weights [][4][]float64
}

func (q *qubits) observer(set *Observables) *qubitObserver {
	return q.observers.get(set, func() *qubitObserver {
		var formulas []*tape.Node
		for _, o := range set.operators {
			weights := [4]*tape.Node{tape.Zero, tape.Zero, tape.Zero, tape.Zero}
			for _, e := range o.Entries() {
				switch {
				case e.Row == e.Col:
					weights[e.Row] = e.Value.Re
				case e.Row < e.Col:
					weights[2], weights[3] = e.Value.Re.Scale(2), e.Value.Im.Scale(2)
				}
			}
			formulas = append(formulas, weights[:]...)
		}
		o := &qubitObserver{lanes: simd.Wide, weights: make([][4][]float64, set.Len())}
		if len(q.states) == 1 {
			o.lanes = 1
		}
		o.machine, o.inputs = tape.Compile(o.lanes, formulas...), make([]float64, (firstEstimate+2*MaxAxes)*o.lanes)
		for i, formula := range formulas {
			o.weights[i/4][i%4] = o.machine.Values(formula)
		}
		return o
	})
}

func (o *qubitObserver) expect(states []State, t float64, u, dst []float64) {
	controls := o.inputs[operator.FirstControl*o.lanes:][:o.lanes]
	fill(o.inputs[:o.lanes], t)
	if len(u) > 1 {
		for first := 0; first < len(states); first += o.lanes {
			n := copy(controls, u[first:])
			o.machine.Run(o.inputs)
			for k, w := range o.weights {
				out := dst[k*len(states)+first:][:n]
				for i, s := range states[first:][:n] {
					out[i] = (w[0][i]*s.EE + w[1][i]*s.GG) + (w[2][i]*s.Re + w[3][i]*s.Im)
				}
			}
		}
		return
	}
	if len(u) == 1 {
		fill(controls, u[0])
	}
	o.machine.Run(o.inputs)
	for k := range o.weights {
		w := &o.weights[k]
		simd.Weigh(dst[k*len(states):][:len(states)], flat(states), &[4]float64{w[0][0], w[1][0], w[2][0], w[3][0]})
	}
}

// drawsFasterInLanes reports whether a model's plant is better off as a general
// system. An analog one is, unless its step is so coarse that only its own
// rejection sampling draws exactly.
func (s *System) drawsFasterInLanes() bool {
	if s.Qubit.Detector.Kind != Analog {
		return false
	}
	norm := s.norm(s.Channels[0].L)
	return norm*norm*s.Dt <= partStrength
}

// asModelError gives a failure of a general plant the words of the model's own step.
func (s *System) asModelError(err error, u []float64) error {
	if s.Qubit == nil || !errors.As(err, new(*SystemError)) {
		return err
	}
	for _, control := range u {
		if _, own := s.Qubit.Step(control); own != nil {
			return own
		}
	}
	return err
}
