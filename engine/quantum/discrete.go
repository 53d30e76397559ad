package quantum

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/qconsole/qconsole/engine/quantum/internal/batch"
	"github.com/qconsole/qconsole/internal/matrix"
	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/internal/stream"
	"github.com/qconsole/qconsole/internal/tape"
)

// discrete is the part of a step that takes in one channel with a few outcomes.
// Its map is a Kraus sum whose operators are scaled by weights, which each lane
// sets by its own outcome.
type discrete struct {
	w               *batch.Workspace
	channel, column int
	firstWeight     int
	weights         [][]float64 // for each outcome, and last for no sample
	stage           batch.Stage

	// krausFor returns the operators for given weights, if they are constant.
	krausFor      func(weights []*tape.Node) []operator.Operator
	effects       *batch.Expectations
	chances, sums []float64 // a slot for each outcome; and one
}

// samples returns what a discrete channel records for each outcome, and one over
// the probability that the likelihood is measured against.
func (c *Channel) samples(dt float64) (values, odds []float64) {
	lambda := math.Sqrt(dt)
	sin, cos := math.Sincos(lambda)
	switch {
	case c.Kind == Homodyne:
		return []float64{-lambda, lambda}, []float64{2, 2}
	case c.Slice:
		return []float64{0, 1}, []float64{1 / (cos * cos), 1 / (sin * sin)}
	case c.Kind == Counting:
		return []float64{0, 1}, []float64{1, 1}
	}
	for r := range c.Outcomes() {
		values, odds = append(values, float64(r)), append(odds, 1)
	}
	return values, odds
}

// Outcomes returns how many different samples the channel gives, or 0 for a continuum.
func (c *Channel) Outcomes() int {
	switch {
	case c.isContinuous():
		return 0
	case c.Kind != Outcomes:
		return 2
	case c.Confusion != nil:
		return len(c.Confusion)
	}
	return len(c.Kraus)
}

// exponentials lets a channel's operators be built twice: with polynomials, and
// with exact exponentials for the inputs beyond their limits.
type exponentials func(x operator.Operator) operator.Operator

// discrete compiles a channel, from its weights and its operators.
func (p *planner) discrete(channel, column int, weights [][]float64,
	operators func(exp exponentials, weights []*tape.Node) []operator.Operator) *discrete {
	d := &discrete{w: p.w, channel: channel, column: column, firstWeight: p.in.weights[channel], weights: weights}
	d.chances, d.sums = make([]float64, len(weights)*p.w.Lanes), make([]float64, p.w.Lanes)
	possible := [sights][][]float64{seeAll: weights[:len(weights)-1], seeSome: weights, seeNone: weights[len(weights)-1:]}[p.sight]
	formulas := make([]*tape.Node, len(weights[0]))
	for k := range formulas {
		formulas[k] = tape.Const(possible[0][k])
		if slices.ContainsFunc(possible, func(row []float64) bool { return row[k] != possible[0][k] }) {
			formulas[k] = tape.Input(d.firstWeight + k)
		}
	}

	var limits []operator.Limit
	kraus := operators(func(x operator.Operator) operator.Operator {
		if _, constant := x.Constant(); !constant {
			if k, within, ok := p.expand(x, 0, operator.Operator{}); ok {
				limits = append(limits, within...)
				return k
			}
		}
		return operator.Exp.Of(x)
	}, formulas)
	best, pairs := p.krausMethod(kraus...), []batch.Pair{}
	for _, m := range kraus {
		pairs = append(pairs, batch.Pair{A: m, B: m})
	}
	if m, ok := p.superoperatorOf(pairs); ok {
		best = cheaper(best, p.superoperatorMethod(m))
	}
	d.stage = p.w.Guarded(limits, best.stage(), func() batch.Stage { return p.kraus(operators(operator.Exp.Of, formulas)...) })

	c := &p.Channels[channel]
	own := append([]Operator{c.L, c.Scattering}, c.Kraus...)
	if c.Slice {
		own = append(own, p.H)
	}
	if !slices.ContainsFunc(own, func(o Operator) bool { return tape.Inputs(o.inner().Coefs()...) > 0 }) {
		d.krausFor = func(weights []*tape.Node) []operator.Operator { return operators(operator.Exp.Of, weights) }
	}
	return d
}

