package formula

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/expr"
	"github.com/qconsole/qconsole/internal/tape"
	"github.com/qconsole/qconsole/plugins/sdk"
)

// maxMemories bounds the numbers that each path remembers.
const maxMemories = 256

// timeSlot is the first input of every formula. The rest are given out as needed.
const timeSlot = 0

// source says which of the host's columns fills an input.
type source struct{ slot, column int }

// memory is one real call of lowpass or integral. Its value is an input of whatever
// uses it, so memories are updated in order, from the innermost out.
type memory struct {
	slot    int
	feed    *tape.Node
	lowpass bool
	tau     float64
	samples []source // that the feed uses
}

type control struct {
	experiment.Output
	value   tape.Complex
	samples []source // that the value uses
}

// compiler turns expressions into a program, and asks the host for what they name.
type compiler struct {
	*program
	setup *sdk.Setup
	named map[string]expr.Value
}

func compile(s *sdk.Setup, sources []string) (*program, error) {
	e := s.Experiment
	c := compiler{&program{slots: timeSlot + 1}, s, map[string]expr.Value{"dt": expr.FromReal(e.System.Dt)}}
	scope := expr.Scope{
		Variables: []string{timeSlot: "t"}, Constants: e.Constants(),
		Named: c.lookUp, Names: slices.Concat(e.ObservableNames(), e.InputNames(), []string{"dt"}),
		Functions: map[string]func([]expr.Value) (expr.Value, error){"lowpass": c.lowpass, "integral": c.integral},
	}
	for _, part := range e.Subsystems {
		scope.Space = append(scope.Space, expr.Subsystem(part))
	}
	for k, output := range e.Outputs {
		value, err := c.expression(sources[k], scope)
		if err != nil && len(sources) > 1 {
			err = fmt.Errorf("for %s: %w", output.Name, err)
		}
		if err != nil {
			return nil, err
		}
		c.controls = append(c.controls, control{output, value, c.samplesIn(value.Re, value.Im)})
	}
	return c.program, nil
}

func (c *compiler) expression(source string, scope expr.Scope) (tape.Complex, error) {
	compiled, err := expr.Compile(source, scope)
	if err != nil {
		return tape.Complex{}, err
	}
	value, err := c.scalar(compiled.Value)
	if err != nil {
		return value, err
	}
	if compiled.IsConstant() {
		_, err = compiled.Number()
	} else if c.isPlainlyComplex(value) {
		err = errors.New("the value is complex, but a control is real: i is the imaginary unit, and (v + conj(v))/2 is the real part of v")
	}
	return value, err
}

func (c *compiler) scalar(v expr.Value) (tape.Complex, error) {
	value, err := v.Scalar()
	if err != nil {
		err = fmt.Errorf("%w: use an observable (%s), or add one under [observe]",
			err, strings.Join(c.setup.Experiment.ObservableNames(), ", "))
	}
	return value, err
}

// isPlainlyComplex tries the imaginary part at an arbitrary point, if it is a
// polynomial. Any other, as of sqrt(x), may be zero wherever the run goes.
func (c *compiler) isPlainlyComplex(value tape.Complex) bool {
	if !tape.IsPolynomial(value.Im) {
		return false
	}
	inputs := make([]float64, c.slots)
	for i := range inputs {
		inputs[i] = 1 / (1.7 + float64(i))
	}
	var parts [2]float64
	tape.NewEvaluator(value.Re, value.Im).Eval(parts[:], inputs)
	return !isReal(parts[0], parts[1])
}

// lookUp gives an observable or a sample an input, the first time that it is named.
func (c *compiler) lookUp(name string) (v expr.Value, known bool, err error) {
	if v, known := c.named[name]; known {
		return v, true, nil
	}
	e := c.setup.Experiment
	var wanted sdk.Expectation
	switch column := slices.Index(e.InputNames(), name); {
	case column >= 0:
		return c.bind(name, &c.samples, column), true, nil
	case slices.Contains(e.OutputNames(), name):
		return v, true, fmt.Errorf("%s is a control, which a formula sets and cannot read: for a memory, use lowpass or integral", name)
	case slices.Contains(e.ObservableNames(), name):
		wanted, err = c.setup.Observable(name)
	case len(e.Subsystems) == 1 && e.Subsystems[0].Kind == expr.Qubit && (name == "x" || name == "y" || name == "z"):
		pauli, _ := e.Operator("s" + name) // a lone qubit has it
		wanted = c.setup.Expect(pauli)
	default:
		return v, false, nil
	}
	return c.bind(name, &c.expectations, int(wanted)), true, err
}

func (c *compiler) bind(name string, sources *[]source, column int) expr.Value {
	slot := c.newSlot()
	*sources = append(*sources, source{slot, column})
	c.named[name] = expr.FromScalar(tape.Real(tape.Input(slot)))
	return c.named[name]
}

func (c *compiler) newSlot() int {
	c.slots++
	return c.slots - 1
}

func (c *compiler) samplesIn(formulas ...*tape.Node) []source {
	return slices.DeleteFunc(slices.Clone(c.samples), func(s source) bool { return !tape.Uses(s.slot, formulas...) })
}

func (c *compiler) integral(args []expr.Value) (expr.Value, error) {
	if len(args) != 1 {
		return expr.Value{}, fmt.Errorf("integral takes one argument, not %d: write it as in integral(1 - z)", len(args))
	}
	return c.remember(args[0], memory{})
}

func (c *compiler) lowpass(args []expr.Value) (expr.Value, error) {
	if len(args) != 2 {
		return expr.Value{}, errors.New("lowpass takes a value and a time constant: write it as in lowpass(dy/dt, 0.1)")
	}
	tau, err := args[1].Number()
	if err == nil && tau < 0 {
		err = fmt.Errorf("%g is negative: give a time of 0 or more", tau)
	}
	if err != nil {
		return expr.Value{}, fmt.Errorf("the time constant of lowpass: %w", err)
	}
	if tau == 0 {
		return args[0], nil
	}
	return c.remember(args[0], memory{lowpass: true, tau: tau})
}

// remember adds a memory like m for each part of a complex feed.
func (c *compiler) remember(feed expr.Value, m memory) (expr.Value, error) {
	value, err := c.scalar(feed)
	if err != nil {
		return feed, err
	}
	m.samples = c.samplesIn(value.Re, value.Im)
	for _, part := range []**tape.Node{&value.Re, &value.Im} {
		if !(*part).IsZero() {
			m.slot, m.feed = c.newSlot(), *part
			c.memories, *part = append(c.memories, m), tape.Input(m.slot)
		}
	}
	if len(c.memories) > maxMemories {
		return feed, fmt.Errorf("the limit is %d uses of lowpass and integral", maxMemories)
	}
	return expr.FromScalar(value), nil
}
