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
	s.Qubit = &quantum.Model{
		Dt: s.Dt, T1: m.t1, T2: m.t2, Detector: s.Channels[0].Detector,
		Generators: generators(m.l1, m.l2, s.H),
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

// generators spells out the usual case, a drive in proportion to u, since a filter
// calls it for every new control.
func generators(scattering, coupling, hamiltonian quantum.Operator) func(u float64) quantum.Generators {
	l1, l2, l3 := asFunction(scattering), asFunction(coupling), asFunction(hamiltonian)
	drive, isLine := asLine(hamiltonian)
	if !isLine || tape.Inputs(operator.Operator(scattering).Coefs()...)+tape.Inputs(operator.Operator(coupling).Coefs()...) > 0 {
		return func(u float64) quantum.Generators { return quantum.Generators{L1: l1(u), L2: l2(u), L3: l3(u)} }
	}
	fixed := &quantum.Generators{L1: l1(0), L2: l2(0)}
	return func(u float64) (g quantum.Generators) {
		g.L1, g.L2 = fixed.L1, fixed.L2
		drive.store(&g.L3, u)
		return g
	}
}

// line is the operator offset + u·slope.
type line struct{ offset, slope quantum.Op }

func asLine(o quantum.Operator) (l *line, ok bool) {
	l = &line{}
	for _, term := range operator.Operator(o).Terms() {
		switch term.Coef.ID() {
		case tape.One.ID():
			l.offset = asOp(term.Matrix)
		case tape.Input(operator.FirstControl).ID():
			l.slope = asOp(term.Matrix)
		default:
			return nil, false
		}
	}
	return l, true
}

func (l *line) store(dst *quantum.Op, u float64) {
	at := func(a, b complex128) complex128 { return complex(real(a)+u*real(b), imag(a)+u*imag(b)) }
	dst.A, dst.B, dst.C, dst.D = at(l.offset.A, l.slope.A), at(l.offset.B, l.slope.B), at(l.offset.C, l.slope.C), at(l.offset.D, l.slope.D)
}

// asFunction returns an operator on a qubit as a function of its one control. The
// function is safe for concurrent use, and does not allocate.
func asFunction(of quantum.Operator) func(u float64) quantum.Op {
	if l, ok := asLine(of); ok {
		return func(u float64) (at quantum.Op) {
			l.store(&at, u)
			return at
		}
	}
	o := operator.Operator(of)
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
