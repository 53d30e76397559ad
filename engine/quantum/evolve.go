package quantum

import (
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine/quantum/internal/batch"
	"github.com/qconsole/qconsole/internal/matrix"
	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/internal/tape"
)

// There are three ways to apply an exponential, and the planner takes the
// cheapest that can be had:
//
//   - a Kraus operator, expanded beforehand as a polynomial in what varies;
//   - a superoperator, expanded likewise, where that is tiny or very sparse;
//   - a series on the state itself, which always works. It also stands in for the
//     other two wherever an input leaves the range of their polynomial.

const (
	exactTolerance = 1e-14
	// The multiplications that an expansion may take: about a second's worth for an
	// operator, and far less for a superoperator, which mostly is not to be had.
	operatorBudget      = 6e7
	superoperatorBudget = 2e6
)

// A method is a way to apply a map, at an estimated cost in processor cycles.
type method struct {
	cost  float64
	stage func() batch.Stage
}

func cheaper(a, b method) method {
	if b.stage != nil && b.cost < a.cost {
		return b
	}
	return a
}

// guard limits a method, with the series for all beyond.
func (p *planner) guard(m method, limits []operator.Limit, series method) method {
	return method{m.cost, func() batch.Stage { return p.w.Guarded(limits, m.stage(), series.stage) }}
}

// parts counts an operator's real and imaginary entries, and the terms of those that vary.
func parts(o operator.Operator) (re, im, varying float64) {
	var reals, imaginaries matrix.Matrix
	_, constant := o.Constant()
	for _, term := range o.Terms() {
		reals = reals.Add(term.Matrix.Keep(func(e matrix.Entry) bool { return real(e.Value) != 0 }).Abs())
		imaginaries = imaginaries.Add(term.Matrix.Keep(func(e matrix.Entry) bool { return imag(e.Value) != 0 }).Abs())
		if !constant {
			varying += float64(len(term.Matrix.Entries))
		}
	}
	return float64(len(reals.Entries)), float64(len(imaginaries.Entries)), varying
}

func (p *planner) krausMethod(operators ...operator.Operator) method {
	n, cost := float64(p.w.Levels), 0.0
	for _, o := range operators {
		re, im, varying := parts(o)
		cost += 1.5 * varying
		switch {
		case p.w.Ket:
			cost += 3*(re+im) + 4*n
		case re > 0 && im > 0:
			cost += 2*n*(re+im) + 4*n*n
		default:
			cost += 1.3*n*(re+im) + 2*n*n
		}
	}
	return method{cost, func() batch.Stage { return p.kraus(operators...) }}
}

func (p *planner) seriesMethod(g batch.Generator) method {
	// Inputs are mostly well inside their limits, and only a series gains by that.
	pieces, terms := batch.SeriesPlan(min(p.largest(g.Bound())/2, 1e12))
	perTerm := p.krausMethod(append([]operator.Operator{g.G, operator.Identity(p.w.Levels)}, g.Jumps...)...).cost
	return method{float64(pieces) * float64(terms) * perTerm, func() batch.Stage {
		return p.w.Series(batch.Generator{G: p.oriented(g.G)[0], Jumps: p.oriented(g.Jumps...)})
	}}
}

func (p *planner) superoperatorMethod(m operator.Operator) method {
	entries, _, varying := parts(m)
	return method{1.5 * (entries + varying), func() batch.Stage { return p.w.Superoperator(p.oriented(m)[0]) }}
}

// superoperatorOf returns the matrix of a map, unless that would be large.
func (p *planner) superoperatorOf(pairs []batch.Pair) (_ operator.Operator, ok bool) {
	n, entries := p.w.Levels, 0.0
	for _, pair := range pairs {
		aRe, aIm, aVarying := parts(pair.A)
		bRe, bIm, bVarying := parts(pair.B)
		if n > 4 && aVarying+bVarying > 0 {
			return operator.Operator{}, false
		}
		entries += max(aRe+aIm, aVarying) * max(bRe+bIm, bVarying)
	}
	if p.w.Ket || entries > max(float64(4*n*n), 20_000) {
		return operator.Operator{}, false
	}
	return batch.AsMatrix(n, pairs), true
}

