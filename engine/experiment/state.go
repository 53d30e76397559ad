package experiment

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/expr"
	"github.com/qconsole/qconsole/internal/matrix"
	"github.com/qconsole/qconsole/internal/text"
)

var namedStates = map[string]quantum.Bloch{"ground": {Z: -1}, "excited": {Z: 1}, "mixed": {}}

// A vector counts as pure from onSphere inside the sphere to roundedUp outside it.
const (
	onSphere  = 1e-9
	roundedUp = 1e-3
)

// State converts a TOML value to a Bloch vector. The value is a list of three
// numbers or constant expressions, or "ground", "excited" or "mixed". A vector
// that is within 1e-9 of the unit sphere, or under 1e-3 outside it, is moved onto it.
func State(value any, params map[string]float64) (quantum.Bloch, error) {
	value = untupled(value)
	if name, ok := value.(string); ok {
		if b, known := namedStates[strings.ToLower(strings.TrimSpace(name))]; known {
			return b, nil
		}
		return quantum.Bloch{}, fmt.Errorf("%q is not a state: write [x, y, z], or a name: %s",
			name, text.Suggest(name, slices.Sorted(maps.Keys(namedStates))))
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
	b = b.Scale(1 / length)
	if length > 1+roundedUp {
		return b, fmt.Errorf("the vector has length %.10g, outside the Bloch ball: the nearest state is [%.10g, %.10g, %.10g]", length, b.X, b.Y, b.Z)
	}
	return b, nil
}

// untupled makes a list of the text "(1, 0, 0)".
func untupled(value any) any {
	if source, isText := value.(string); isText {
		if _, list, _ := ParseSetting(forgive("v = " + source)); isList(list) {
			return list
		}
	}
	return value
}

// isBloch reports whether a qubit's state is written as [State] reads it, or as a
// slip for that.
func (r *reader) isBloch(value any) bool {
	switch v := untupled(value).(type) {
	case []any:
		return len(v) == 0 || !isList(v[0])
	case string:
		name := strings.TrimSpace(v)
		return expr.IsName(name) && name != "id" && !r.has("operators."+name)
	}
	return true
}

// initial reads the initial state. The Bloch vector is only for a lone qubit.
func (r *reader) initial() (quantum.Density, quantum.Bloch) {
	const key = "model.initial"
	value := r.doc.entries[key].value
	if r.isLoneQubit() && r.isBloch(value) && len(r.doc.under(key)) == 0 {
		b := read(r, key, namedStates["ground"], func(v any) (quantum.Bloch, error) { return State(v, r.constants) })
		if short := 1 - b.Length(); short > onSphere && short < 0.005 {
			pure := b.Scale(1 / b.Length())
			r.warn("model.initial has length %.7g, so it stays slightly mixed: for a pure state, write [%.10g, %.10g, %.10g]",
				b.Length(), pure.X, pure.Y, pure.Z)
		}
		if isList(untupled(value)) {
			r.plain[key] = []float64{b.X, b.Y, b.Z}
		}
		return b.State().Density(), b
	}
	r.general = true
	m := r.state(key)
	rho := quantum.NewDensity(m.Rows, m.Scale(1/m.Trace()).At)
	return rho, rho.Qubit().Bloch()
}

// state reads a positive operator, whole or with a factor for each subsystem. It
// is not normalised, and is the ground state if it is absent or bad.
func (r *reader) state(key string) matrix.Matrix {
	ground, _ := r.stateOf("ground", r.scope(false))
	parts := r.doc.under(key)
	if len(parts) == 0 {
		return read(r, key, ground, func(value any) (matrix.Matrix, error) { return r.stateOf(value, r.scope(false)) })
	}
	var names []string
	for _, part := range r.space {
		names = append(names, part.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(parts)) {
		r.require(slices.Contains(names, name), key+"."+name, "there is no such subsystem: %s", text.Suggest(name, r.doc.tables("system")))
	}
	whole := matrix.Identity(1)
	for _, part := range r.space {
		r.require(r.has(key+"."+part.Name), key, `there is no state for %s: add %[1]s = "ground", or another`, part.Name)
		whole = whole.Kron(read(r, key+"."+part.Name, matrix.Identity(part.Levels), func(value any) (matrix.Matrix, error) {
			return r.stateOf(value, expr.Scope{Constants: r.constants, Space: expr.Space{part}, Elsewhere: r.controls})
		}))
	}
	return whole
}

// stateOf converts one state of the scope's space.
func (r *reader) stateOf(value any, scope expr.Scope) (matrix.Matrix, error) {
	space := scope.Space
	word, _ := value.(string)
	word = strings.TrimSpace(word)
	switch {
	case strings.EqualFold(word, "mixed"):
		return matrix.Identity(space.Levels()), nil
	case strings.EqualFold(word, "ground"):
		return groundState(space), nil
	case len(space) == 1 && space[0].Kind == expr.Qubit && r.isBloch(value):
		b, err := State(value, r.constants)
		rho := b.State().Density()
		return matrix.FromFunction(2, rho.At), err
	case expr.IsName(word) && word != "id" && !r.has("operators."+word):
		return matrix.Matrix{}, fmt.Errorf(`%q is not a state of this system: write "ground", "mixed", or a ket such as %q`, word, space.ExampleKet())
	case isList(value) && (len(value.([]any)) == 0 || !isList(value.([]any)[0])):
		return matrix.Matrix{}, fmt.Errorf("[x, y, z] is only for a lone qubit: write a ket such as %q, or a table with a state for each subsystem",
			space.ExampleKet())
	}
	scope.Functions = modeStates(space)
	m, err := r.constantMatrix("", value, scope)
	if err != nil {
		return m, err
	}
	if m.Cols == 1 {
		return projector(m)
	}
	if m.IsHermitian() {
		if low, high := m.Eigenvalues(); low >= -1e-9*high && high > 1e-300 {
			return m, nil
		}
	}
	return m, fmt.Errorf("this operator is not positive, so it is no state: write a ket such as %q, or a sum of projectors", space.ExampleKet())
}

// groundState has each subsystem at g, −j or 0.
func groundState(space expr.Space) matrix.Matrix {
	index := 0
	for _, part := range space {
		index *= part.Levels
		if part.Kind == expr.Qubit || part.Kind == expr.Spin {
			index += part.Levels - 1
		}
	}
	return matrix.New(space.Levels(), space.Levels(), matrix.Entry{Row: index, Col: index, Value: 1})
}

// modeStates returns the functions coherent(α) and thermal(n̄).
func modeStates(space expr.Space) map[string]func([]expr.Value) (expr.Value, error) {
	n := space.Levels()
	argument := func(name string, args []expr.Value) (complex128, error) {
		if len(space) > 1 || space[0].Kind != expr.Mode {
			return 0, fmt.Errorf(`%s(…) is the state of one mode: give each subsystem its own, as in { cavity = "%[1]s(2)", atom = "ground" }`, name)
		}
		if len(args) != 1 {
			return 0, fmt.Errorf("%s takes one number, as in %[1]s(2): the levels come from [system]", name)
		}
		formula, err := args[0].Scalar()
		if err != nil {
			return 0, err
		}
		v, _ := formula.Value()
		return v, nil
	}
	return map[string]func([]expr.Value) (expr.Value, error){
		"coherent": func(args []expr.Value) (expr.Value, error) {
			alpha, err := argument("coherent", args)
			ket := matrix.New(n, 1, matrix.Entry{Value: 1})
			for level := 1; level < n; level++ { // kept normalised, so that no α overflows
				next := ket.At(level-1, 0) * alpha / cmplx.Sqrt(complex(float64(level), 0))
				ket = ket.Add(matrix.New(n, 1, matrix.Entry{Row: level, Value: next}))
				ket = ket.Scale(complex(1/ket.Frobenius(), 0))
			}
			return expr.FromMatrix(ket), err
		},
		"thermal": func(args []expr.Value) (expr.Value, error) {
			mean, err := argument("thermal", args)
			if err == nil && (imag(mean) != 0 || real(mean) < 0) {
				err = errors.New("thermal takes the mean number of quanta, which is at least 0")
			}
			weights := matrix.Diagonal(n, func(level int) complex128 { return complex(math.Pow(real(mean/(1+mean)), float64(level)), 0) })
			return expr.FromMatrix(weights.Scale(1 / weights.Trace())), err
		},
	}
}
