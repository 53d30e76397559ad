// Package tape builds formulas in numbered inputs, and compiles them into a
// straight list of instructions that runs on many lanes at once.
//
// Constants fold, and equal subformulas are computed once. So a coefficient such
// as cos(w*t)*u is taken apart when a file is read, and never again.
package tape

import (
	"hash/fnv"
	"math"
	"math/bits"
	"slices"
	"sync/atomic"
)

// Node is a real formula. It never changes, and may be shared.
type Node struct {
	id      ID
	kind    kind
	args    []*Node
	weights []float64 // of a sum's arguments
	value   float64   // a sum's constant part
	index   int       // an input's number, or which of a call's results this is
	fn      *Function
}

type kind uint8

const (
	sum kind = iota // a constant is a sum with no arguments
	product
	call   // a function of its arguments; only a result can use it
	result // one of the values of its argument, a call
	input
)

// ID is a hash of a formula. Formulas that were built alike have the same one.
type ID [2]uint64

func (id *ID) mix(word uint64) {
	high, low := bits.Mul64(id[0]^word^0x9e3779b97f4a7c15, 0xbf58476d1ce4e5b9)
	*id = ID{id[1] ^ high ^ bits.RotateLeft64(low, 29), id[0]*0x94d049bb133111eb + low + word}
}

func finish(n Node) *Node {
	n.id.mix(uint64(n.kind)<<32 | uint64(n.index))
	n.id.mix(math.Float64bits(n.value))
	for _, arg := range n.args {
		n.id.mix(arg.id[0])
		n.id.mix(arg.id[1])
	}
	for _, w := range n.weights {
		n.id.mix(math.Float64bits(w))
	}
	if n.fn != nil {
		n.id.mix(n.fn.id)
	}
	return &n
}

// Constants that are often needed.
var (
	Zero = Const(0)
	One  = Const(1)
)

// Const returns a constant.
func Const(v float64) *Node { return finish(Node{kind: sum, value: v + 0}) }

// Input returns the input with the given number.
func Input(index int) *Node { return finish(Node{kind: input, index: index}) }

// ID identifies the formula.
func (n *Node) ID() ID { return n.id }

// Value returns the value of a constant.
func (n *Node) Value() (v float64, isConstant bool) {
	return n.value, n.kind == sum && len(n.args) == 0
}

// IsZero reports whether n is the constant 0.
func (n *Node) IsZero() bool { return n.id == Zero.id }

// Factor writes n as a number times a formula, which is One for a constant.
func (n *Node) Factor() (float64, *Node) {
	switch {
	case n.kind == sum && len(n.args) == 0:
		return n.value, One
	case n.kind == sum && len(n.args) == 1 && n.value == 0:
		return n.weights[0], n.args[0]
	}
	return 1, n
}

// Sum returns Σ weights[i]·nodes[i].
func Sum(weights []float64, nodes []*Node) *Node {
	total := Node{kind: sum}
	for i, n := range nodes {
		factor, rest := n.Factor()
		factor *= weights[i]
		last := len(total.args) - 1
		switch {
		case factor == 0:
		case rest == One:
			total.value += factor
		case last >= 0 && total.args[last].id == rest.id:
			total.weights[last] += factor
		default:
			total.args, total.weights = append(total.args, rest), append(total.weights, factor)
		}
	}
	switch {
	case len(total.args) == 1 && total.weights[0] == 0:
		return Const(total.value)
	case len(total.args) == 1 && total.weights[0] == 1 && total.value == 0:
		return total.args[0]
	}
	return finish(total)
}

// Add returns n + m.
func (n *Node) Add(m *Node) *Node { return Sum([]float64{1, 1}, []*Node{n, m}) }

// Sub returns n − m.
func (n *Node) Sub(m *Node) *Node { return Sum([]float64{1, -1}, []*Node{n, m}) }

// Scale returns f·n.
func (n *Node) Scale(f float64) *Node { return Sum([]float64{f}, []*Node{n}) }

// Mul returns n·m.
func (n *Node) Mul(m *Node) *Node {
	f, a := n.Factor()
	g, b := m.Factor()
	switch {
	case a == One:
		return m.Scale(f)
	case b == One:
		return n.Scale(g)
	case b.id[0] < a.id[0]: // so that a·b and b·a are one formula
		a, b = b, a
	}
	return finish(Node{kind: product, args: []*Node{a, b}}).Scale(f * g)
}

// Function is a function of several numbers, with several results.
type Function struct {
	id      uint64
	results int
	eval    func(args, results []float64)
}

var unnamed atomic.Uint64

// NewFunction wraps eval, which must be pure and safe for concurrent use.
// Functions with the same name are taken to be the same, unless it is empty.
func NewFunction(name string, results int, eval func(args, results []float64)) *Function {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(name))
	f := &Function{hash.Sum64(), results, eval}
	if name == "" {
		f.id = unnamed.Add(1)
	}
	return f
}

// Unary is NewFunction for one argument and one result.
func Unary(name string, f func(float64) float64) func(*Node) *Node {
	fn := NewFunction(name, 1, func(args, results []float64) { results[0] = f(args[0]) })
	return func(n *Node) *Node { return fn.Call(n)[0] }
}

// Abs returns |n|.
var Abs = Unary("abs", math.Abs)

// Call returns the function's results.
func (f *Function) Call(args ...*Node) []*Node {
	results := make([]*Node, f.results)
	if values, constant := valuesOf(args); constant {
		out := make([]float64, f.results)
		f.eval(values, out)
		for i, v := range out {
			results[i] = Const(v)
		}
		return results
	}
	called := finish(Node{kind: call, args: slices.Clone(args), fn: f})
	for i := range results {
		results[i] = finish(Node{kind: result, args: []*Node{called}, index: i})
	}
	return results
}

func valuesOf(nodes []*Node) (values []float64, allConstant bool) {
	for _, n := range nodes {
		v, constant := n.Value()
		if !constant {
			return nil, false
		}
		values = append(values, v)
	}
	return values, true
}

// walk visits every formula that the roots are made of once, arguments first.
func walk(roots []*Node, visit func(*Node)) {
	seen := map[ID]bool{}
	var descend func(*Node)
	descend = func(n *Node) {
		if seen[n.id] {
			return
		}
		seen[n.id] = true
		for _, arg := range n.args {
			descend(arg)
		}
		visit(n)
	}
	for _, root := range roots {
		descend(root)
	}
}

// Uses reports whether any of the formulas depends on an input.
func Uses(index int, nodes ...*Node) (used bool) {
	walk(nodes, func(n *Node) { used = used || n.kind == input && n.index == index })
	return used
}

// IsPolynomial reports whether the formulas only add and multiply, and so are
// finite wherever their inputs are moderate.
func IsPolynomial(nodes ...*Node) bool {
	calls := false
	walk(nodes, func(n *Node) { calls = calls || n.kind == call })
	return !calls
}

// Inputs returns one more than the highest input that the formulas depend on.
func Inputs(nodes ...*Node) (count int) {
	walk(nodes, func(n *Node) {
		if n.kind == input {
			count = max(count, n.index+1)
		}
	})
	return count
}