func weighted(operators []operator.Operator, weights []*tape.Node) (result []operator.Operator) {
	for k, weight := range weights {
		result = appendJump(result, operators[k].Times(tape.Real(weight)))
	}
	return result
}

// outcomes compiles r ↦ Σₖ confusion[r][k] MₖρMₖ†.
func (p *planner) outcomes(channel, column int) *discrete {
	c := &p.Channels[channel]
	var kraus []operator.Operator
	weights := make([][]float64, c.Outcomes()+1)
	for k, m := range c.Kraus {
		kraus = append(kraus, m.inner())
		for r := range weights {
			chance := 0.0
			switch {
			case r == c.Outcomes() || c.Confusion == nil && r == k:
				chance = 1
			case c.Confusion != nil:
				chance = c.Confusion[r][k]
			}
			weights[r] = append(weights[r], math.Sqrt(chance))
		}
	}
	return p.discrete(channel, column, weights, func(_ exponentials, w []*tape.Node) []operator.Operator { return weighted(kraus, w) })
}

// clickFactor is √((1 − e^{−x})/x).
var clickFactor = operator.NewFunction("click", func(x complex128) complex128 { return complex(realClickFactor(real(x)), 0) }, realClickFactor)

func realClickFactor(x float64) float64 {
	if x < 1e-100 {
		return 1
	}
	return math.Sqrt(-math.Expm1(-x) / x)
}

// maxFineClicks is the ‖R‖dt up to which e^{−R dt/4} can stand for clickFactor.
// The two differ by (R dt)²/96.
const maxFineClicks = 0.3

// counting compiles, with R = η L†L, K₀ = e^{−R dt/2} and K₁ = √η L √((1 − e^{−R dt})/R):
// d K₀ρK₀† for no click, and K₁ρK₁† + (1−d) K₀ρK₀† for one.
func (p *planner) counting(channel, column int) *discrete {
	c := &p.Channels[channel]
	l := c.L.inner().Add(operator.New(p.w.Levels, p.w.Levels)).Scale(complex(math.Sqrt(c.Efficiency*p.Dt), 0))
	rate, dark := l.Dagger().Mul(l), -math.Expm1(-c.DarkRate*p.Dt)
	weights := [][]float64{{math.Sqrt(1 - dark), 0, 0}, {math.Sqrt(dark), 1, 0}, {0, 0, 1}}
	return p.discrete(channel, column, weights, func(exp exponentials, w []*tape.Node) []operator.Operator {
		factor, exact := clickFactor.Separable(rate)
		switch {
		case exact:
		case !p.Exact && p.largest(rate.Bound()) <= maxFineClicks:
			factor = exp(rate.Scale(-0.25))
		default:
			factor = clickFactor.Of(rate)
		}
		return weighted([]operator.Operator{exp(rate.Scale(-0.5)), l.Mul(factor), operator.Identity(p.w.Levels)}, w)
	})
}

