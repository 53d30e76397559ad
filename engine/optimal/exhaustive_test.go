package optimal

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

// exhaustive is the plain solver on the x–z circle: it tries every control at
// every node, with the transitions worked out beforehand. It shares no code
// with the fast one.
type exhaustive struct {
	controls    int
	transitions []transition // node by node, control by control
}

type transition struct {
	cost, chance float32 // of the first outcome
	below        [2]int32
	through      [2]float32
}

// newExhaustive prepares the first so many of a circle's nodes.
func newExhaustive(t testing.TB, e *experiment.Experiment, controls []float64, nodes, first int) *exhaustive {
	x := &exhaustive{len(controls), make([]transition, first*len(controls))}
	for j, u := range controls {
		step, err := e.Model.Step(u)
		if err != nil {
			t.Fatal(err)
		}
		running := e.Cost.Running(u)
		for i := range first {
			rho, move := onCircle(2*math.Pi*float64(i)/float64(nodes)).State(), &x.transitions[i*len(controls)+j]
			move.cost, move.chance = float32(rho.Expect(running)*e.Model.Dt), float32(step.Outcome[0].Apply(rho).Trace())
			for k := range 2 {
				next := step.Outcome[k].Apply(rho).Bloch()
				whole, part := math.Modf((math.Atan2(next.X, next.Z)/(2*math.Pi) + 1) * float64(nodes))
				move.below[k], move.through[k] = int32(int(whole)%nodes), float32(part)
			}
		}
	}
	return x
}

// sweep returns the values a step earlier. The later ones end with the first again.
func (x *exhaustive) sweep(later []float64) (earlier []float64) {
	for moves := range slices.Chunk(x.transitions, x.controls) {
		best := math.Inf(1)
		for j := range moves {
			m := &moves[j]
			a := later[m.below[0]] + float64(m.through[0])*(later[m.below[0]+1]-later[m.below[0]])
			b := later[m.below[1]] + float64(m.through[1])*(later[m.below[1]+1]-later[m.below[1]])
			if v := float64(m.cost) + b + float64(m.chance)*(a-b); v < best {
				best = v
			}
		}
		earlier = append(earlier, best)
	}
	return append(earlier, earlier[0])
}

func terminalOnCircle(e *experiment.Experiment, nodes int) []float64 {
	values := make([]float64, nodes+1)
	for i := range values {
		values[i] = onCircle(2 * math.Pi * float64(i) / float64(nodes)).State().Expect(e.Cost.Terminal)
	}
	return values
}

// randomExperiment returns a model that fills the given set, and a cost. Three
// in four have many local minima in u, or no price on u at all.
func randomExperiment(t testing.TB, seed int, set setKind, overrides ...string) *experiment.Experiment {
	random := rand.New(rand.NewPCG(uint64(seed), uint64(set)))
	n := func() string { return fmt.Sprintf("(%.3f)", random.NormFloat64()) }
	observable := func() string { return "(" + n() + "*sx + " + n() + "*sz)" }
	coupling, drive := "i*("+observable()+" + "+n()+"*sm)", "(u + "+n()+")*sy"
	price := []string{"0.2*u*u", "0.03*u*u + sin(3*u + " + n() + ")*" + observable(), "0", "0.002*(u*u - 36)^2 + 0.2*u*" + observable()}[seed%4]
	if seed%3 == 0 {
		drive = "8*sin(u)*sy"
	}
	if set == ballSet {
		drive += " + " + observable()
	}
	all := []string{
		"model.L2=" + coupling, "model.L3=" + drive, fmt.Sprint("model.dt=", []float64{0.003, 0.02, 0.1}[random.IntN(3)]),
		"detector.kind=" + []string{"homodyne", "counting"}[random.IntN(2)],
		"cost.running=" + price + " + 3*" + observable(), "cost.terminal=" + observable(),
	}
	if set != circleSet {
		all = append(all, "detector.efficiency=0.7", "model.T1=5")
	}
	return vectors.Experiment(t, "dp-energy", append(all, overrides...)...)
}

