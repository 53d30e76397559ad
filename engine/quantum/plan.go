package quantum

import (
	"math"

	"github.com/qconsole/qconsole/engine/quantum/internal/batch"
	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/internal/tape"
)

// sight says which of the channels have a sample in a step.
type sight int

const (
	seeAll  sight = iota
	seeSome       // those whose input "seen" is 1
	seeNone
	sights
)

// inputs numbers what a step's operators depend on, after the time, the controls
// and the estimates.
type inputs struct {
	samples int   // the first of one for each column
	seen    int   // the first of one for each channel
	weights []int // for each channel, the first weight of its Kraus operators
	count   int
}

func (s *System) inputs() inputs {
	shape := s.Shape()
	in := inputs{samples: firstEstimate + 2*MaxAxes}
	in.seen = in.samples + shape.Inputs
	in.count = in.seen + len(s.Channels)
	for _, c := range s.Channels {
		in.weights = append(in.weights, in.count)
		if !c.isContinuous() {
			in.count += max(len(c.Kraus), 3)
		}
	}
	return in
}

// plan is a step of a [System], compiled. A stage that does nothing is nil.
type plan struct {
	kick, firstHalf batch.Stage
	currents        *currents // nil if no continuous channel is seen
	discrete        []*discrete
	// unobserved is all the loss of a step, if the halves leave that out.
	unobserved, secondHalf batch.Stage
}

// planner compiles a step. It chooses how from the operators' structure and size.
type planner struct {
	*System
	w       *batch.Workspace
	in      inputs
	sight   sight
	exact   bool
	adjoint bool // each stage is to be its adjoint

	probeCache map[bool][][]float64
}

func (p *planner) plan() *plan {
	p.exact = p.exact || p.needsExactness()
	step := &plan{kick: p.exponential(p.Kick.inner().Hermitian().Scale(-1i))}
	h := p.H.inner().Hermitian()
	var jumps []operator.Operator
	for _, l := range p.Collapse {
		jumps = appendJump(jumps, l.inner())
	}
	if len(p.Channels) == 1 && p.Channels[0].Slice {
		step.discrete = []*discrete{p.slice(&p.Channels[0], h)}
		step.secondHalf = p.lindblad(operator.Operator{}, jumps, p.Dt)
		return step
	}

	column := 0
	var signals []signal
	for i := range p.Channels {
		c := &p.Channels[i]
		if c.Kind != Outcomes {
			jumps = appendJump(jumps, c.L.inner().Times(tape.Real(sqrt(tape.One.Sub(p.seen(i).Scale(c.Efficiency))))))
		}
		switch {
		case c.Kind == Outcomes:
			step.discrete = append(step.discrete, p.outcomes(i, column))
		case p.sight == seeNone:
		case c.Kind == Counting:
			step.discrete = append(step.discrete, p.counting(i, column))
		default:
			for k, s := range c.signals() {
				signals = append(signals, signal{s, i, column + k})
			}
		}
		column += c.Columns()
	}
	if len(signals) > 0 {
		step.currents = p.currents(signals)
	}
	if p.canSplit(h, jumps) {
		step.firstHalf, step.unobserved = p.lindblad(h, nil, p.Dt/2), p.loss(jumps)
	} else {
		step.firstHalf = p.lindblad(h, jumps, p.Dt/2)
	}
	step.secondHalf = step.firstHalf
	return step
}

var sqrt = tape.Unary("real sqrt", math.Sqrt)

func appendJump(jumps []operator.Operator, l operator.Operator) []operator.Operator {
	if l.IsZero() {
		return jumps
	}
	return append(jumps, l)
}

// seen is 1 if a channel has a sample, and else 0.
func (p *planner) seen(channel int) *tape.Node {
	return [sights]*tape.Node{seeAll: tape.One, seeSome: tape.Input(p.in.seen + channel), seeNone: tape.Zero}[p.sight]
}

// usualDeviations is how far out a sample may lie and still take the fast way.
const usualDeviations = 4.5

// limits returns the range of each formula over the usual inputs.
func (p *planner) limits(formulas ...*tape.Node) []operator.Limit {
	return limitsOf(formulas, p.usualInputs(tape.Uses(operator.Time, formulas...)))
}

// largest returns the highest usual value of a formula.
func (p *planner) largest(formula *tape.Node) float64 { return p.limits(formula)[0].High }

func (p *planner) usualInputs(timed bool) [][]float64 {
	if p.probeCache[timed] != nil {
		return p.probeCache[timed]
	}
	further := make([]Range, p.in.samples-operator.FirstControl-len(p.Controls))
	for _, c := range p.Channels {
		mean := 2 * math.Sqrt(c.Efficiency) * p.Dt * p.norm(c.L)
		far := usualDeviations*math.Sqrt(p.Dt) + mean
		for range c.Columns() {
			further = append(further, Range{-far, far})
		}
	}
	for range p.Channels {
		further = append(further, Range{0, 1})
	}
	if p.probeCache == nil {
		p.probeCache = map[bool][][]float64{}
	}
	p.probeCache[timed] = p.probes(timed, further...)
	return p.probeCache[timed]
}

// kraus returns the stage ρ ↦ Σ AρA†, or its adjoint.
func (p *planner) kraus(operators ...operator.Operator) batch.Stage {
	return p.w.Kraus(p.oriented(operators...)...)
}

func (p *planner) oriented(operators ...operator.Operator) (result []operator.Operator) {
	for _, o := range operators {
		if p.adjoint {
			o = o.Dagger()
		}
		result = append(result, o)
	}
	return result
}
