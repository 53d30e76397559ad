package batch

import (
	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/internal/simd"
	"github.com/qconsole/qconsole/internal/tape"
)

// Limits watches whether some formulas stay in their ranges.
type Limits struct {
	w       *Workspace
	machine *tape.Machine
	ranges  []operator.Range
	values  [][]float64
	outside Mask
}

// Watch compiles limits.
func (w *Workspace) Watch(limits []operator.Limit) *Limits {
	var formulas []*tape.Node
	l := &Limits{w: w}
	for _, limit := range limits {
		if v, constant := limit.Formula.Value(); !constant || !(limit.Low <= v && v <= limit.High) {
			formulas, l.ranges = append(formulas, limit.Formula), append(l.ranges, limit.Range)
		}
	}
	l.machine = tape.Compile(w.Lanes, formulas...)
	for _, formula := range formulas {
		l.values = append(l.values, l.machine.Values(formula))
	}
	return l
}

// Outside returns the lanes whose present inputs break a limit.
func (l *Limits) Outside() Mask {
	if l.machine.Run(l.w.Inputs) {
		l.outside = 0
		for i, r := range l.ranges {
			l.outside |= Mask(simd.Outside(l.values[i], r.Low, r.High))
		}
	}
	return l.outside
}

// guarded is a stage that holds only within limits, and another for the lanes
// beyond them. What becomes of one lane never depends on its neighbours.
type guarded struct {
	limits     *Limits
	fast, slow Stage
	newSlow    func() Stage
	logScale   []float64
}

// Guarded returns a stage that is fast within the limits. It makes the slow one
// when that is first needed.
func (w *Workspace) Guarded(limits []operator.Limit, fast Stage, slow func() Stage) Stage {
	g := &guarded{limits: w.Watch(limits), fast: fast, newSlow: slow, logScale: make([]float64, w.Lanes)}
	if len(g.limits.ranges) == 0 {
		return fast
	}
	return g
}

func (g *guarded) apply(dst, src []float64) error {
	w, outside := g.limits.w, g.limits.Outside()
	if outside == 0 {
		return g.fast.apply(dst, src)
	}
	if g.slow == nil {
		g.slow = g.newSlow()
	}
	copy(g.logScale, w.LogScale)
	if err := g.slow.apply(dst, src); err != nil {
		return err
	}
	inside := First(w.Lanes) &^ outside
	if inside == 0 {
		return nil
	}
	err := g.fast.apply(w.buffer(spare), src)
	w.CopyLanes(dst, w.buffer(spare), inside)
	w.CopyLanes(w.LogScale, g.logScale, inside)
	return err
}
