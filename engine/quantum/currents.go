package quantum

import (
	"github.com/qconsole/qconsole/engine/quantum/internal/batch"
	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/internal/tape"
)

// signal is the operator S of one continuous column.
type signal struct {
	operator.Operator
	channel, column int
}

// currents is the part of a step that takes in all its continuous columns.
type currents struct {
	p       *planner
	signals []signal
	stage   batch.Stage // ρ ↦ KρK†
	// strength is the largest Σ‖S‖²·dt.
	strength float64

	// These are made when they are first needed.
	moments *batch.Expectations
	sampler sampler
}

func (p *planner) currents(signals []signal) *currents {
	c := &currents{p: p, signals: signals}
	c.stage = c.measure(p.Dt)
	for _, s := range signals {
		norm := p.largest(s.Bound())
		c.strength += norm * norm * p.Dt
	}
	return c
}

// measure returns the stage of samples that are summed over the given time.
func (c *currents) measure(time float64) batch.Stage {
	p := c.p
	var kicks, x operator.Operator
	var exponents []operator.Operator
	for _, s := range c.signals {
		kick := s.Times(tape.Real(tape.Input(p.in.samples + s.column)))
		own := kick.Add(s.Add(s.Dagger()).Mul(s.Operator).Times(tape.Real(p.seen(s.channel).Scale(-time / 2))))
		kicks, x, exponents = kicks.Add(kick), x.Add(own), append(exponents, own)
	}
	switch {
	case x.IsZero():
		return nil
	case p.sight == seeSome:
		return p.seriesMethod(batch.Generator{G: x}).stage()
	case x.IsDiagonal(): // Bayes' rule
		return p.diagonalMethod(exponents).stage()
	}
	return p.exponentialMethod(x, 1.5/usualDeviations, kicks.Mul(kicks)).stage()
}

// momentsOf returns, for states of trace 1, a slot of ⟨S + S†⟩ for each signal,
// and then one of Y for each pair of signals a ≥ b. To second order in dt,
//
//	E[dy_a] = ⟨S_a + S_a†⟩ dt    and    E[dy_a dy_b] = δ_ab dt + Y_ab dt².
func (c *currents) momentsOf(state []float64) (means, products []float64) {
	if c.moments == nil {
		var first, second []operator.Operator
		for i, a := range c.signals {
			first = append(first, a.Hermitian().Scale(2))
			for _, b := range c.signals[:i+1] {
				y := a.Dagger().Mul(b.Operator).Scale(2).Add(a.Mul(b.Operator)).Add(b.Mul(a.Operator))
				second = append(second, y.Hermitian())
			}
		}
		c.moments = c.p.w.Expectations(append(first, second...)...)
	}
	values, split := c.moments.Of(state), len(c.signals)*c.p.w.Lanes
	return values[:split], values[split:]
}

func pairIndex(a, b int) int { return max(a, b)*(max(a, b)+1)/2 + min(a, b) }

// predict passes on the mean and variance of each column in some lanes.
func (c *currents) predict(state []float64, lanes batch.Mask, each func(column, lane int, mean, variance float64)) {
	means, products := c.momentsOf(state)
	dt, width := c.p.Dt, c.p.w.Lanes
	for a, s := range c.signals {
		for lane := range lanes.All {
			mean := means[a*width+lane] * dt
			each(s.column, lane, mean, max(dt+products[pairIndex(a, a)*width+lane]*dt*dt-mean*mean, dt/4))
		}
	}
}
