package wire

import (
	"errors"
	"fmt"

	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/internal/matrix"
)

// NewValue encodes a checked parameter value. It returns nil for anything else.
func NewValue(value any) *Value {
	switch v := value.(type) {
	case float64:
		return &Value{Kind: &Value_Number{v}}
	case *float64:
		if v != nil {
			return NewValue(*v)
		}
	case int64:
		return &Value{Kind: &Value_Integer{v}}
	case int:
		return NewValue(int64(v))
	case bool:
		return &Value{Kind: &Value_Flag{v}}
	case string:
		return &Value{Kind: &Value_Text{v}}
	case []string:
		return &Value{Kind: &Value_Texts{&Texts{Items: v}}}
	case []float64:
		if len(v) == 3 {
			return &Value{Kind: &Value_Vector{&Vector{X: v[0], Y: v[1], Z: v[2]}}}
		}
	}
	return nil
}

// Decode is the inverse of NewValue.
func (v *Value) Decode() any {
	switch kind := v.GetKind().(type) {
	case *Value_Number:
		return kind.Number
	case *Value_Integer:
		return kind.Integer
	case *Value_Flag:
		return kind.Flag
	case *Value_Text:
		return kind.Text
	case *Value_Texts:
		return kind.Texts.GetItems()
	case *Value_Vector:
		return []float64{kind.Vector.GetX(), kind.Vector.GetY(), kind.Vector.GetZ()}
	}
	return nil
}

// olderTypes are the nearest that a host of revision 0 knows.
var olderTypes = map[param.Type]param.Type{param.Expressions: param.Expression, param.Operator: param.Text}

// NewParameter encodes a declaration, for a host of the given revision.
func NewParameter(p param.Param, revision uint32) *Parameter {
	if older, isNew := olderTypes[p.Type]; isNew && revision == 0 {
		p.Type = older
	}
	return &Parameter{
		Name: p.Name, Type: string(p.Type), Doc: p.Doc,
		Default: NewValue(p.Default), Min: NewValue(p.Min), Max: NewValue(p.Max), Choices: p.Choices,
	}
}

// NewMatrix encodes m.
func NewMatrix(m matrix.Matrix) *Matrix {
	w := &Matrix{}
	for _, e := range m.Entries {
		w.Rows, w.Cols = append(w.Rows, uint32(e.Row)), append(w.Cols, uint32(e.Col))
		w.Re, w.Im = append(w.Re, real(e.Value)), append(w.Im, imag(e.Value))
	}
	return w
}

// Decode checks that w is a finite matrix on so many levels, and returns it.
func (w *Matrix) Decode(levels int) (matrix.Matrix, error) {
	n := len(w.GetRows())
	if len(w.GetCols()) != n || len(w.GetRe()) != n || len(w.GetIm()) != n {
		return matrix.Matrix{}, errors.New("its rows, cols, re and im differ in length")
	}
	entries := make([]matrix.Entry, n)
	for i := range entries {
		if max(w.Rows[i], w.Cols[i]) >= uint32(levels) {
			return matrix.Matrix{}, fmt.Errorf("it has an entry at (%d, %d), and the system has %d levels", w.Rows[i], w.Cols[i], levels)
		}
		entries[i] = matrix.Entry{Row: int(w.Rows[i]), Col: int(w.Cols[i]), Value: complex(w.Re[i], w.Im[i])}
	}
	m := matrix.New(levels, levels, entries...)
	if !m.IsFinite() {
		return m, errors.New("it has an entry that is not finite")
	}
	return m, nil
}