// slice compiles the interaction of a [Model] with one slice of the field, whose
// blocks K₀ and K₁ leave the slice empty and put a photon in it.
func (p *planner) slice(c *Channel, h operator.Operator) *discrete {
	n, eta := p.w.Levels, c.Efficiency
	block := func(row, col int, o operator.Operator) operator.Operator { // the photon's state comes first
		return operator.Const(matrix.New(2, 2, matrix.Entry{Row: row, Col: col, Value: 1})).Kron(o)
	}
	coupling, drive := c.L.inner().Scale(complex(math.Sqrt(p.Dt), 0)), h.Scale(complex(p.Dt, 0))
	joint := operator.New(2*n, 2*n).Add(block(0, 0, c.Scattering.inner().Hermitian().Add(drive))).
		Add(block(0, 1, coupling)).Add(block(1, 0, coupling.Dagger())).Add(block(1, 1, drive)).Scale(-1i).WithoutPhase()

	// The weights are of K₀ and √η e^{iφ} K₁ in one operator, and of K₁ in another.
	half, lost := math.Sqrt(0.5), math.Sqrt((1-eta)/2)
	weights := [][]float64{{half, -half, lost}, {half, half, lost}, {1, 0, 1}}
	if dark := -math.Expm1(-c.DarkRate * p.Dt); c.Kind == Counting {
		weights[0] = []float64{math.Sqrt(1 - dark), 0, math.Sqrt((1 - dark) * (1 - eta))}
		weights[1] = []float64{math.Sqrt(dark), 0, math.Sqrt(eta + dark*(1-eta))}
	}
	return p.discrete(0, 0, weights, func(exp exponentials, w []*tape.Node) []operator.Operator {
		m := exp(joint)
		k0 := m.Map(func(m matrix.Matrix) matrix.Matrix { return m.Block(n, n, n) })
		k1 := m.Map(func(m matrix.Matrix) matrix.Matrix { return m.Block(0, n, n) })
		seen := k0.Times(tape.Real(w[0])).Add(k1.Scale(cmplx.Rect(math.Sqrt(eta), c.Phase)).Times(tape.Real(w[1])))
		return appendJump([]operator.Operator{seen}, k1.Times(tape.Real(w[2])))
	})
}

// choose sets one lane's outcome. One past the last stands for no sample.
func (d *discrete) choose(lane, outcome int) {
	for k, weight := range d.weights[outcome] {
		d.w.Inputs[(d.firstWeight+k)*d.w.Lanes+lane] = weight
	}
}

// probabilities returns a slot for each outcome. It may change the lanes' choices.
func (d *discrete) probabilities(run *batch.Run) ([]float64, error) {
	w, outcomes := d.w, len(d.weights)-1
	chances := d.chances[:outcomes*w.Lanes]
	w.Traces(d.sums, run.State)
	if d.krausFor != nil {
		copy(chances, d.compiledEffects().Of(run.State))
	} else if err := d.tryOutcomes(run); err != nil {
		return nil, err
	}
	for r := range outcomes {
		for lane, sum := range d.sums {
			chances[r*w.Lanes+lane] = max(chances[r*w.Lanes+lane]/sum, 0)
		}
	}
	return chances, nil
}

func (d *discrete) compiledEffects() *batch.Expectations {
	if d.effects != nil {
		return d.effects
	}
	var effects []operator.Operator
	for _, row := range d.weights[:len(d.weights)-1] {
		var weights []*tape.Node
		for _, weight := range row {
			weights = append(weights, tape.Const(weight))
		}
		var effect operator.Operator
		for _, m := range d.krausFor(weights) {
			effect = effect.Add(m.Dagger().Mul(m))
		}
		effects = append(effects, effect.Hermitian())
	}
	d.effects = d.w.Expectations(effects...)
	return d.effects
}

// tryOutcomes takes the trace after each outcome's map. The first has what is left.
func (d *discrete) tryOutcomes(run *batch.Run) error {
	w := d.w
	copy(d.chances, d.sums)
	for r := 1; r < len(d.weights)-1; r++ {
		for lane := range w.Lanes {
			d.choose(lane, r)
		}
		trial, chance := w.Trial(run), d.chances[r*w.Lanes:][:w.Lanes]
		if err := trial.Apply(d.stage); err != nil {
			return err
		}
		w.Traces(chance, trial.State)
		for lane, v := range chance {
			d.chances[lane] -= v
		}
	}
	return nil
}

// draw chooses an outcome in one lane for each word of bits, and stores it.
func (d *discrete) draw(run *batch.Run, bits []uint64, outcomes []int) error {
	chances, err := d.probabilities(run)
	if err != nil {
		return err
	}
	for lane, word := range bits {
		left := stream.Uniform(stream.Word(word, firstDiscreteWord+d.channel))
		for r := 0; r < len(d.weights)-1 && left > 0; r++ {
			if chance := chances[r*d.w.Lanes+lane]; chance > 0 { // so that rounding never picks what cannot happen
				outcomes[lane], left = r, left-chance
			}
		}
	}
	for lane := range d.w.Lanes {
		d.choose(lane, outcomes[min(lane, len(bits)-1)])
	}
	return nil
}
