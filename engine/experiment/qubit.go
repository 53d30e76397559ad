package experiment

import (
	"errors"
	"slices"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/matrix"
	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/internal/tape"
)

// qubitModel gives a two-level model in the paper's form its fast steps, and
// checks them across the control's range.
func (r *reader) qubitModel(m model, probes [][]float64) *quantum.Model {
	if r.err != nil {
		return nil
	}
	s := m.system
	l1, l2, l3 := asFunction(m.l1), asFunction(m.l2), asFunction(s.H)
	s.Qubit = &quantum.Model{
		Dt: s.Dt, T1: m.t1, T2: m.t2, Detector: s.Channels[0].Detector,
		Generators: func(u float64) quantum.Generators { return quantum.Generators{L1: l1(u), L2: l2(u), L3: l3(u)} },
	}
	for _, u := range probes {
		var bad *quantum.GeneratorError
		if _, err := s.Qubit.Step(u[0]); errors.As(err, &bad) {
			r.fail("model."+bad.Name, err)
		}
	}
	return s.Qubit
}

func asOp(m matrix.Matrix) quantum.Op {
	return quantum.Op{A: m.At(0, 0), B: m.At(0, 1), C: m.At(1, 0), D: m.At(1, 1)}
}

// asFunction returns an operator on a qubit as a function of its one control. The
// function is safe for concurrent use, and does not allocate.
func asFunction(of quantum.Operator) func(u float64) quantum.Op {
	o := operator.Operator(of)
	if m, constant := o.Constant(); constant {
		fixed := asOp(m)
		return func(float64) quantum.Op { return fixed }
	}
	control := tape.Input(operator.FirstControl).ID()
	if !slices.ContainsFunc(o.Coefs(), func(c *tape.Node) bool { return c != tape.One && c.ID() != control }) {
		var offset, slope quantum.Op
		for _, term := range o.Terms() {
			if term.Coef == tape.One {
				offset = asOp(term.Matrix)
			} else {
				slope = asOp(term.Matrix)
			}
		}
		return func(u float64) quantum.Op {
			line := func(a, b complex128) complex128 { return complex(real(a)+u*real(b), imag(a)+u*imag(b)) }
			return quantum.Op{A: line(offset.A, slope.A), B: line(offset.B, slope.B), C: line(offset.C, slope.C), D: line(offset.D, slope.D)}
		}
	}
	formulas := slices.Repeat([]*tape.Node{tape.Zero}, 8)
	for _, e := range o.Entries() {
		formulas[4*e.Row+2*e.Col], formulas[4*e.Row+2*e.Col+1] = e.Value.Re, e.Value.Im
	}
	evaluator := tape.NewEvaluator(formulas...)
	return func(u float64) quantum.Op {
		var v [8]float64
		evaluator.Eval(v[:], []float64{operator.FirstControl: u})
		return quantum.Op{A: complex(v[0], v[1]), B: complex(v[2], v[3]), C: complex(v[4], v[5]), D: complex(v[6], v[7])}
	}
}