func TestAgainstExhaustiveSearchOnTheCircle(t *testing.T) {
	t.Parallel()
	for seed := range models(60) {
		nodes := 2000 + 13*seed
		e := randomExperiment(t, seed, circleSet, "cost.steps=60")
		p := solve(t, e, Settings{Grid: int64(nodes), Controls: 81})
		x, want := newExhaustive(t, e, p.Controls(), nodes, nodes), terminalOnCircle(e, nodes)
		for range e.Cost.Steps {
			want = x.sweep(want)
		}
		worst := 0.0
		for i := range nodes {
			got := p.Value(onCircle(2 * math.Pi * float64(i) / float64(nodes)))
			worst = max(worst, math.Abs(got-want[i]))
		}
		t.Logf("model %d: off by %.1e", seed, worst)
		near(t, fmt.Sprint("the worst error of model ", seed), worst, 0, 1e-4)
	}
}

func models(n int) int {
	if testing.Short() {
		return 2
	}
	return n
}

// A disc's rings are searched in full up to 128 nodes, so these have more.
func TestAgainstExhaustiveSearchOnAFineDisc(t *testing.T) {
	heavy(t)
	for seed := range 4 {
		p, err := newProblem(&Request{Experiment: randomExperiment(t, seed, discSet), Settings: Settings{Controls: 21, Risk: 0.1 * float64(seed%2)}})
		if err != nil {
			t.Fatal(err)
		}
		p.grid.angles, p.grid.shells = 640, 8
		nodes, sweeper, field := p.grid.nodes(), newSweeper(p), newField(&p.grid)
		every, tried := p.newMoves(nodes*21), make([]float64, nodes*21)
		for i := range tried {
			p.computeMove(&every, i, &sweeper.states[i/21], i%21)
		}
		got, want := make([]float64, nodes), make([]float64, nodes)
		for range 40 {
			sweeper.sweep(got, slices.Clone(got))
			field.fit(want)
			field.evaluate(tried, every)
			for i := range want {
				want[i] = slices.Min(tried[i*21:][:21])
			}
		}
		worst := 0.0
		for i := range want {
			worst = max(worst, math.Abs(p.toCost(got[i])-p.toCost(want[i])))
		}
		near(t, fmt.Sprint("the worst error of model ", seed), worst, 0, 1e-4)
	}
}

// tree finds the optimal cost by walking every control and outcome, with no grid.
type tree struct {
	*experiment.Experiment
	risk    float64
	steps   []*quantum.Step
	running []quantum.Op
}

func newTree(t testing.TB, e *experiment.Experiment, controls []float64, risk float64) *tree {
	tr := &tree{Experiment: e, risk: risk}
	for _, u := range controls {
		step, err := e.Model.Step(u)
		if err != nil {
			t.Fatal(err)
		}
		tr.steps, tr.running = append(tr.steps, step), append(tr.running, e.Cost.Running(u).Scale(complex(e.Model.Dt, 0)))
	}
	return tr
}

func (tr *tree) value(b quantum.Bloch) float64 {
	v := tr.walk(b.State(), tr.Cost.Steps)
	if tr.risk > 0 {
		return math.Log(v) / tr.risk
	}
	return v
}

// walk works on unnormalised states, whose trace carries the probability.
func (tr *tree) walk(rho quantum.State, left int) float64 {
	if left == 0 && tr.risk > 0 {
		return rho.Expect(tr.Cost.Terminal.Scale(complex(tr.risk, 0)).Exp())
	} else if left == 0 {
		return rho.Expect(tr.Cost.Terminal)
	}
	best := math.Inf(1)
	for j, step := range tr.steps {
		from, sum := rho, rho.Expect(tr.running[j])
		if tr.risk > 0 {
			weigh := quantum.Sandwich(quantum.Scalar(1).Add(tr.running[j].Scale(complex(tr.risk/2, 0))))
			from, sum = weigh.Apply(rho), 0
		}
		for _, next := range tr.outcomes(step, from) {
			sum += tr.walk(next, left-1)
		}
		best = min(best, sum)
	}
	return best
}

