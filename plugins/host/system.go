package host

import (
	"slices"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/plugins/internal/linear"
	"github.com/qconsole/qconsole/plugins/internal/wire"
)

// encodeSystem gives the model as numbers, for a plugin that cannot read expressions.
func encodeSystem(e *experiment.Experiment, info engine.ControllerInfo) *wire.System {
	s := e.System
	encode := func(o quantum.Operator) *wire.Operator {
		w := &wire.Operator{Constant: wire.NewMatrix(linear.AtRest(o, s.Dt/2)), Exact: linear.IsAffine(o)}
		for k := range e.Outputs {
			w.Slopes = append(w.Slopes, wire.NewMatrix(linear.Differentiate(o, k).At(s.Dt/2)))
		}
		return w
	}
	w := &wire.System{
		Initial: s.Initial, Hamiltonian: encode(s.H), Kick: encode(s.Kick), Collapse: each(s.Collapse, encode),
		Dims:   each(e.Dims(), func(levels int) uint32 { return uint32(levels) }),
		Inputs: e.InputNames(), Parameters: map[string]*wire.Matrix{},
	}
	for _, c := range s.Channels {
		w.Channels = append(w.Channels, &wire.Channel{
			Kind: string(c.Kind), Coupling: encode(c.L), Efficiency: c.Efficiency, Phase: c.Phase, DarkRate: c.DarkRate,
			Kraus: each(c.Kraus, encode), Confusion: slices.Concat(c.Confusion...),
		})
	}
	for _, o := range e.Outputs {
		w.Controls = append(w.Controls, &wire.Control{Name: o.Name, Min: o.Min, Max: o.Max, Safe: o.Safe})
	}
	for _, o := range e.Observables {
		w.Observables = append(w.Observables, &wire.Observable{Name: o.Name, Matrix: encodeConstant(o.Operator)})
	}
	if !e.TargetProjector.IsZero() {
		w.Target = encodeConstant(e.TargetProjector)
	}
	for _, p := range info.Declared {
		if source, given := info.Params[p.Name].(string); given && p.Type == param.Operator {
			o, _ := e.Operator(source) // it has been checked
			w.Parameters[p.Name] = encodeConstant(o)
		}
	}
	return w
}

func encodeConstant(o quantum.Operator) *wire.Matrix {
	m, _ := operator.Operator(o).Constant()
	return wire.NewMatrix(m)
}

func each[From, To any](items []From, convert func(From) To) []To {
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}
