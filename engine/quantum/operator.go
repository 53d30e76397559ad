package quantum

import (
	"fmt"

	"github.com/qconsole/qconsole/internal/matrix"
	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/internal/tape"
)

// Operator is a square matrix that may depend on the time and the controls. It
// never changes. The zero value is the zero operator of any size.
//
// It is kept as a sum of fixed sparse matrices with varying coefficients, so the
// cost of a step follows the entries that are not zero.
type Operator operator.Operator

// NewOperator returns the constant operator with the given rows.
func NewOperator(rows [][]complex128) (Operator, error) {
	var entries []matrix.Entry
	for i, row := range rows {
		if len(row) != len(rows) {
			return Operator{}, fmt.Errorf("row %d has %d entries, but an operator of %d rows needs as many in each", i+1, len(row), len(rows))
		}
		for j, v := range row {
			entries = append(entries, matrix.Entry{Row: i, Col: j, Value: v})
		}
	}
	return Operator(operator.Const(matrix.New(len(rows), len(rows), entries...))), nil
}

func (o Operator) inner() operator.Operator { return operator.Operator(o) }

// Levels returns the number of rows, which is 0 for the zero value.
func (o Operator) Levels() int {
	rows, _ := o.inner().Size()
	return rows
}

// IsZero reports whether o vanishes at all times and controls.
func (o Operator) IsZero() bool { return o.inner().IsZero() }

// Add returns o + p.
func (o Operator) Add(p Operator) Operator { return Operator(o.inner().Add(p.inner())) }

// Scale returns c·o.
func (o Operator) Scale(c complex128) Operator { return Operator(o.inner().Scale(c)) }

// Dagger returns the adjoint of o.
func (o Operator) Dagger() Operator { return Operator(o.inner().Dagger()) }

// TimesControl returns o times the control with the given number, from 0.
func (o Operator) TimesControl(control int) Operator {
	return Operator(o.inner().Times(tape.Real(tape.Input(operator.FirstControl + max(control, 0)))))
}

// TimesPulse returns o times a function of the time, which must be pure and safe
// for concurrent use.
func (o Operator) TimesPulse(pulse func(t float64) float64) Operator {
	return Operator(o.inner().Times(tape.Real(tape.Unary("", pulse)(tape.Input(operator.Time)))))
}

// At returns the rows of o at a time and some controls. Those left out are 0.
// It allocates, and is for planning rather than for each step.
func (o Operator) At(t float64, u ...float64) [][]complex128 {
	rows := make([][]complex128, o.Levels())
	for i := range rows {
		rows[i] = make([]complex128, len(rows))
	}
	inputs := make([]float64, firstEstimate+2*MaxAxes)
	inputs[operator.Time] = t
	copy(inputs[operator.FirstControl:], u)
	for _, e := range o.inner().At(inputs).Entries {
		rows[e.Row][e.Col] = e.Value
	}
	return rows
}

// Observables are Hermitian operators whose expectations are wanted together.
// They never change, and may be shared.
type Observables struct{ operators []operator.Operator }

// NewObservables returns the Hermitian parts of some operators.
func NewObservables(operators ...Operator) *Observables {
	set := &Observables{}
	for _, o := range operators {
		set.operators = append(set.operators, o.inner().Hermitian())
	}
	return set
}

// Len returns their number.
func (o *Observables) Len() int { return len(o.operators) }
