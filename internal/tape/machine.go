package tape

import (
	"math"
	"sync"

	"github.com/qconsole/qconsole/internal/simd"
)

// Machine evaluates some formulas, without allocating. It is for one goroutine
// at a time.
type Machine struct {
	// Registers holds a slot, of one number a lane, for each formula.
	Registers []float64
	// Uniform says that all lanes had the same inputs in the last run.
	Uniform bool

	lanes  int
	slots  map[ID]int
	inputs []binding
	phases []func()
	primed bool // the registers belong to the inputs in them
}

type binding struct{ input, slot int }

// A phase is of sums, of products or of calls, in turn. The first two each run
// as one vector program.
const phaseKinds = 3

// Compile returns a machine for the given formulas.
func Compile(lanes int, formulas ...*Node) *Machine {
	m := &Machine{lanes: lanes, slots: map[ID]int{}}
	var constants []*Node
	var phases [][]*Node
	phaseOf, size := map[ID]int{}, 0
	walk(append([]*Node{One}, formulas...), func(n *Node) {
		phase := 0
		for _, arg := range n.args {
			phase = max(phase, phaseOf[arg.id])
		}
		m.slots[n.id] = size
		switch {
		case n.kind == result:
			m.slots[n.id] = m.slots[n.args[0].id] + n.index
		case n.kind == input:
			m.inputs = append(m.inputs, binding{n.index, size})
			size++
		case len(n.args) == 0:
			constants = append(constants, n)
			size++
		default:
			phase += (int(n.kind) - phase%phaseKinds + phaseKinds) % phaseKinds
			for len(phases) <= phase {
				phases = append(phases, nil)
			}
			phases[phase] = append(phases[phase], n)
			size += n.width()
		}
		phaseOf[n.id] = phase
	})
	m.Registers = simd.Alloc(size * lanes)
	for _, n := range constants {
		for lane := range m.Values(n) {
			m.Values(n)[lane] = n.value
		}
	}
	for _, nodes := range phases {
		m.addPhase(nodes)
	}
	return m
}

func (n *Node) width() int {
	if n.kind == call {
		return n.fn.results
	}
	return 1
}

func (m *Machine) addPhase(nodes []*Node) {
	var sums []simd.Sum
	var weights []float64
	for _, n := range nodes {
		s := simd.Sum{Dst: m.Slot(n)}
		switch n.kind {
		case call:
			m.phases = append(m.phases, m.caller(n))
			continue
		case product:
			s.Terms = []simd.Term{{Coef: m.Slot(n.args[0]), Src: m.Slot(n.args[1])}}
		default:
			// Backwards, since a series is most exact from its smallest term up.
			for i := len(n.args) - 1; i >= 0; i-- {
				s.Terms, weights = append(s.Terms, simd.Term{Coef: len(weights), Src: m.Slot(n.args[i])}), append(weights, n.weights[i])
			}
			if n.value != 0 {
				s.Terms, weights = append(s.Terms, simd.Term{Coef: len(weights), Src: m.Slot(One)}), append(weights, n.value)
			}
		}
		sums = append(sums, s)
	}
	if len(sums) == 0 {
		return
	}
	program := simd.Compile(simd.Layout{Lanes: m.lanes, Scalar: weights != nil}, sums)
	if weights == nil {
		weights = m.Registers
	}
	m.phases = append(m.phases, func() { program.Run(m.Registers, m.Registers, weights) })
}

// caller calls a function lane by lane, and only when its arguments change.
func (m *Machine) caller(n *Node) func() {
	args, results, known := make([]float64, len(n.args)), make([]float64, n.fn.results), false
	from, to := make([]int, len(n.args)), m.Slot(n)*m.lanes
	for i, arg := range n.args {
		from[i] = m.Slot(arg) * m.lanes
	}
	return func() {
		for lane := range m.lanes {
			for i, at := range from {
				if v := m.Registers[at+lane]; math.Float64bits(v) != math.Float64bits(args[i]) {
					args[i], known = v, false
				}
			}
			if !known {
				n.fn.eval(args, results)
				known = true
			}
			for i, v := range results {
				m.Registers[to+i*m.lanes+lane] = v
			}
		}
	}
}

// Slot returns the slot of Registers that holds one of the formulas.
func (m *Machine) Slot(n *Node) int { return m.slots[n.id] }

// Values returns the part of Registers that holds one of the formulas.
func (m *Machine) Values(n *Node) []float64 { return m.Registers[m.Slot(n)*m.lanes:][:m.lanes] }

// Run evaluates the formulas. The inputs hold a slot each, in order. If those
// that matter are as they were, it does nothing and returns false.
func (m *Machine) Run(inputs []float64) (changed bool) {
	changed = !m.primed
	for _, b := range m.inputs {
		from, to := inputs[b.input*m.lanes:][:m.lanes], m.Registers[b.slot*m.lanes:][:m.lanes]
		if changed || from[0] != to[0] || !simd.Identical(from, to) {
			copy(to, from)
			changed = true
		}
	}
	if !changed {
		return false
	}
	m.primed, m.Uniform = true, true
	for _, b := range m.inputs {
		values := m.Registers[b.slot*m.lanes:][:m.lanes]
		m.Uniform = m.Uniform && values[0] == values[m.lanes-1] && simd.Identical(values[1:], values[:m.lanes-1])
	}
	for _, phase := range m.phases {
		phase()
	}
	return true
}

// Evaluator evaluates some formulas at one point. It is safe for concurrent use.
type Evaluator struct {
	machines sync.Pool
	slots    []int
}

// NewEvaluator returns an evaluator for the given formulas.
func NewEvaluator(formulas ...*Node) *Evaluator {
	e := &Evaluator{machines: sync.Pool{New: func() any { return Compile(1, formulas...) }}}
	m := Compile(1, formulas...)
	for _, n := range formulas {
		e.slots = append(e.slots, m.Slot(n))
	}
	e.machines.Put(m)
	return e
}

// Eval stores each formula's value at the given inputs.
func (e *Evaluator) Eval(values, inputs []float64) {
	m := e.machines.Get().(*Machine)
	m.Run(inputs)
	for i, slot := range e.slots {
		values[i] = m.Registers[slot]
	}
	e.machines.Put(m)
}
