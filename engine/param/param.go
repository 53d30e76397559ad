// Package param describes the parameters that a controller takes, and checks
// values against that description.
package param

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/expr"
	"github.com/qconsole/qconsole/internal/text"
)

// Type says what values a parameter takes.
type Type string

// The types, and the Go type of each one's checked values.
const (
	Float      Type = "float"      // float64; a constant expression is accepted too
	Int        Type = "int"        // int64
	Bool       Type = "bool"       // bool
	Choice     Type = "choice"     // string, one of Choices
	Vector     Type = "vector"     // []float64: a Bloch vector
	Expression Type = "expression" // string: an expression in t
	Text       Type = "text"       // string; remote operators may not set it
	File       Type = "file"       // string: a path; remote operators may not set it
	// Expressions is one expression, as a string, or a list with one for each control,
	// as a []string. The controller compiles them, so it decides which names they see.
	Expressions Type = "expressions"
	Operator    Type = "operator" // string: for [experiment.Experiment.Operator]
)

// Param declares one parameter.
type Param struct {
	Name    string   `json:"name"`
	Type    Type     `json:"type"`
	Doc     string   `json:"doc"`
	Default any      `json:"default"`       // nil if the controller works it out
	Min     *float64 `json:"min,omitempty"` // inclusive
	Max     *float64 `json:"max,omitempty"`
	Choices []string `json:"choices,omitempty"`
}

// Range returns p limited to values from low to high. Either may be infinite.
func (p Param) Range(low, high float64) Param {
	p.Min, p.Max = nil, nil
	if !math.IsInf(low, 0) {
		p.Min = &low
	}
	if !math.IsInf(high, 0) {
		p.Max = &high
	}
	return p
}

// Optional returns p without a default, for a value that the controller works
// out itself unless it is given.
func (p Param) Optional() Param {
	p.Default = nil
	return p
}

// Accepts describes the values that p takes, as in "a number from 0 to 10".
func (p Param) Accepts() string {
	what := map[Type]string{
		Float: "a number", Int: "a whole number", Bool: "true or false", Choice: strings.Join(p.Choices, " or "),
		Vector: "a Bloch vector [x, y, z]", Expression: "an expression in t", Text: "text", File: "a file's path",
		Expressions: "an expression, or a list with one for each control", Operator: "a Hermitian operator or a ket",
	}[p.Type]
	switch {
	case p.Min != nil && p.Max != nil:
		return fmt.Sprintf("%s from %s to %s", what, Format(*p.Min), Format(*p.Max))
	case p.Min != nil:
		return fmt.Sprintf("%s of at least %s", what, Format(*p.Min))
	case p.Max != nil:
		return fmt.Sprintf("%s of at most %s", what, Format(*p.Max))
	}
	return what
}

// Check converts a TOML value, or one already checked, to p's Go type.
// Expressions may use the given constants.
func (p Param) Check(value any, constants map[string]float64) (any, error) {
	notAccepted := fmt.Errorf("%s is not accepted: give %s", Format(value), p.Accepts())
	word, isWord := value.(string)
	switch p.Type {
	case Float, Int:
		v, err := experiment.Number(value, constants)
		switch {
		case err != nil:
			return nil, fmt.Errorf("%w (%w)", notAccepted, err)
		case p.Min != nil && v < *p.Min, p.Max != nil && v > *p.Max:
			return nil, notAccepted
		case p.Type == Float:
			return v, nil
		case v == math.Trunc(v) && math.Abs(v) <= 1<<53:
			return int64(v), nil
		}
	case Bool:
		if _, ok := value.(bool); ok {
			return value, nil
		}
	case Choice:
		if i := slices.IndexFunc(p.Choices, func(c string) bool { return isWord && strings.EqualFold(c, word) }); i >= 0 {
			return p.Choices[i], nil
		}
	case Vector:
		if v, ok := value.([]float64); ok && len(v) == 3 {
			value = []any{v[0], v[1], v[2]}
		}
		b, err := experiment.State(value, constants)
		return []float64{b.X, b.Y, b.Z}, err
	case Expression:
		_, err := expr.Compile(Format(value), expr.Scope{Variables: []string{"t"}, Constants: constants})
		return Format(value), err
	case Expressions:
		if checked, ok := expressions(value); ok {
			return checked, nil
		}
	case Operator:
		if isExpression(value) {
			return Format(value), nil
		}
	case Text, File:
		return Format(value), nil
	}
	return nil, notAccepted
}

// An Error is a problem with one named parameter.
type Error struct {
	Name string
	Err  error
}

func (e *Error) Error() string { return e.Name + ": " + e.Err.Error() }
func (e *Error) Unwrap() error { return e.Err }

// Resolve checks the given values against the declarations and fills in the
// defaults. A given value of nil asks for the default. The error is an [*Error].
func Resolve(declared []Param, given map[string]any, constants map[string]float64) (map[string]any, error) {
	var names []string
	for _, p := range declared {
		names = append(names, p.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		constant := strings.TrimPrefix(name, "params.")
		if _, defined := constants[constant]; defined && !slices.Contains(names, name) {
			return nil, &Error{name, fmt.Errorf("the controller has no such parameter, but [params] has: "+
				"change it by --set params.%s=VALUE or, over SSH, by `model params.%[1]s=VALUE`", constant)}
		} else if len(names) == 0 {
			return nil, &Error{name, errors.New("this controller takes no parameters: remove the key")}
		} else if !slices.Contains(names, name) {
			return nil, &Error{name, fmt.Errorf("the controller has no such parameter: %s", text.Suggest(name, names))}
		}
	}
	values := map[string]any{}
	for _, p := range declared {
		value := given[p.Name]
		if value == nil {
			value = p.Default
		}
		if value == nil {
			continue
		}
		checked, err := p.Check(value, constants)
		if err != nil {
			return nil, &Error{p.Name, err}
		}
		values[p.Name] = checked
	}
	return values, nil
}

// Format writes a value the way a user would type it.
func Format(value any) string {
	switch v := value.(type) {
	case nil:
		return "auto"
	case float64:
		if v == math.Trunc(v) && math.Abs(v) < 1e15 {
			return strconv.FormatFloat(v, 'f', 0, 64)
		}
	case []float64:
		return formatList(v)
	case []any:
		return formatList(v)
	case []string:
		quoted := make([]string, len(v))
		for i, item := range v {
			quoted[i] = strconv.Quote(item)
		}
		return formatList(quoted)
	}
	return fmt.Sprint(value)
}

func formatList[T any](list []T) string {
	items := make([]string, len(list))
	for i, item := range list {
		items[i] = Format(item)
	}
	return "[" + strings.Join(items, ", ") + "]"
}

// FormatAll writes values as key=value pairs, in order of their names.
func FormatAll(values map[string]any) string {
	var pairs []string
	for _, name := range slices.Sorted(maps.Keys(values)) {
		pairs = append(pairs, name+"="+Format(values[name]))
	}
	return strings.Join(pairs, " ")
}
