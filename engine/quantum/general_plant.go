package quantum

import (
	"github.com/qconsole/qconsole/engine/quantum/internal/batch"
	"github.com/qconsole/qconsole/internal/simd"
)

// drawing is a step of one group on samples that it draws.
type drawing struct {
	*general
	of      group
	bits    []uint64
	samples []float64
}

func (g *general) draw(t float64, u []float64, bits []uint64, samples []float64) error {
	p, d := g.plan(seeAll), &g.drawing
	for of := range g.groups {
		*d = drawing{g, of, bits[of.first:][:of.paths], samples}
		if err := g.start(of, t, u); err != nil {
			return err
		}
		run := g.w.Start(of.state)
		if err := p.forward(run, d); err != nil {
			return err
		}
		if g.finish(run, of.state, batch.First(of.paths)) != 0 {
			return errLost
		}
		g.addToAverages(of)
	}
	return nil
}

func (g *general) addToAverages(of group) {
	if g.averaged != nil {
		g.setEstimates(of)
		values := g.observer(g.averaged).Of(of.state)
		sums := g.sums[of.first*g.averaged.Len():][:len(values)]
		simd.AddScaled(sums, sums, 1, values)
	}
}

func (d *drawing) column(i int) []float64 { return d.samples[i*d.paths+d.of.first:][:d.of.paths] }

func (d *drawing) currents(part *currents, run *batch.Run) error {
	err := part.draw(run, d.bits)
	for _, s := range part.signals {
		copy(d.column(s.column), part.sample(s))
	}
	return err
}

func (d *drawing) discrete(part *discrete, run *batch.Run) error {
	outcomes, values, samples := d.outcomes[part.column], d.columns[part.column].values, d.column(part.column)
	err := part.draw(run, d.bits, outcomes)
	for lane := range samples {
		samples[lane] = values[outcomes[lane]]
	}
	return err
}

func (g *general) average(set *Observables) {
	g.averaged, g.sums = set, simd.Alloc(len(g.states)*g.w.Lanes*set.Len())
}

func (g *general) totals(dst []float64) {
	for of := range g.groups {
		for k := range g.averaged.Len() {
			copy(dst[k*g.paths+of.first:][:of.paths], g.sums[of.first*g.averaged.Len()+k*g.w.Lanes:])
		}
	}
}
