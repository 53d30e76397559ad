package dp

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/optimal"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/plugins/sdk"
)

// controlOf returns u₀ as a function of the information state.
func controlOf(t *testing.T, s *sdk.Setup) func(quantum.State) float64 {
	settings, _ := optimal.SettingsFrom(s.Values) // prepare has accepted them
	policy, err := optimal.Solve(t.Context(), optimal.Request{Experiment: s.Experiment, Settings: settings})
	if err != nil {
		t.Fatal(err)
	}
	return func(state quantum.State) float64 { return policy.Control(state.Bloch(), optimal.Endless) }
}

func TestRiskActsOnItsOwnInformationState(t *testing.T) {
	const risk = 1
	for _, delay := range []int{0, 3} {
		e := coarse(t, "model.dt=0.02", "cost.steps=30", "model.initial=[1, 0, 0]", "cost.running=0.25*u*u + 5*(id - sx)",
			fmt.Sprint("controller.risk=", risk), fmt.Sprint("control.delay=", delay))
		setup := start(e, 0)
		law, policy := prepared(t, setup)(), controlOf(t, setup)
		// forecast carries a state through the controls that are not yet in effect.
		forecast := func(state quantum.State, pending []float64, risk float64) quantum.State {
			for _, u := range pending {
				state = stepOf(t, e, u).Master.Apply(weighed(e, risk, u, state)).Normalised()
			}
			return state
		}
		random, pending := rand.New(rand.NewPCG(1, 2)), make([]float64, delay)
		filter, own, differed := e.Initial.State(), e.Initial.State(), 0
		in := sdk.Input{DY: math.NaN()}
		for in.Step = 1; in.Step <= 200; in.Step++ {
			in.State = forecast(filter, pending, 0)
			u := law(in)
			if want := policy(forecast(own, pending, risk)); u != want {
				t.Fatalf("delay %d, step %d: u = %g, want %g", delay, in.Step, u, want)
			}
			if u != policy(in.State) {
				differed++
			}
			pending = append(pending, u)
			in.U, pending = pending[0], pending[1:]
			step := stepOf(t, e, in.U)
			in.DY, filter = step.Draw(filter, random.Uint64())
			own = step.Outcome[slices.Index(step.DY[:], in.DY)].Apply(weighed(e, risk, in.U, own)).Normalised()
		}
		if differed < 50 {
			t.Errorf("delay %d: the filter's state gives another control at only %d steps", delay, differed)
		}

		in.Step, in.State = in.Step+5, onCircle(4)
		if u := law(in); delay == 0 && u != policy(in.State) {
			t.Errorf("after steps that it missed, u = %g is not from the filter's state", u)
		}
	}
}

// tail returns the mean and the 99th percentile of the cost that 4000 runs realise.
func tail(t *testing.T, e *experiment.Experiment) (mean, percentile float64) {
	const paths = 4000
	type control struct {
		*quantum.Step
		running quantum.Op
	}
	limit, known := int64(e.Cost.Steps), map[float64]*control{}
	factory, costs := prepared(t, start(e, limit)), make([]float64, paths)
	for path := range costs {
		law, random := factory(), rand.New(rand.NewPCG(1, uint64(path)))
		in := sdk.Input{State: e.Initial.State(), DY: math.NaN()}
		for in.Step = 1; in.Step <= limit; in.Step++ {
			in.U = law(in)
			c := known[in.U]
			if c == nil {
				c = &control{stepOf(t, e, in.U), e.Cost.Running(in.U)}
				known[in.U] = c
			}
			costs[path] += in.State.Expect(c.running) * e.Model.Dt
			in.DY, in.State = c.Draw(in.State, random.Uint64())
		}
		costs[path] += in.State.Expect(e.Cost.Terminal)
		mean += costs[path] / paths
	}
	slices.Sort(costs)
	return mean, costs[paths*99/100]
}

func TestRiskAndTheUpperTail(t *testing.T) {
	if testing.Short() {
		t.Skip("a long simulation")
	}
	for _, c := range []struct {
		name      string
		overrides []string
		falls     bool
	}{
		{"realised", []string{"controller.risk_form=realised"}, true},
		{"operator, a running cost of u alone", []string{"cost.running=0.25*u*u", "cost.terminal=2*(id - sz)", "cost.steps=300"}, true},
		// Here R turns the information state away from the atom's, and on some runs
		// the law holds it at the target while the atom sits at the other pole.
		{"operator", nil, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			var means, tails []float64
			for _, risk := range []string{"0", "0.5", "1"} {
				mean, percentile := tail(t, coarse(t, append(c.overrides, "controller.grid=4096", "controller.risk="+risk)...))
				t.Logf("risk %s: the mean is %.2f, and the 99th percentile %.2f", risk, mean, percentile)
				means, tails = append(means, mean), append(tails, percentile)
			}
			if c.falls {
				slices.Reverse(tails)
			}
			if !slices.IsSorted(means) || !slices.IsSorted(tails) || tails[0] > 0.97*tails[2] {
				t.Errorf("the mean should rise with risk, and the tail fall: %t", c.falls)
			}
		})
	}
}