// expand is [operator.Expand] at the accuracy that the step needs. A trim of 0,
// or a small system, keeps every entry.
func (p *planner) expand(x operator.Operator, trim float64, keep operator.Operator) (operator.Operator, []operator.Limit, bool) {
	limits, accuracy := p.limits(x.Coefs()...), operator.Accuracy{Tolerance: exactTolerance, Budget: operatorBudget}
	if size := p.largest(x.Bound()); !p.exact && trim > 0 {
		accuracy.Tolerance = min(max(1e-6*size*size, exactTolerance), 1e-8)
		if p.w.Levels > 8 {
			accuracy.Trim = trim
		}
		for _, term := range keep.Terms() {
			accuracy.Keep = accuracy.Keep.Add(term.Matrix.Abs())
		}
	}
	expanded, ok := operator.Expand(x, limits, accuracy)
	return expanded, limits, ok
}

// diagonalMethod is exponentialMethod for a sum of diagonal exponents. They commute,
// so each is expanded by itself, which takes far fewer terms.
func (p *planner) diagonalMethod(exponents []operator.Operator) method {
	var sum operator.Operator
	var limits []operator.Limit
	product, expanded := make([]operator.Entry, p.w.Levels), len(exponents) > 1
	for i := range product {
		product[i] = operator.Entry{Row: i, Col: i, Value: tape.Number(1)}
	}
	for _, x := range exponents {
		sum = sum.Add(x)
		if !expanded || x.IsZero() {
			continue
		}
		k, within, ok := p.expand(x.WithoutPhase(), 1, operator.Operator{})
		for _, e := range k.Entries() {
			product[e.Row].Value = product[e.Row].Value.Mul(e.Value)
		}
		limits, expanded = append(limits, within...), ok
	}
	if !expanded {
		return p.exponentialMethod(sum, 1, operator.Operator{})
	}
	return p.guard(p.krausMethod(operator.FromEntries(p.w.Levels, p.w.Levels, product)), limits, p.seriesMethod(batch.Generator{G: sum}))
}

// maxDiagonalExponent keeps the square of an exponential within range.
const maxDiagonalExponent = 100

// exponentialMethod applies ρ ↦ e^x ρ e^x†. Entries where keep has one are never trimmed.
func (p *planner) exponentialMethod(x operator.Operator, trim float64, keep operator.Operator) method {
	x = x.WithoutPhase()
	series := p.seriesMethod(batch.Generator{G: x})
	if k, limits, ok := p.expand(x, trim, keep); ok {
		if fast := p.krausMethod(k); fast.cost < series.cost {
			return p.guard(fast, limits, series)
		}
	}
	if _, constant := x.Constant(); !constant && !x.IsDiagonal() && p.w.Levels > 32 {
		return series
	}
	k, ok := operator.Exp.Separable(x)
	if !ok {
		return series
	}
	growth := x.Hermitian().Bound()
	return cheaper(series, p.guard(p.krausMethod(k), []operator.Limit{{Formula: growth, Range: operator.Range{High: maxDiagonalExponent}}}, series))
}

// exponential returns the exact stage ρ ↦ e^x ρ e^x†.
func (p *planner) exponential(x operator.Operator) batch.Stage {
	if x.IsZero() {
		return nil
	}
	return p.exponentialMethod(x, 0, operator.Operator{}).stage()
}

func lindbladian(h operator.Operator, jumps []operator.Operator, time float64) batch.Generator {
	g := batch.Generator{G: h.Scale(complex(0, -time)).WithoutPhase()}
	for _, l := range jumps {
		g.G = g.G.Add(l.Dagger().Mul(l).Scale(complex(-time/2, 0)))
		g.Jumps = append(g.Jumps, l.Scale(complex(math.Sqrt(time), 0)))
	}
	return g
}

// lindblad returns the stage that follows the Lindblad equation for a time.
func (p *planner) lindblad(h operator.Operator, jumps []operator.Operator, time float64) batch.Stage {
	if h.IsZero() && len(jumps) == 0 {
		return nil
	}
	return p.lindbladMethod(lindbladian(h, jumps, time)).stage()
}

