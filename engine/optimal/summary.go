package optimal

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/engine/quantum"
)

// Summary says what was solved, and how that ended.
type Summary struct {
	Set      string  `json:"set"`
	Grid     int     `json:"grid"`
	Controls int     `json:"controls"`
	Horizon  Horizon `json:"horizon"`
	Sweeps   int     `json:"sweeps"`
	Stopped  Stop    `json:"stopped"`
	// AverageCost is the long-run cost per unit time from the initial state,
	// for the Average horizon.
	AverageCost *float64 `json:"average_cost,omitempty"`
	// Bound is how far stopping may have left the values, or the average cost,
	// from those of endless sweeps on the same grid.
	Bound  float64 `json:"bound"`
	Cached bool    `json:"cached"`
}

// Summary returns the facts about a policy.
func (p *Policy) Summary() Summary {
	problem, s := p.problem, p.solution
	summary := Summary{
		Set: problem.grid.set.String(), Grid: problem.grid.nodes(), Controls: len(problem.controls),
		Horizon: problem.Horizon, Sweeps: s.Sweeps, Stopped: s.Stop, Cached: p.cached,
	}
	switch spread := s.High - s.Low; problem.Horizon {
	case Finite:
		summary.Bound = spread * float64(problem.steps-s.Sweeps)
	case Discounted:
		summary.Bound = spread * problem.laterDiscounts()
	case Average:
		summary.AverageCost, summary.Bound = new(p.gain()/problem.dt), spread/problem.dt
	}
	return summary
}

// String describes the policy in one line, with any warnings about its accuracy.
func (p *Policy) String() string {
	problem, s := p.problem, p.Summary()
	parts := []string{problem.grid.String(), fmt.Sprintf("%d controls", s.Controls)}
	add := func(format string, args ...any) { parts = append(parts, fmt.Sprintf(format, args...)) }
	switch s.Horizon {
	case Finite:
		add("%d steps", problem.steps)
	case Discounted:
		add("discount %g", problem.Discount)
	case Average:
		add("average cost %.6g", *s.AverageCost)
	}
	if problem.Risk > 0 {
		add("%s risk %g", problem.RiskForm, problem.Risk)
	}
	if p.solution.Lifted {
		add("values more than %.3g below the highest are only upper bounds", math.Log(maxRatio)/2/problem.Risk)
	}
	if used := p.fewControlsUsed(); used > 0 {
		add("COARSE: the law uses only %d of the controls, so narrow control.min and control.max or raise controls", used)
	}
	switch s.Stopped {
	case Complete:
	case Converged:
		add("converged to ±%.1g after %d sweeps", s.Bound, s.Sweeps)
	case Stalled:
		add("NOT converged: stalled at ±%.2g after %d sweeps, as when the long-run cost depends on the start", s.Bound, s.Sweeps)
	case Exhausted:
		add("NOT converged: still at ±%.2g at the limit of %d sweeps; lengthen model.dt or raise tolerance", s.Bound, s.Sweeps)
	}
	if p.cached {
		add("from the cache")
	} else if p.unsaved != nil {
		add("not cached: %v", p.unsaved)
	}
	return strings.Join(parts, ", ")
}

// fewControlsUsed returns how many controls the law uses if they are only a few
// out of many, short of the limits, and otherwise 0.
func (p *Policy) fewControlsUsed() int {
	const few = 5
	controls, used := p.problem.controls, map[float64]bool{}
	for _, j := range p.solution.Table.Controls {
		used[controls[j]] = true
		if len(used) > few {
			return 0
		}
	}
	if len(controls) < 4*few || used[slices.Min(controls)] || used[slices.Max(controls)] {
		return 0
	}
	return len(used)
}

func (g *grid) String() string { return fmt.Sprintf("%s, %d nodes", g.name(), g.nodes()) }

// name says which set it is, as in "the x–z circle".
func (r *region) name() string {
	across, up := direction(r.frame[0]), direction(r.frame[1])
	switch {
	case r.set == ballSet:
		return "the whole ball"
	case len(across+up) == 2:
		return fmt.Sprintf("the %s–%s %s", min(across, up), max(across, up), r.set)
	}
	return fmt.Sprintf("the %s through %s and %s", r.set, across, up)
}

// direction names a unit vector: by its letter if it is an axis.
func direction(b quantum.Bloch) string {
	for i, axis := range labFrame {
		if math.Abs(b.Dot(axis)-1) < rounding {
			return "xyz"[i : i+1]
		}
	}
	return fmt.Sprintf("(%.3g, %.3g, %.3g)", b.X+0, b.Y+0, b.Z+0)
}
