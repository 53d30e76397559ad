package sdk

import (
	"errors"
	"fmt"
	"slices"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/plugins/internal/wire"
)

// Expectation stands for a mean value that PrepareVector asked for, and numbers
// them from 0. The host works out just those, and sends them with every step.
type Expectation int

// expectation is of an observable, if it has a name, and else of an operator.
type expectation struct {
	name     string
	operator quantum.Operator
}

// Observable asks for one of the experiment's observables, by name.
func (s *Setup) Observable(name string) (Expectation, error) {
	if names := s.Experiment.ObservableNames(); !slices.Contains(names, name) {
		return 0, fmt.Errorf("the experiment has no observable %q: add it under [observe], or %s", name, text.Suggest(name, names))
	}
	if i := slices.IndexFunc(s.expectations, func(x expectation) bool { return x.name == name }); i >= 0 {
		return Expectation(i), nil
	}
	return s.ask(expectation{name: name}), nil
}

// Expect asks for the expectation of the Hermitian part of a constant operator,
// such as one from Experiment.Operator. Its cost follows its entries that are not zero.
func (s *Setup) Expect(o quantum.Operator) Expectation { return s.ask(expectation{operator: o}) }

// WantState asks for the whole state, which is N² numbers for each path and step.
func (s *Setup) WantState() { s.wantsState = true }

func (s *Setup) ask(x expectation) Expectation {
	s.expectations = append(s.expectations, x)
	return Expectation(len(s.expectations) - 1)
}

func (s *Setup) wants() (*wire.Wants, error) {
	wants := &wire.Wants{State: s.wantsState}
	for _, x := range s.expectations {
		w := &wire.Expectation{Of: &wire.Expectation_Observable{Observable: x.name}}
		if x.name == "" {
			m, isConstant := operator.Operator(x.operator).Constant()
			if !isConstant {
				return nil, errors.New("it expects an operator that depends on t or a control: ask for its constant parts")
			}
			if levels := s.Experiment.System.Shape().Levels; !x.operator.IsZero() && m.Rows != levels {
				return nil, fmt.Errorf("it expects an operator on %d levels, and the system has %d", m.Rows, levels)
			}
			w.Of = &wire.Expectation_Matrix{Matrix: wire.NewMatrix(m)}
		}
		wants.Expectations = append(wants.Expectations, w)
	}
	return wants, nil
}