func (p *planner) lindbladMethod(g batch.Generator) method {
	if len(g.Jumps) == 0 && (p.w.Levels > 2 || p.w.Ket) {
		return p.exponentialMethod(g.G, 1, g.G.Mul(g.G))
	}
	series := p.seriesMethod(g)
	generator, ok := p.superoperatorOf(g.Pairs(p.w.Levels))
	if !ok {
		return series
	}
	limits := p.limits(generator.Coefs()...)
	budget := superoperatorBudget + 400*p.w.Levels*p.w.Levels
	m, ok := operator.Expand(generator, limits, operator.Accuracy{Tolerance: exactTolerance, Budget: budget})
	switch {
	case ok:
		return cheaper(series, p.guard(p.superoperatorMethod(m), limits, series))
	case len(g.Jumps) == 0:
		return p.exponentialMethod(g.G, 0, operator.Operator{})
	}
	return series
}

// Bounds on a step's loss, and on how far H turns a jump operator in it, within
// which approximations err by under about a percent of a rate.
const (
	maxSplitRate      = 0.01
	maxSplitLoss      = 0.5
	maxSplitTurn      = 0.5
	maxFirstOrderRate = 0.004
	maxFirstOrderLoss = 0.25
)

// canSplit reports whether the loss may be taken apart from H, in one go at the
// middle of the step. The halves are then unitary, which is far cheaper.
func (p *planner) canSplit(h operator.Operator, jumps []operator.Operator) bool {
	if p.w.Levels == 2 || len(jumps) == 0 || p.sight == seeSome {
		return false
	}
	if p.exact { // it still is, if everything commutes
		return !slices.ContainsFunc(p.operators(), func(o Operator) bool { return !o.inner().IsDiagonal() })
	}
	for _, l := range jumps {
		if !(p.largest(h.Mul(l).Sub(l.Mul(h)).Bound())*p.Dt <= maxSplitTurn*p.largest(l.Bound())) {
			return false
		}
	}
	return p.lossRate(jumps)*p.Dt <= maxSplitRate && p.largest(lindbladian(operator.Operator{}, jumps, p.Dt).G.Bound()) <= maxSplitLoss/2
}

// lossRate estimates how fast the jumps change a state: for each, the widest gap
// between its rates out of the levels. For a damped mode that is the damping rate,
// where the highest rate grows with the number of levels.
func (p *planner) lossRate(jumps []operator.Operator) (total float64) {
	for _, l := range jumps {
		widest, at := 0.0, l.Evaluator()
		for _, probe := range p.usualInputs(tape.Uses(operator.Time, l.Coefs()...))[:plainProbes] {
			rates := make([]float64, p.w.Levels+1) // the last stays 0
			for _, e := range at(probe).Entries {
				rates[e.Col] += abs2(e.Value)
			}
			slices.Sort(rates)
			for i, rate := range rates[1:] {
				widest = max(widest, rate-rates[i])
			}
			if _, constant := l.Constant(); constant {
				break
			}
		}
		total += widest
	}
	return total
}

// loss returns the stage of a whole step of the jumps alone.
func (p *planner) loss(jumps []operator.Operator) batch.Stage {
	g := lindbladian(operator.Operator{}, jumps, p.Dt)
	drift, constant := g.G.Constant()
	if p.exact || !constant || drift.Bound() > maxFirstOrderLoss/2 || p.lossRate(jumps)*p.Dt > maxFirstOrderRate {
		return p.lindbladMethod(g).stage()
	}
	// At most one jump a step. The operator for none, √(I + 2G), keeps the trace.
	none, power := matrix.Identity(drift.Rows), matrix.Identity(drift.Rows)
	for k := 1.0; k <= 8; k++ {
		power = power.Mul(drift).Scale(complex((3-2*k)/k, 0))
		power = power.Keep(func(e matrix.Entry) bool {
			return drift.At(e.Row, e.Col) != 0 || abs1(e.Value) > 2e-3*min(abs1(drift.At(e.Row, e.Row)), abs1(drift.At(e.Col, e.Col)))
		})
		none = none.Add(power)
	}
	firstOrder := p.krausMethod(append(slices.Clone(g.Jumps), operator.Const(none))...)
	if p.w.Levels > 12 && !drift.IsDiagonal() {
		return firstOrder.stage() // its superoperator would be wider, and slow to find
	}
	return cheaper(firstOrder, p.lindbladMethod(g)).stage()
}
