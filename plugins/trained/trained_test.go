package trained

import (
	"slices"
	"testing"

	"github.com/qconsole/qconsole/internal/testkit/vectors"
	"github.com/qconsole/qconsole/internal/train"
	"github.com/qconsole/qconsole/plugins/sdk"
)

const fixture = "../../internal/train/testdata/version1.json"

func TestTheLawCountsFromWhenItTookOverAndAllowsForTheDelay(t *testing.T) {
	e := vectors.Experiment(t, "dp-energy", "control.delay=5")
	factory, err := prepare(t.Context(), &sdk.Setup{Experiment: e, Values: map[string]any{"file": fixture}})
	if err != nil {
		t.Fatal(err)
	}
	policy, _ := train.Load(fixture)
	law, got, want := factory(1), make([]float64, 1), make([]float64, 1)
	in := &sdk.VectorInput{Paths: 1, States: e.System.Initial}
	// It is swapped in late, waits at the middle, and then a new shot starts.
	for _, c := range []struct{ step, place int64 }{{7000, 6}, {7002, 8}, {9000, 450}, {1, 6}} {
		in.Step = c.step
		law(in, got)
		policy.NewLaw(1).Controls(c.place, in.States, want)
		if !slices.Equal(got, want) {
			t.Errorf("at step %d it gives %v, and the policy's step %d gives %v", c.step, got, c.place, want)
		}
	}
	if allocations := testing.AllocsPerRun(10, func() { law(in, got) }); allocations > 0 {
		t.Errorf("a step allocates %v times", allocations)
	}
}
