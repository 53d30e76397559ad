package experiment

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/internal/expr"
	"github.com/qconsole/qconsole/internal/text"
)

// reader takes typed values out of a document. It keeps the first error and
// yields fallbacks after it, so that its callers read as plain lists of keys.
type reader struct {
	doc document
	err error
	// general says that the file is more than a two-level model in the paper's
	// form. Reading an expression may show that it is.
	general bool

	unit      string
	constants map[string]float64 // the parameters, and expr.Second
	space     expr.Space
	controls  []string
	named     map[string]expr.Value // the operators that have been read
	reading   []string              // the chain of parameters or operators under way

	plain    map[string]any // values in the first spelling, where that differs; "" if there is none
	warnings []string
}

func newReader(doc document, general bool) *reader {
	r := &reader{
		doc: doc, general: general,
		constants: map[string]float64{}, named: map[string]expr.Value{}, plain: map[string]any{},
	}
	if r.has("model.unit") {
		r.unit = r.choice("model.unit", "s", "ms", "us", "ns")
		r.constants[expr.Second] = math.Round(1 / max(unitSeconds[r.unit], 1e-9))
	}
	names := slices.Sorted(maps.Keys(doc.under("params")))
	for _, name := range names {
		r.param(name, names)
	}
	return r
}

// param works a parameter out, and first any others that it uses.
func (r *reader) param(name string, all []string) float64 {
	key := "params." + name
	if v, done := r.constants[name]; done || !r.enter(key) {
		return v
	}
	defer r.leave()
	scope := expr.Scope{Constants: r.constants, Names: all, Named: func(other string) (expr.Value, bool, error) {
		if !r.has("params." + other) {
			return expr.Value{}, false, nil
		}
		return expr.FromReal(r.param(other, all)), true, r.err
	}}
	r.constants[name] = read(r, key, 1, func(value any) (float64, error) { return r.numberIn(key, value, scope) })
	return r.constants[name]
}

// enter starts on a definition, unless reading has failed or it is under way already.
func (r *reader) enter(key string) bool {
	if i := slices.Index(r.reading, key); i >= 0 {
		var names []string
		for _, link := range r.reading[i:] {
			_, name, _ := strings.Cut(link, ".")
			names = append(names, name)
		}
		r.fail(key, fmt.Errorf("%s cannot be worked out, being defined in a circle: give one a value", text.Shorten(strings.Join(names, ", "), 200)))
	}
	if r.err == nil {
		r.reading = append(r.reading, key)
	}
	return r.err == nil
}

func (r *reader) leave() { r.reading = r.reading[:len(r.reading)-1] }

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

func (r *reader) warn(format string, args ...any) {
	r.warnings = append(r.warnings, fmt.Sprintf(format, args...))
}

func (r *reader) has(key string) bool {
	_, set := r.doc.entries[key]
	return set
}

// read converts the value of key, or yields fallback if it is absent or bad.
func read[T any](r *reader, key string, fallback T, convert func(any) (T, error)) T {
	if !r.has(key) || r.err != nil {
		return fallback
	}
	v, err := convert(r.doc.entries[key].value)
	if err != nil {
		r.fail(key, err)
		return fallback
	}
	return v
}

// each converts the items of a list, and says which one is at fault.
func each[T any](value any, what string, convert func(any) (T, error)) ([]T, error) {
	list, isList := value.([]any)
	if !isList {
		return nil, fmt.Errorf("write a list in brackets, with commas between each %s and the next", what)
	}
	items := make([]T, len(list))
	for i, item := range list {
		var err error
		if items[i], err = convert(item); err != nil {
			return nil, fmt.Errorf("%s %d: %w", what, i+1, err)
		}
	}
	return items, nil
}

// compile is expr.Compile for the whole value of a key.
func (r *reader) compile(key, source string, scope expr.Scope) (expr.Expr, error) {
	e, err := expr.Compile(source, scope)
	if err == nil && e.Plain != source {
		r.plain[key] = e.Plain
	}
	r.general = r.general || e.General
	return e, err
}

// Number converts a TOML value, which is a finite number or a constant
// expression over the given parameters. For units, pass [Experiment.Constants].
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
	return 0, fmt.Errorf(`%s is not a finite number: write one, or an expression such as "1/300"`, text.Shorten(fmt.Sprint(value), 40))
}

func (r *reader) numberIn(key string, value any, scope expr.Scope) (float64, error) {
	source, isText := value.(string)
	if !isText {
		return Number(value, nil)
	}
	e, err := r.compile(key, source, scope)
	if err != nil {
		return 0, err
	}
	return e.Number()
}

func (r *reader) number(key string, fallback float64) float64 {
	return read(r, key, fallback, func(value any) (float64, error) {
		return r.numberIn(key, value, expr.Scope{Constants: r.constants, Elsewhere: r.controls})
	})
}

func (r *reader) whole(key string, fallback, low, high int) int {
	v := r.number(key, float64(fallback))
	if v != math.Trunc(v) || v < float64(low) || v > float64(high) {
		r.fail(key, fmt.Errorf("%g is not a whole number from %d to %d", v, low, high))
		return fallback
	}
	return int(v)
}

func (r *reader) isInfinite(key string) bool {
	word := fmt.Sprint(r.doc.entries[key].value)
	_, isParam := r.constants[word]
	return !isParam && slices.Contains([]string{"inf", "+inf", "infinity", "∞"}, strings.ToLower(word))
}

// duration reads a decay time, where 0 stands for none, written inf.
func (r *reader) duration(key string) float64 {
	if r.isInfinite(key) {
		r.plain[key] = math.Inf(1)
		return 0
	}
	v := r.number(key, 0)
	r.require(!r.has(key) || v >= 1e-300, key, "%g is not a positive time: for no decay, leave the key out or set it to inf", v)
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
	if !slices.Contains(choices, v) {
		r.fail(key, fmt.Errorf("unknown value %q: %s", typed, text.Suggest(v, choices)))
		return choices[0]
	}
	return v
}

// only refuses the keys of a named table that its kind does not have.
func (r *reader) only(table, kind string, keys ...string) {
	for _, key := range r.doc.names(table) {
		r.require(key == "kind" || slices.Contains(keys, key), table+"."+key, "kind = %q has no such key: it takes %s",
			kind, strings.Join(append([]string{"kind"}, keys...), ", "))
	}
}
