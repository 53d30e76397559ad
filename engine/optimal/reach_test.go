package optimal

import (
	"math/rand/v2"
	"testing"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

func TestReach(t *testing.T) {
	for _, c := range []struct {
		want      string
		request   Request
		overrides []string
	}{
		{"the x–z circle", Request{}, nil},
		{"the x–z circle", Request{}, []string{"detector.kind=analog"}},
		{"the x–z circle", Request{}, []string{"detector.kind=counting", "model.L2=i*sm"}},
		{"the x–z circle", Request{}, []string{"model.L3=0"}},
		{"the x–z circle", Request{}, []string{"cost.running=sy"}},
		{"the x–z circle", Request{}, []string{"control.delay=3", "control.predict=false"}},
		{"the x–z circle", Request{Starts: []quantum.Bloch{{X: 0.6, Y: 1e-10, Z: 0.8 - 1e-10}}}, nil},
		{"the y–z circle", Request{}, []string{"model.L3=u*sx"}},
		{"the x–y circle", Request{}, []string{"model.L2=i*sx", "model.L3=u*sz", "model.initial=[1, 0, 0]"}},
		{"the circle through (0.8, -0.6, 0) and z", Request{}, []string{"model.L3=u*(0.6*sx + 0.8*sy)"}},
		{"the x–z disc", Request{}, []string{"detector.efficiency=0.999"}},
		{"the x–z disc", Request{}, []string{"model.T1=1000"}},
		{"the x–z disc", Request{}, []string{"model.initial=mixed"}},
		{"the x–z disc", Request{}, []string{"detector.kind=counting", "detector.dark_rate=0.1"}},
		{"the x–z disc", Request{}, []string{"control.delay=1"}},
		{"the x–z disc", Request{Unsampled: true}, nil},
		{"the x–z disc", Request{Starts: []quantum.Bloch{{X: 0.5}}}, nil},
		{"the whole ball", Request{Starts: []quantum.Bloch{{Y: 1e-6}}}, nil},
		{"the whole ball", Request{}, []string{"detector.phase=0.3"}},
		{"the whole ball", Request{}, []string{"model.L3=u*sy + 0.001*sz"}},
		{"the whole ball", Request{Settings: Settings{Risk: 0.1}}, []string{"cost.running=sy"}},
		{"the whole ball", Request{Settings: Settings{Controls: 3}}, []string{"model.L3=u*sy + sin(pi*u)*sx"}},
	} {
		e := vectors.Experiment(t, "dp-energy", c.overrides...)
		c.request.Experiment = e
		region, err := reach(&c.request)
		if err != nil || region.name() != c.want {
			t.Errorf("%v: got %s, %v; want %s", c.overrides, region.name(), err, c.want)
		}

		// A simulated path under any controls stays inside.
		state, random := e.Initial.State(), rand.New(rand.NewPCG(1, 2))
		for range 100 {
			step, err := e.Model.Step(20*random.Float64() - 10)
			if err != nil {
				t.Fatal(err)
			}
			if _, state = step.Draw(state, random.Uint64()); !region.contains(state.Bloch()) {
				t.Fatalf("%v: a path reached %v", c.overrides, state.Bloch())
			}
		}
	}
}

func TestEveryNodeIsNearestToItself(t *testing.T) {
	for _, set := range []setKind{circleSet, discSet, ballSet} {
		for _, size := range []int{8, 999} {
			g := newGrid(region{set, labFrame}, size)
			for node := range g.nodes() {
				state := g.state(node)
				ring, angle := g.nearest(&state)
				found := g.state(ring*g.angles + angle)
				if plus(found.bloch(), -1, state.bloch()).Length() > 1e-12 {
					t.Fatalf("%s: node %d at %v is taken for %v", &g, node, state, found)
				}
			}
		}
	}
}
