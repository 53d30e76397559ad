package export

import (
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
)

// column is one of a row's numbers.
type column struct {
	name string
	of   func(*engine.Frame) float64
}

// table lists the columns of an export, but for the first, which is the step. It
// starts with those of `qconsole filter`.
type table struct {
	columns      []column
	flags, event string // the names of the last two, which are no numbers
}

func newTable(e *experiment.Experiment, shotSteps int64) *table {
	t := &table{}
	t.add("t", func(f *engine.Frame) float64 { return float64(f.N-f.Shot*shotSteps) * e.System.Dt })
	controls, inputs, observables := e.OutputNames(), e.InputNames(), e.ObservableNames()
	t.addEach("", controls, func(f *engine.Frame, k int) float64 { return f.U[k] })
	t.addEach("", inputs, (*engine.Frame).Sample)
	t.addEach("", observables, func(f *engine.Frame, k int) float64 { return f.Observed[k] })
	if e.Model == nil {
		t.add("purity", func(f *engine.Frame) float64 { return f.Purity })
	}
	t.add("loglik", func(f *engine.Frame) float64 { return f.LogLik })

	if e.Model != nil {
		t.add("predicted", func(f *engine.Frame) float64 { return f.Predicted[0] })
		t.add("asked", func(f *engine.Frame) float64 { return f.Asked[0] })
		t.add("plant_z", func(f *engine.Frame) float64 { return f.Truth[2] })
	} else {
		t.addEach("predicted_", inputs, func(f *engine.Frame, k int) float64 { return f.Predicted[k] })
		t.addEach("asked_", controls, func(f *engine.Frame, k int) float64 { return f.Asked[k] })
		t.addEach("shadow_", controls, func(f *engine.Frame, k int) float64 { return f.Shadow[k] })
		t.addEach("plant_", observables, func(f *engine.Frame, k int) float64 { return f.Truth[k] })
	}
	t.addEach("rejected_", inputs, rejected)
	if e.Model == nil && e.Objective != nil {
		t.add("cost", func(f *engine.Frame) float64 { return f.Cost })
	}
	if shotSteps > 0 {
		t.add("shot", func(f *engine.Frame) float64 { return float64(f.Shot + 1) })
	}
	t.flags, t.event = t.unused("flags"), t.unused("event")
	return t
}

func rejected(f *engine.Frame, input int) float64 {
	if f.Flags&engine.Rejected == 0 {
		return math.NaN()
	}
	return f.Samples[input]
}

func (t *table) add(name string, of func(*engine.Frame) float64) {
	t.columns = append(t.columns, column{t.unused(name), of})
}

func (t *table) addEach(prefix string, names []string, of func(f *engine.Frame, k int) float64) {
	for k, name := range names {
		t.add(prefix+name, func(f *engine.Frame) float64 { return of(f, k) })
	}
}

// unused lets a name of ours give way to one of the experiment's, by underscores at its end.
func (t *table) unused(name string) string {
	for slices.ContainsFunc(t.columns, func(c column) bool { return c.name == name }) {
		name += "_"
	}
	return name
}

func (t *table) names() []string {
	names := []string{"step"}
	for _, c := range t.columns {
		names = append(names, c.name)
	}
	return append(names, t.flags, t.event)
}
