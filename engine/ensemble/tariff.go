package ensemble

import (
	"math"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
)

const tariffBits = 11

// tariff remembers the running cost of the controls seen lately, since
// evaluating its expression takes several times as long as a step.
type tariff struct {
	cost   *experiment.Cost
	dt     float64
	prices [1 << tariffBits]price
}

// price is Tr(ρ Q(u)) dt, as the weight of each entry of ρ.
type price struct {
	u       float64
	known   bool
	weights quantum.State
}

func (t *tariff) price(u float64) *price {
	p := &t.prices[math.Float64bits(u)*0x9e3779b97f4a7c15>>(64-tariffBits)]
	if !p.known || p.u != u {
		c, v := t.cost.Running(u).Pauli()
		*p = price{u, true, quantum.State{EE: c + v.Z, GG: c - v.Z, Re: 2 * v.X, Im: -2 * v.Y}.Scale(t.dt)}
	}
	return p
}

func (p *price) of(s quantum.State) float64 {
	w := &p.weights
	return (w.EE*s.EE + w.GG*s.GG) + (w.Re*s.Re + w.Im*s.Im)
}
