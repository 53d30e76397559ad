package experiment

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/expr"
	"github.com/qconsole/qconsole/internal/matrix"
	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/internal/tape"
)

// subsystems reads [system]. With none there is one qubit.
func (r *reader) subsystems() {
	levels := 1
	for _, name := range r.doc.tables("system") {
		table := "system." + name
		r.require(r.has(table+".kind"), table+".kind", `the kind is missing: add kind = "qubit", "spin", "mode" or "levels"`)
		part := expr.Subsystem{Name: name, Levels: 2, Kind: r.choice(table+".kind", expr.Qubit, expr.Spin, expr.Mode, expr.Levels)}
		size, sizeKey := 2.0, table+".kind"
		switch part.Kind {
		case expr.Qubit:
			r.only(table, part.Kind)
		case expr.Spin:
			sizeKey = table + ".j"
			r.only(table, part.Kind, "j")
			r.require(r.has(sizeKey), sizeKey, "a spin needs its size: add a line such as j = 2, or j = 1.5")
			size = 2*r.number(sizeKey, 1) + 1
			r.require(size >= 2 && size == math.Trunc(size), sizeKey, "%g is no spin: j is one of 0.5, 1, 1.5, …", (size-1)/2)
		default:
			sizeKey = table + ".levels"
			r.only(table, part.Kind, "levels")
			r.require(r.has(sizeKey), sizeKey, "the size is missing: add a line such as levels = 10")
			size = r.number(sizeKey, 2)
			r.require(size >= 2 && size == math.Trunc(size), sizeKey, "%g is not a whole number of at least 2", size)
		}
		r.require(size*float64(levels) <= quantum.MaxLevels, sizeKey,
			"this makes %g levels in all, and the limit is %d: cut a mode off lower, or leave a subsystem out", size*float64(levels), quantum.MaxLevels)
		if r.err != nil {
			break
		}
		part.Levels = int(size)
		r.space, levels = append(r.space, part), levels*part.Levels
	}
	r.space = r.space.OrQubit()
}

func (r *reader) isLoneQubit() bool { return len(r.space) == 1 && r.space[0].Kind == expr.Qubit }

// scope returns the names of an operator's expression, with or without t and the controls.
func (r *reader) scope(varies bool) expr.Scope {
	scope := expr.Scope{Constants: r.constants, Space: r.space, Elsewhere: r.controls}
	if varies {
		scope.Variables = append([]string{"t"}, r.controls...)
	}
	if r.general {
		scope.Names = r.doc.names("operators")
		scope.Named = func(name string) (expr.Value, bool, error) {
			if !r.has("operators." + name) {
				return expr.Value{}, false, nil
			}
			v := r.namedOperator(name)
			if r.err == nil && !varies && !v.IsConstant() {
				return v, true, fmt.Errorf("this value must be a constant, but %s depends on t or a control", name)
			}
			return v, true, r.err
		}
	}
	return scope
}

// namedOperator reads one of [operators], and first any others that it uses.
func (r *reader) namedOperator(name string) expr.Value {
	key := "operators." + name
	if v, done := r.named[name]; done || !r.enter(key) {
		return v
	}
	defer r.leave()
	r.require(!r.has("params."+name) && !slices.Contains(r.controls, name), key, "a parameter or a control has this name too: rename one of them")
	r.named[name] = read(r, key, expr.FromReal(0), func(value any) (expr.Value, error) { return r.value(key, value, r.scope(true)) })
	return r.named[name]
}

// value converts an expression, a number, or the rows of a matrix or a ket.
func (r *reader) value(key string, value any, scope expr.Scope) (expr.Value, error) {
	switch v := value.(type) {
	case string:
		e, err := r.compile(key, v, scope)
		return e.Value, err
	case []any:
		r.general = true
		return r.rows(v, scope)
	}
	number, err := Number(value, nil)
	if err != nil {
		return expr.Value{}, errors.New(`write an expression in quotes, such as "0.5*sx + sz"`)
	}
	return expr.FromReal(number), nil
}