// outcomes sums over an analog sample by the trapezium rule.
func (tr *tree) outcomes(step *quantum.Step, rho quantum.State) (next []quantum.State) {
	if tr.Model.Detector.Kind != quantum.Analog {
		return append(next, step.Outcome[0].Apply(rho), step.Outcome[1].Apply(rho))
	}
	total := 0.0
	for x := -8.0; x <= 8; x += 0.25 {
		s, logScale, _ := step.Condition(rho, x*math.Sqrt(tr.Model.Dt))
		next = append(next, s.Scale(math.Exp(logScale-x*x/2)))
		total += next[len(next)-1].Trace()
	}
	for k := range next {
		next[k] = next[k].Scale(rho.Trace() / total)
	}
	return next
}

// Five controls at a coarse step leave sharp kinks in V, which the ball's wide
// cells round off.
var treeTolerance = []float64{circleSet: 0.001, discSet: 0.01, ballSet: 0.015}

func TestAgainstTheWholeTree(t *testing.T) {
	t.Parallel()
	for seed := range models(18) {
		set, risk, overrides := setKind(seed/2%3), 0.3*float64(seed%2), []string{"model.dt=0.1", "cost.steps=4"}
		if seed >= 12 {
			overrides = []string{"model.dt=0.1", "cost.steps=2", "detector.kind=analog"}
		}
		e := randomExperiment(t, seed, set, overrides...)
		p := solve(t, e, Settings{Controls: 5, Risk: risk, Grid: []int64{circleSet: 4000, ballSet: 0}[set]})
		if p.problem.grid.set != set {
			t.Errorf("model %d was solved on %s, not the %s", seed, p, set)
		}
		within := treeTolerance[set]
		if seed >= 12 {
			within = max(within, 0.01) // the quadrature's error
		}
		for _, state := range []quantum.Bloch{ground, onCircle(1), onCircle(-2)} {
			want := newTree(t, e, p.Controls(), risk).value(state)
			t.Logf("model %d: off by %.1e", seed, valueAt(p, state)-want)
			near(t, fmt.Sprint("the value of model ", seed), valueAt(p, state), want, within*max(math.Abs(want), 0.5))
		}
	}
}

// meanExponential returns the least mean of e^(risk·J) from a normalised state.
func (tr *tree) meanExponential(rho quantum.State, left int) float64 {
	if left == 0 {
		return math.Exp(tr.risk * rho.Expect(tr.Cost.Terminal))
	}
	best := math.Inf(1)
	for j, step := range tr.steps {
		later := 0.0
		for _, next := range tr.outcomes(step, rho) {
			if chance := next.Trace(); chance > 0 {
				later += chance * tr.meanExponential(next.Normalised(), left-1)
			}
		}
		best = min(best, math.Exp(tr.risk*rho.Expect(tr.running[j]))*later)
	}
	return best
}

func TestRealisedRiskAgainstTheWholeTree(t *testing.T) {
	const risk = 0.7
	for seed := range models(6) {
		set := setKind(seed % 3)
		e := randomExperiment(t, seed, set, "model.dt=0.1", "cost.steps=4")
		p := solve(t, e, Settings{Controls: 5, Risk: risk, RiskForm: Realised, Grid: []int64{circleSet: 4000, ballSet: 0}[set]})
		for _, state := range []quantum.Bloch{ground, onCircle(1)} {
			want := math.Log(newTree(t, e, p.Controls(), risk).meanExponential(state.State(), e.Cost.Steps)) / risk
			near(t, fmt.Sprint("the value of model ", seed), valueAt(p, state), want, treeTolerance[set]*max(math.Abs(want), 0.5))
		}
	}
}
