package quantum

import (
	"math"

	"github.com/qconsole/qconsole/engine/quantum/internal/batch"
)

// conditioning is a step of one group on samples that are given.
type conditioning struct {
	*general
	of      group
	samples []float64
	report  *report
	lanes   batch.Mask // those that the plan under way is for
	sight   sight
}

func (g *general) condition(t float64, u, samples []float64, r *report) error {
	c := &g.conditioning
	for of := range g.groups {
		*c = conditioning{general: g, of: of, samples: samples, report: r}
		if err := g.start(of, t, u); err != nil {
			return err
		}
		var lanes [sights]batch.Mask
		for lane := range of.paths {
			lanes[c.read(lane)] |= 1 << lane
		}
		for c.sight = range sights {
			c.lanes = lanes[c.sight]
			if c.lanes == 0 {
				continue
			}
			impossible, err := c.step()
			if err != nil {
				return err
			}
			lanes[seeNone] |= impossible
		}
	}
	return nil
}

func (c *conditioning) sample(column, lane int) float64 {
	return c.samples[column*c.paths+c.of.first+lane]
}

// has reports whether a column's channel has all its samples.
func (c *conditioning) has(column, lane int) bool {
	for other := max(column-1, 0); other <= min(column+1, len(c.columns)-1); other++ {
		if c.columns[other].channel == c.columns[column].channel && math.IsNaN(c.sample(other, lane)) {
			return false
		}
	}
	return true
}

// read finds one lane's outcomes, and says which of its samples there are.
func (c *conditioning) read(lane int) sight {
	path, seen := c.of.first+lane, 0
	c.report.clear(path)
	for i := range c.columns {
		col, sample := &c.columns[i], c.sample(i, lane)
		c.outcomes[i][lane] = len(col.values)
		if !c.has(i, lane) {
			continue
		}
		seen++
		suited := math.Abs(sample) <= col.farthest
		if col.values != nil {
			c.outcomes[i][lane], suited = outcomeOf(sample, col.values)
		}
		if !suited {
			c.report.rejected[path] = ErrUnsuited
			return seeNone
		}
	}
	switch seen {
	case len(c.columns):
		return seeAll
	case 0:
		return seeNone
	}
	return seeSome
}

// outcomeOf finds a sample among evenly spaced values. One percent forgives a
// record printed with three digits.
func outcomeOf(sample float64, values []float64) (outcome int, ok bool) {
	for r, v := range values {
		if math.Abs(sample-v) <= math.Abs(values[min(1, len(values)-1)])/100 {
			return r, true
		}
	}
	return len(values), false
}

// setInputs gives the plan its continuous samples, and harmless ones to the other
// lanes. The outcomes are left to choose.
func (c *conditioning) setInputs() {
	for i, col := range c.columns {
		dy, seen := c.w.Input(c.in.samples+i), c.w.Input(c.in.seen+col.channel)
		clear(dy)
		clear(seen)
		for lane := range c.lanes.All {
			if c.has(i, lane) {
				dy[lane], seen[lane] = c.sample(i, lane), 1
			}
		}
	}
	fill(c.odds, 1)
}

func (c *conditioning) choose(d *discrete) {
	if c.sight == seeNone {
		return
	}
	odds := c.columns[d.column].odds
	for lane := range c.lanes.All {
		outcome := c.outcomes[d.column][lane]
		d.choose(lane, outcome)
		if outcome < len(odds) {
			c.odds[lane] *= odds[outcome]
		}
	}
}

// step runs one plan, and keeps the result in the lanes where there is one.
func (c *conditioning) step() (impossible batch.Mask, err error) {
	p := c.plan(c.sight)
	c.setInputs()
	run := c.w.Start(c.of.state)
	if c.adjoint {
		for _, d := range p.discrete {
			c.choose(d)
		}
		err = p.backward(run)
		c.w.Rescale(run)
		fill(c.traces, 1)
	} else if err = p.forward(run, c); err == nil {
		impossible = c.finish(run, nil, c.lanes)
	}
	if err == nil && impossible != 0 && c.sight == seeNone {
		err = errLost
	}
	if err != nil {
		return 0, err
	}
	for lane := range impossible.All {
		c.report.rejected[c.of.first+lane] = ErrImpossible
	}
	done := c.lanes &^ impossible
	if done == batch.First(c.of.paths) {
		copy(c.of.state, run.State)
	} else {
		c.w.CopyLanes(c.of.state, run.State, done)
	}
	if c.adjoint || c.sight != seeNone {
		for lane := range done.All {
			c.loglik[c.of.first+lane].multiply(c.traces[lane]*c.odds[lane], c.w.LogScale[lane])
		}
	}
	return impossible, nil
}

func (c *conditioning) currents(part *currents, run *batch.Run) error {
	if c.report.mean != nil {
		part.predict(run.State, c.lanes, c.predicted)
	}
	return nil
}

func (c *conditioning) predicted(column, lane int, mean, variance float64) {
	if at := column*c.paths + c.of.first + lane; c.has(column, lane) {
		c.report.mean[at], c.report.variance[at] = mean, variance
	}
}

func (c *conditioning) discrete(d *discrete, run *batch.Run) error {
	if c.report.mean != nil && c.sight != seeNone {
		chances, err := d.probabilities(run)
		if err != nil {
			return err
		}
		for lane := range c.lanes.All {
			mean, square := 0.0, 0.0
			for r, v := range c.columns[d.column].values {
				mean, square = mean+chances[r*c.w.Lanes+lane]*v, square+chances[r*c.w.Lanes+lane]*v*v
			}
			c.predicted(d.column, lane, mean, max(square-mean*mean, 0))
		}
	}
	c.choose(d)
	return nil
}
