package sdk

import (
	"fmt"
	"strings"

	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/text"
)

// Param declares a parameter. Make one by Float, Int and so on, and refine it
// by its Range and Optional methods. The host checks values before Prepare.
type Param = param.Param

// Float declares a number, with its default.
func Float(name string, value float64, doc string) Param {
	return Param{Name: name, Type: param.Float, Default: value, Doc: doc}
}

// Int declares a whole number, with its default.
func Int(name string, value int64, doc string) Param {
	return Param{Name: name, Type: param.Int, Default: value, Doc: doc}
}

// Bool declares a switch, with its default.
func Bool(name string, value bool, doc string) Param {
	return Param{Name: name, Type: param.Bool, Default: value, Doc: doc}
}

// Choice declares one of several words. The first is the default.
func Choice(name string, choices []string, doc string) Param {
	p := Param{Name: name, Type: param.Choice, Choices: choices, Doc: doc}
	if len(choices) > 0 {
		p.Default = choices[0]
	}
	return p
}

// Vector declares a Bloch vector, with its default.
func Vector(name string, x, y, z float64, doc string) Param {
	return Param{Name: name, Type: param.Vector, Default: []float64{x, y, z}, Doc: doc}
}

// Expression declares an expression in t, with its default. Read it by Text.
func Expression(name, value, doc string) Param {
	return Param{Name: name, Type: param.Expression, Default: value, Doc: doc}
}

// Expressions declares one expression, or a list with one for each control. The
// host does not compile them, so they may use any names that the law gives them.
// Operators may set them, also remotely. Read them by Expressions.
func Expressions(name, value, doc string) Param {
	return Param{Name: name, Type: param.Expressions, Default: value, Doc: doc}
}

// Operator declares an optional Hermitian operator, or a ket for its projector,
// written as under [observe]. Read it by Operator.
func Operator(name, doc string) Param { return Param{Name: name, Type: param.Operator, Doc: doc} }

// Blame makes err the fault of a parameter. If Prepare returns it, the user is
// told where that parameter was set.
func Blame(name string, err error) error { return &param.Error{Name: name, Err: err} }

// Text declares free text, with its default. Remote operators may not set it.
func Text(name, value, doc string) Param {
	return Param{Name: name, Type: param.Text, Default: value, Doc: doc}
}

// File declares an optional path, which the host makes absolute. Read it by
// Text. Remote operators may not set it.
func File(name, doc string) Param { return Param{Name: name, Type: param.File, Doc: doc} }

// Has reports whether a parameter has a value, as an optional one may not.
// The methods that read one without a value return zero.
//
// Reading a parameter that the plugin does not declare, or as the wrong type,
// panics: a zero in its place could drive an actuator unnoticed.
func (s *Setup) Has(name string) bool { return value[any](s, name) != nil }

// Float returns a Float parameter.
func (s *Setup) Float(name string) float64 { return value[float64](s, name) }

// Int returns an Int parameter.
func (s *Setup) Int(name string) int64 { return value[int64](s, name) }

// Bool returns a Bool parameter.
func (s *Setup) Bool(name string) bool { return value[bool](s, name) }

// Text returns a Choice, Expression, Text or File parameter.
func (s *Setup) Text(name string) string { return value[string](s, name) }

// Vector returns a Vector parameter.
func (s *Setup) Vector(name string) Bloch {
	if v := value[[]float64](s, name); len(v) == 3 {
		return Bloch{X: v[0], Y: v[1], Z: v[2]}
	}
	return Bloch{}
}

// Expressions returns an Expressions parameter, with one for each control. It fails
// if their number is another, or if the parameter has no value.
func (s *Setup) Expressions(name string) ([]string, error) {
	list, isList := s.Values[name].([]string)
	if !isList && s.Has(name) {
		list = []string{s.Text(name)}
	}
	controls := s.Experiment.OutputNames()
	if len(list) != len(controls) {
		return nil, Blame(name, fmt.Errorf("give one expression for each control (%s), in a list if there are several: that makes %d, not %d",
			strings.Join(controls, ", "), len(controls), len(list)))
	}
	return list, nil
}

// Operator returns an Operator parameter, which is zero if it has no value.
func (s *Setup) Operator(name string) (quantum.Operator, error) {
	if !s.Has(name) {
		return quantum.Operator{}, nil
	}
	o, err := s.Experiment.Operator(s.Text(name))
	if err != nil {
		return o, Blame(name, err)
	}
	return o, nil
}

func value[T any](s *Setup, name string) T {
	given := s.Values[name]
	if given == nil {
		s.mustDeclare(name)
	}
	v, ok := given.(T)
	if !ok && given != nil {
		panic(fmt.Sprintf("the parameter %q holds %T, but is read as %T: use the method that matches its declaration", name, given, v))
	}
	return v
}

func (s *Setup) mustDeclare(name string) {
	var names []string
	for _, p := range s.declared {
		if p.Name == name {
			return
		}
		names = append(names, p.Name)
	}
	if s.declared != nil {
		panic(fmt.Sprintf("the parameter %q is read, but not declared: %s", name, text.Suggest(name, names)))
	}
}
