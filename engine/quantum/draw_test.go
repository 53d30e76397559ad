package quantum_test

import (
	"math/rand/v2"
	"testing"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

func TestDrawEachIsDrawToTheLastBit(t *testing.T) {
	r := rand.New(rand.NewPCG(13, 14))
	models := []*quantum.Model{
		// These two collapse, and so meet every kind of repair.
		vectors.Experiment(t, "dispersive", "params.g=30", "model.L3=sz").Model,
		vectors.Experiment(t, "emission", "params.g=30").Model,
	}
	for _, kind := range kinds {
		models = append(models, randomModel(r, kind, 0.01))
	}
	for _, m := range models {
		step := stepOf(t, m, 0.5)
		states := make([]quantum.State, 23) // not a multiple of the vector's width
		for i := range states {
			b := quantum.Bloch{X: r.NormFloat64(), Y: r.NormFloat64(), Z: r.NormFloat64()}
			states[i] = b.Scale(min(0.5+r.Float64(), 1) / b.Length()).State()
		}
		states[5] = quantum.Bloch{X: 1 + 1e-9}.State()
		states[10] = quantum.State{EE: 0.5, GG: 0.5, Re: 1e-150}
		states[13] = quantum.State{EE: 0.5, GG: 0.5, Im: 1e-150}
		want := append([]quantum.State{}, states...)
		bits, dy := make([]uint64, len(states)), make([]float64, len(states))
		for l := range 5000 {
			for i := range bits {
				bits[i] = r.Uint64()
			}
			bits[0], bits[1] = 0, 1<<64-1
			step.DrawEach(states, bits, dy)
			for i := range want {
				var wantDY float64
				if wantDY, want[i] = step.Draw(want[i], bits[i]); states[i] != want[i] || dy[i] != wantDY {
					t.Fatalf("%s, step %d, atom %d: %v and %+v, want %v and %+v", m.Detector.Kind, l, i, dy[i], states[i], wantDY, want[i])
				}
			}
		}
	}
}