func (r *reader) rows(list []any, scope expr.Scope) (expr.Value, error) {
	if len(list) == 0 || !isList(list[0]) {
		return expr.Value{}, errors.New(`write one expression, such as "w*n + u*x", or a matrix as a list of its rows`)
	}
	rows, err := each(list, "row", func(row any) ([]tape.Complex, error) {
		return each(row, "entry", func(entry any) (tape.Complex, error) {
			if isList(entry) {
				return tape.Complex{}, errors.New(`a complex entry is written "1 + 2*i"`)
			}
			v, err := r.value("", entry, scope)
			if err != nil {
				return tape.Complex{}, err
			}
			return v.Scalar()
		})
	})
	if err != nil {
		return expr.Value{}, err
	}
	n, width := scope.Space.Levels(), len(rows[0])
	var entries []operator.Entry
	for i, row := range rows {
		if len(rows) != n || len(row) != width || width != n && width != 1 {
			return expr.Value{}, fmt.Errorf("this has %d rows, and %d entries in row %d, but the system has %d levels: "+
				"write a %[4]d × %[4]d matrix on the whole space, or use NAME.op(i,j) on one subsystem", len(rows), len(row), i+1, n)
		}
		for j, value := range row {
			entries = append(entries, operator.Entry{Row: i, Col: j, Value: value})
		}
	}
	return expr.FromOperator(operator.FromEntries(n, width, entries)), nil
}

func isList(value any) bool {
	_, ok := value.([]any)
	return ok
}

func (r *reader) toOperator(key string, value any, varies bool) (quantum.Operator, error) {
	v, err := r.value(key, value, r.scope(varies))
	if err != nil {
		return quantum.Operator{}, err
	}
	o, err := v.Operator(r.space.Levels())
	r.general = r.general || tape.Uses(operator.Time, o.Coefs()...)
	return quantum.Operator(o), err
}

// operator reads one that may depend on t and the controls. It is 0 if absent.
func (r *reader) operator(key string) quantum.Operator {
	return read(r, key, quantum.Operator{}, func(value any) (quantum.Operator, error) { return r.toOperator(key, value, true) })
}

// maxListed bounds the collapse operators, and the Kraus operators of a channel.
const maxListed = 256

// operators reads a list of them. One by itself needs no brackets.
func (r *reader) operators(key string) []quantum.Operator {
	return read(r, key, nil, func(value any) ([]quantum.Operator, error) {
		if !isList(value) {
			value = []any{value}
		}
		if n := len(value.([]any)); n > maxListed {
			return nil, fmt.Errorf("this lists %d operators, and the limit is %d", n, maxListed)
		}
		return each(value, "operator", func(item any) (quantum.Operator, error) { return r.toOperator("", item, true) })
	})
}

// Operator reads an expression as a constant operator, with the experiment's own
// parameters, subsystems and named operators. A ket stands for its projector.
func (e *Experiment) Operator(source string) (quantum.Operator, error) {
	r := newReader(e.doc, true)
	r.subsystems()
	r.controls = e.OutputNames()
	m, err := r.observable("", source)
	return constant(m), err
}

// observable converts a constant Hermitian operator, or a ket for its projector.
func (r *reader) observable(key string, value any) (matrix.Matrix, error) {
	m, err := r.constantMatrix(key, value, r.scope(false))
	switch {
	case err != nil:
		return m, err
	case m.Cols == 1:
		return projector(m)
	case !m.IsHermitian():
		return m, errors.New("this is not Hermitian, so it cannot be observed: take its two parts, as in a + dag(a) and i*(dag(a) - a)")
	}
	return m, nil
}

// constantMatrix converts a finite operator or ket.
func (r *reader) constantMatrix(key string, value any, scope expr.Scope) (matrix.Matrix, error) {
	v, err := r.value(key, value, scope)
	if err != nil {
		return matrix.Matrix{}, err
	}
	o, isKet := v.Ket()
	if !isKet {
		o, err = v.Operator(scope.Space.Levels())
	}
	m, _ := o.Constant() // the scope has no variables
	if err == nil && !m.IsFinite() {
		err = errors.New("this is not finite: look for a division by zero or an overflow")
	}
	return m, err
}

func projector(ket matrix.Matrix) (matrix.Matrix, error) {
	norm := ket.Frobenius()
	if !(norm > 1e-150) {
		return ket, errors.New("this ket is zero, so it is no state: check its terms")
	}
	ket = ket.Scale(complex(1/norm, 0))
	return ket.Mul(ket.Dagger()), nil
}

func constant(m matrix.Matrix) quantum.Operator { return quantum.Operator(operator.Const(m)) }
