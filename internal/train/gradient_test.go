package train

import (
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/control"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// replay returns the summed cost of a rollout's records under its policy as that is
// now, and the log likelihood of each path after each step. Each cost is weighted by
// its record's likelihood over that in reference, so that the mean is the true cost.
func replay(r *rollout, reference []float64) (total float64, logLiks []float64) {
	e, n := r.Experiment, r.block
	filter, delay := must(quantum.NewPropagator(r.system, n)), control.NewDelay(e.Control.Delay, r.safe)
	law, states, answers, costs := r.law.policy.NewLaw(n), make([]float64, r.states.width), slices.Clone(r.safe), make([]float64, n)
	add := func(weight float64) {
		for path, c := range costs {
			if logLiks = append(logLiks, filter.LogLik(path)); reference != nil {
				total += weight * c * math.Exp(filter.LogLik(path)-reference[len(logLiks)-1])
			}
		}
	}
	running := quantum.NewObservables(e.Objective.Running)
	for step := range e.Steps {
		known := &filter.Paths
		if e.Control.Predict {
			known = must(filter.Forecast(delay.Pending()))
		}
		known.States(0, states)
		law.Controls(int64(step+1+e.Control.Delay), states, answers)
		u := delay.Shift(answers)
		filter.Expect(running, u, costs)
		must(0, filter.Condition(u, r.samples.at(step)))
		add(e.System.Dt)
	}
	filter.Expect(quantum.NewObservables(e.Objective.Terminal), nil, costs)
	add(1)
	return total, logLiks
}

// withSomeCost gives an experiment a short horizon, and a cost that mixes the state,
// a control and the time.
func withSomeCost(e *experiment.Experiment) *experiment.Experiment {
	changed, first, last := *e, e.Observables[0].Operator, e.Observables[len(e.Observables)-1].Operator
	running := first.TimesControl(0).TimesControl(len(e.Outputs) - 1).Add(last.TimesPulse(math.Cos))
	changed.Steps, changed.Objective = 10, &experiment.Objective{Running: running, Terminal: first.Add(last)}
	return &changed
}

const steeredMeasurement = `
[model]
dt = 0.05
initial = [0.6, 0, -0.7]
H = "a*sy*cos(3*t) + 0.2*b^2*sx"
[channel.turned]
kind = "analog"
L = "cos(b)*sz + sin(b)*sx"
efficiency = 0.7
[channel.clicks]
kind = "counting"
L = "(2 + 0.3*a)*sm"
dark_rate = 1
[control.a]
min = -1
max = 3
[control.b]
min = -1
max = 1
`

const unobserved = `
[model]
dt = 0.1
initial = [0.6, 0, -0.7]
H = "u*sy + sz"
collapse = ["0.5*sm"]
[control]
delay = 3
`

func TestTheGradientAgreesWithFiniteDifferences(t *testing.T) {
	cases := map[string]*experiment.Experiment{
		"controls in the measurements": must(experiment.Parse("", steeredMeasurement)),
		"a delay":                      must(experiment.Parse("", steeredMeasurement, "control.delay=2", "control.predict=false")),
		"a forecast":                   must(experiment.Parse("", unobserved)),
		"the paper's homodyne":         vectors.Experiment(t, "dp-energy", "model.dt=0.05"),
		"the paper's counting":         vectors.Experiment(t, "dp-energy", "model.dt=0.2", "detector.kind=counting"),
	}
	for _, dir := range vectors.Cases(t, "systems") {
		cases[filepath.Base(dir)] = vectors.Experiment(t, filepath.Join(dir, "experiment.toml"), "control.predict=false")
	}
	for name, e := range cases {
		t.Run(name, func(t *testing.T) {
			l, random := newLearner(newProblem(withSomeCost(e)), 1, 1), rand.New(rand.NewPCG(1, 2))
			l.memory = 1
			direction := l.policy.net.Clone()
			for i := range direction.Depth() {
				weights, bias := direction.Layer(i)
				for _, row := range append(weights, bias) {
					for j := range row {
						row[j] = random.NormFloat64()
					}
				}
			}
			params := l.policy.net.Params
			floats.AddScaled(params, 0.2*slices.Min(l.policyUnits), direction.Params) // so that there is feedback
			must(0, l.addWorkers(1))
			got := floats.Dot(must(l.batch(t.Context())).policy, direction.Params)

			const h = 1e-6
			r := l.workers[0].rollout
			_, reference := replay(r, nil)
			floats.AddScaled(params, h, direction.Params)
			above, _ := replay(r, reference)
			floats.AddScaled(params, -2*h, direction.Params)
			below, _ := replay(r, reference)
			if want := (above - below) / (2 * h); !(math.Abs(got/want-1) < 2e-4) {
				t.Errorf("the gradient gives %v, and differences %v", got, want)
			}
		})
	}
}
