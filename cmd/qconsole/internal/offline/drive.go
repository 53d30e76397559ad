package offline

import (
	"slices"
	"strings"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/expr"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/text"
)

// Drive sets the controls of the next step, when done steps are complete. Those
// that it never sets stay at their safe levels.
type Drive func(done int64, u []float64) error

// Formulas returns the drive that expressions in t give. Each of the flags has one,
// or several with commas between them. They are in the controls' order, or each
// starts with NAME=.
func Formulas(flags []string, e *experiment.Experiment) (Drive, error) {
	sources, err := assignFormulas(flags, e.OutputNames())
	if err != nil {
		return nil, err
	}
	formulas := make([]func(t float64) (float64, error), len(sources))
	for k, source := range sources {
		if source == "" {
			continue
		}
		if formulas[k], err = expr.OfTime(source, e.Constants()); err != nil {
			return nil, fault.Inputf("--u: %w", err)
		}
	}
	return func(done int64, u []float64) (err error) {
		t := float64(done) * e.System.Dt
		for k, formula := range formulas {
			if formula == nil {
				continue
			}
			if u[k], err = formula(t); err != nil {
				return fault.Inputf("--u: at t = %g: %w", t, err)
			}
		}
		return nil
	}, nil
}

// assignFormulas returns the source of each control's, or "" for none.
func assignFormulas(flags, controls []string) ([]string, error) {
	if len(controls) == 1 { // as with any flag, the last one counts
		flags = flags[max(len(flags)-1, 0):]
	}
	sources := make([]string, len(controls))
	var unnamed []string
	given := 0
	for _, flag := range flags {
		for _, source := range splitList(flag) {
			given++
			name, formula, named := strings.Cut(source, "=")
			k := slices.Index(controls, strings.TrimSpace(name))
			switch {
			case !named:
				unnamed = append(unnamed, source)
			case k < 0:
				return nil, fault.Inputf("--u: there is no control %q: %s", name, text.Suggest(name, controls))
			case sources[k] != "":
				return nil, fault.Inputf("--u gives %s twice: give it once", controls[k])
			default:
				sources[k] = formula
			}
		}
	}
	switch {
	case unnamed == nil:
		return sources, nil
	case len(unnamed) != given || given != len(controls):
		return nil, fault.Inputf("--u takes one expression for each of %s, and got %d: give them in that order, or name each, as in --u %s=1",
			strings.Join(controls, ", "), given, controls[0])
	}
	return unnamed, nil
}

// splitList cuts at the commas that are in no brackets.
func splitList(list string) (items []string) {
	depth, start := 0, 0
	for i, r := range list {
		switch {
		case r == '(':
			depth++
		case r == ')':
			depth--
		case r == ',' && depth == 0:
			items, start = append(items, list[start:i]), i+1
		}
	}
	return append(items, list[start:])
}
