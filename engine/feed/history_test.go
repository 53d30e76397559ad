package feed

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

func TestHistoryEqualsSummingTheStepsAfresh(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	e := vectors.Experiment(t, "demo")
	series := SeriesOf(e)
	h := newHistory(series)
	var steps []*engine.Frame
	var got Snapshot
	for round := range 60 {
		for range r.IntN(2 + round*round/4) {
			// Whole numbers add up exactly in any order.
			step := engine.NewFrame(e)
			step.U[0] = float64(r.IntN(100))
			if r.IntN(4) == 0 {
				step.Samples[0] = 1
			}
			steps = append(steps, step)
			h.add(step)
		}
		view := View{Zoom: r.IntN(10), Columns: 1 + r.IntN(MaxColumns-1)}
		got.Columns = series.Columns(got.Columns, view.Columns)
		h.fill(view, &got)
		if want := min(view.Columns, (len(steps)+1<<view.Zoom-1)>>view.Zoom); len(got.Columns) != want {
			t.Fatalf("%+v of %d steps: %d columns, want %d", view, len(steps), len(got.Columns), want)
		}
		for i, column := range got.Columns {
			want := make(Column, series.Len())
			for n := (int(got.First) + i) << view.Zoom; n < min((int(got.First)+i+1)<<view.Zoom, len(steps)); n++ {
				series.Add(want, steps[n])
			}
			if !slices.Equal(column, want) {
				t.Fatalf("%+v of %d steps: column %d is %v, want %v", view, len(steps), i, column, want)
			}
		}
	}
}
