package feed

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/qconsole/qconsole/engine"
)

func TestHistoryEqualsSummingTheStepsAfresh(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	h := new(history)
	var steps []engine.Step
	var got Snapshot
	for round := range 60 {
		for range r.IntN(2 + round*round/4) {
			// Whole numbers add up exactly in any order.
			step := engine.Step{U: float64(r.IntN(100)), DY: math.NaN(), PlantZ: math.NaN()}
			if r.IntN(4) == 0 {
				step.DY = 1
			}
			steps = append(steps, step)
			h.add(&step)
		}
		view := View{Zoom: r.IntN(10), Columns: 1 + r.IntN(MaxColumns-1)}
		h.fill(view, &got)
		if want := min(view.Columns, (len(steps)+1<<view.Zoom-1)>>view.Zoom); len(got.Columns) != want {
			t.Fatalf("%+v of %d steps: %d columns, want %d", view, len(steps), len(got.Columns), want)
		}
		for i, column := range got.Columns {
			var want Column
			for n := (int(got.First) + i) << view.Zoom; n < min((int(got.First)+i+1)<<view.Zoom, len(steps)); n++ {
				want.Add(&steps[n])
			}
			if column != want {
				t.Fatalf("%+v of %d steps: column %d is %v, want %v", view, len(steps), i, column, want)
			}
		}
	}
}
