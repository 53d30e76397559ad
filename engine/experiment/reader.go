package experiment

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/expr"
	"github.com/qconsole/qconsole/internal/text"
)

// reader takes typed values out of a document. It keeps the first error and
// yields fallbacks after it, so that its callers read as plain lists of keys.
type reader struct {
	doc    document
	params map[string]float64
	err    error
}

func newReader(doc document) *reader {
	r := &reader{doc: doc, params: map[string]float64{}}
	// A parameter may use any other, so go round until none more resolves.
	pending := slices.Sorted(maps.Keys(doc.under("params")))
	for before := -1; len(pending) != before; {
		before = len(pending)
		pending = slices.DeleteFunc(pending, func(name string) bool {
			v, err := Number(doc.entries["params."+name].value, r.params)
			if err == nil {
				r.params[name] = v
			}
			return err == nil
		})
	}
	// What is left has a fault of its own, or waits on itself.
	assumed := maps.Clone(r.params)
	for _, name := range pending {
		assumed[name] = math.E
	}
	for _, name := range pending {
		_, err := Number(doc.entries["params."+name].value, assumed)
		r.fail("params."+name, err)
	}
	if len(pending) > 0 {
		r.fail("params."+pending[0], fmt.Errorf("%s cannot be worked out, being defined in a circle: give one a number", strings.Join(pending, ", ")))
	}
	return r
}

func (r *reader) fail(key string, problem error) {
	if r.err == nil && problem != nil {
		r.err = r.doc.blame(key, problem)
	}
}

func (r *reader) require(ok bool, key, format string, args ...any) {
	if !ok {
		r.fail(key, fmt.Errorf(format, args...))
	}
}

func (r *reader) has(key string) bool {
	_, set := r.doc.entries[key]
	return set
}

// read converts the value of key, or yields fallback if it is absent or bad.
func read[T any](r *reader, key string, fallback T, convert func(any) (T, error)) T {
	if !r.has(key) {
		return fallback
	}
	v, err := convert(r.doc.entries[key].value)
	if err != nil {
		r.fail(key, err)
		return fallback
	}
	return v
}

// Number converts a TOML value, which is a finite number or a constant
// expression over the given parameters.
func Number(value any, params map[string]float64) (float64, error) {
	switch v := value.(type) {
	case int64:
		return float64(v), nil
	case string:
		return expr.Constant(v, params)
	case float64:
		if !math.IsNaN(v) && !math.IsInf(v, 0) {
			return v, nil
		}
	}
	return 0, fmt.Errorf(`%v is not a finite number: write one, or an expression such as "1/300"`, value)
}

func (r *reader) number(key string, fallback float64) float64 {
	return read(r, key, fallback, func(value any) (float64, error) { return Number(value, r.params) })
}

func (r *reader) whole(key string, fallback, low, high int) int {
	v := r.number(key, float64(fallback))
	r.require(v == math.Trunc(v) && v >= float64(low) && v <= float64(high), key, "%g is not a whole number from %d to %d", v, low, high)
	return int(v)
}

// duration reads a decay time, where 0 stands for none, written inf.
func (r *reader) duration(key string) float64 {
	if !r.has(key) || r.doc.entries[key].value == any(math.Inf(1)) {
		return 0
	}
	v := r.number(key, 1)
	r.require(v >= 1e-300, key, "%g is not a positive time: for no decay, leave the key out or set it to inf", v)
	return v
}

func (r *reader) flag(key string, fallback bool) bool {
	return read(r, key, fallback, func(value any) (bool, error) {
		if v, ok := value.(bool); ok {
			return v, nil
		}
		return false, errors.New("write true or false, without quotes")
	})
}

func (r *reader) text(key, fallback string) string {
	return read(r, key, fallback, func(value any) (string, error) {
		if v, ok := value.(string); ok && strings.TrimSpace(v) != "" {
			return strings.TrimSpace(v), nil
		}
		return "", fmt.Errorf("write a word in quotes, such as %q, or leave the key out", fallback)
	})
}

func (r *reader) choice(key string, choices ...string) string {
	typed := r.text(key, choices[0])
	v := strings.NewReplacer("µ", "u", "μ", "u").Replace(strings.ToLower(typed))
	r.require(slices.Contains(choices, v), key, "unknown value %q: %s", typed, text.Suggest(v, choices))
	return v
}

// operator reads an operator, which may depend on the variable. It is 0 if absent.
func (r *reader) operator(key, variable string) expr.Expr {
	scope := expr.Scope{Variable: variable, Constants: r.params}
	zero, _ := expr.Compile("0", scope)
	return read(r, key, zero, func(value any) (expr.Expr, error) {
		if source, ok := value.(string); ok {
			return expr.Compile(source, scope)
		}
		v, err := Number(value, nil)
		if err != nil {
			return zero, errors.New(`write an expression in quotes, such as "0.5*sx + sz"`)
		}
		return expr.Compile(strconv.FormatFloat(v, 'g', -1, 64), scope)
	})
}

var namedStates = map[string]quantum.Bloch{"ground": {Z: -1}, "excited": {Z: 1}, "mixed": {}}

// onSphere is how close to the sphere a state must be to count as pure.
const onSphere = 1e-9

// State converts a TOML value to a Bloch vector. The value is a list of three
// numbers or constant expressions, or "ground", "excited" or "mixed". A
// vector within 1e-9 of the unit sphere is moved onto it.
func State(value any, params map[string]float64) (quantum.Bloch, error) {
	if name, ok := value.(string); ok {
		if b, known := namedStates[strings.ToLower(strings.TrimSpace(name))]; known {
			return b, nil
		}
		return quantum.Bloch{}, fmt.Errorf("%q is not a state: write [x, y, z], or a name: %s", name, text.Suggest(name, slices.Sorted(maps.Keys(namedStates))))
	}
	list, _ := value.([]any)
	if len(list) != 3 {
		return quantum.Bloch{}, errors.New(`write three numbers, [x, y, z], or "ground", "excited" or "mixed"`)
	}
	var b quantum.Bloch
	for i, component := range []*float64{&b.X, &b.Y, &b.Z} {
		var err error
		if *component, err = Number(list[i], params); err != nil {
			return b, err
		}
	}
	length := math.Hypot(math.Hypot(b.X, b.Y), b.Z)
	if length < 1-onSphere {
		return b, nil
	}
	if b = b.Scale(1 / length); length > 1+onSphere {
		return b, fmt.Errorf("the vector has length %.10g, outside the Bloch ball: the nearest state is [%.10g, %.10g, %.10g]", length, b.X, b.Y, b.Z)
	}
	return b, nil
}
