package wire

import (
	"fmt"

	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/plugins/internal/lane"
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
	case bool:
		return &Value{Kind: &Value_Flag{v}}
	case string:
		return &Value{Kind: &Value_Text{v}}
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
	case *Value_Vector:
		return []float64{kind.Vector.GetX(), kind.Vector.GetY(), kind.Vector.GetZ()}
	}
	return nil
}

// NewParameter encodes a declaration.
func NewParameter(p param.Param) *Parameter {
	return &Parameter{
		Name: p.Name, Type: string(p.Type), Doc: p.Doc,
		Default: NewValue(p.Default), Min: NewValue(p.Min), Max: NewValue(p.Max), Choices: p.Choices,
	}
}

// AppendState appends a state in the protocol's order.
func AppendState(numbers []float64, s quantum.State) []float64 {
	return append(numbers, s.EE, s.GG, s.Re, s.Im)
}

// State reads the state that numbers starts with.
func State(numbers []float64) quantum.State {
	return quantum.State{EE: numbers[0], GG: numbers[1], Re: numbers[2], Im: numbers[3]}
}

// Encode fills r from a batch, reusing its slices.
func (r *StepRequest) Encode(b lane.Batch, dt float64) {
	r.Step, r.Time, r.Fresh = b.Step, float64(b.Step-1)*dt, b.Fresh
	r.State, r.Dy, r.U = r.State[:0], r.Dy[:0], r.U[:0]
	for _, path := range b.Paths {
		r.State, r.Dy, r.U = AppendState(r.State, path.State), append(r.Dy, path.DY), append(r.U, path.U)
	}
}

// Decode fills b from r, reusing its slice.
func (r *StepRequest) Decode(b *lane.Batch) error {
	if len(r.State) != 4*len(r.Dy) || len(r.U) != len(r.Dy) {
		return fmt.Errorf("a request has %d state numbers, %d observations and %d controls", len(r.State), len(r.Dy), len(r.U))
	}
	b.Step, b.Fresh, b.Paths = r.Step, r.Fresh, b.Paths[:0]
	for i := range r.Dy {
		b.Paths = append(b.Paths, lane.Path{State: State(r.State[4*i:]), DY: r.Dy[i], U: r.U[i]})
	}
	return nil
}
