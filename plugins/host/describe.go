package host

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/expr"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/plugins/internal/wire"
)

// Description is what a plugin says about itself, checked and safe to show.
type Description struct {
	Name    string        `json:"name"`
	Summary string        `json:"summary"`
	Params  []param.Param `json:"params"`
	// Shapes are those of the systems that it takes, with a zero for any number. Qubit
	// says that it has a law for a qubit in the paper's form, whatever its shapes.
	Shapes []quantum.Shape `json:"shapes,omitempty"`
	Qubit  bool            `json:"qubit"`

	vectorParams []param.Param // Params, with the defaults for an experiment with no Model
}

// ParamsFor returns the parameters with the defaults that they have on an experiment.
func (d Description) ParamsFor(e *experiment.Experiment) []param.Param {
	if e.Model == nil && d.vectorParams != nil {
		return d.vectorParams
	}
	return d.Params
}

// Describe starts a plugin just to ask what it is.
func Describe(ctx context.Context, p Plugin) (Description, error) {
	c, err := connect(ctx, p)
	if err != nil {
		return Description{}, err
	}
	c.close()
	return c.description, nil
}

// Entry is a plugin with its description, or the reason that it has none.
type Entry struct {
	Plugin      Plugin
	Description Description
	Err         error
}

// Catalogue describes every plugin of List, a few at a time.
func (h Host) Catalogue(ctx context.Context) []Entry {
	plugins := h.List()
	entries := make([]Entry, len(plugins))
	slots := make(chan struct{}, 4)
	var all sync.WaitGroup
	for i, p := range plugins {
		entries[i].Plugin = p
		if p.HiddenBy != "" {
			entries[i].Err = fmt.Errorf("%s has the same name and comes first: rename this one", p.HiddenBy)
			continue
		}
		slots <- struct{}{}
		all.Go(func() {
			defer func() { <-slots }()
			entry := &entries[i]
			if err := fault.Catch(func() { entry.Description, entry.Err = Describe(ctx, p) }); err != nil {
				entry.Err = err
			}
		})
	}
	all.Wait()
	return entries
}

const maxParams = 64

var knownTypes = []param.Type{
	param.Float, param.Int, param.Bool, param.Choice, param.Vector, param.Expression, param.Text, param.File,
	param.Expressions, param.Operator,
}

func newDescription(w *wire.Description) (Description, error) {
	d := Description{Name: oneLine(w.GetName()), Summary: oneLine(w.GetSummary()), Params: []param.Param{}}
	for _, s := range w.GetShapes() {
		d.Shapes = append(d.Shapes, quantum.Shape{Levels: int(s.GetLevels()), Inputs: int(s.GetInputs()), Outputs: int(s.GetOutputs())})
	}
	d.Qubit = w.GetQubit() || d.Shapes == nil
	if len(w.GetParameters()) > maxParams {
		return d, fmt.Errorf("it declares %d parameters, and the limit is %d", len(w.GetParameters()), maxParams)
	}
	for _, declared := range w.GetParameters() {
		p := param.Param{Name: declared.GetName(), Type: param.Type(declared.GetType()), Doc: oneLine(declared.GetDoc())}.
			Range(limit(declared.GetMin()), limit(declared.GetMax()))
		for _, choice := range declared.GetChoices() {
			p.Choices = append(p.Choices, oneLine(choice))
		}
		var err error
		switch value := declared.GetDefault().Decode(); {
		case !expr.IsName(p.Name) || p.Name == "name" || slices.ContainsFunc(d.Params, func(q param.Param) bool { return q.Name == p.Name }):
			err = fmt.Errorf(`the name must be unique, of letters, digits and _, and not "name"`)
		case !slices.Contains(knownTypes, p.Type):
			err = fmt.Errorf("the type %q is not one of %v", oneLine(string(p.Type)), knownTypes)
		case value != nil:
			p.Default, err = p.Check(value, nil)
		}
		onVector := p
		if value, differs := w.GetVectorDefaults()[p.Name]; differs && err == nil {
			if onVector.Default = value.Decode(); onVector.Default != nil {
				onVector.Default, err = p.Check(onVector.Default, nil)
			}
		}
		if err != nil {
			return d, fmt.Errorf("it declares its parameter %q wrongly: %s", oneLine(p.Name), oneLine(err.Error()))
		}
		d.Params, d.vectorParams = append(d.Params, p), append(d.vectorParams, onVector)
	}
	return d, nil
}

// limit reads a bound, which is infinite if it is absent.
func limit(v *wire.Value) float64 {
	switch bound := v.Decode().(type) {
	case int64:
		return float64(bound)
	case float64:
		if !math.IsNaN(bound) {
			return bound
		}
	}
	return math.Inf(1)
}
