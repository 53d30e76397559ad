package ensemble_test

import (
	"context"
	"math"
	"testing"

	"github.com/qconsole/qconsole/engine/ensemble"
	"github.com/qconsole/qconsole/engine/experiment"
)

// law is a stateless feedback law, run in this process.
type law func(ensemble.Input) float64

func (l law) Step(_ context.Context, _ int64, inputs []ensemble.Input, controls []float64) error {
	for i, in := range inputs {
		controls[i] = l(in)
	}
	return nil
}

func (law) Close() {}

func (l law) controller() ensemble.Controller {
	return ensemble.Controller{Open: func(int) (ensemble.Feedback, error) { return l, nil }}
}

// bangBang turns towards the excited state by the shorter way.
func bangBang(gain float64) ensemble.Controller {
	return law(func(in ensemble.Input) float64 { return math.Copysign(gain, in.State.Re) }).controller()
}

var off ensemble.Controller

func config(e *experiment.Experiment, paths, steps int64) ensemble.Config {
	return ensemble.Config{Experiment: e, Paths: paths, Steps: steps, Seed: 1, Every: 1}
}

func run(t *testing.T, c ensemble.Config, controller ensemble.Controller) ensemble.Result {
	t.Helper()
	return compare(t, c, controller)[0]
}

func compare(t *testing.T, c ensemble.Config, controllers ...ensemble.Controller) []ensemble.Result {
	t.Helper()
	results, err := ensemble.Run(t.Context(), c, controllers...)
	if err != nil {
		t.Fatal(err)
	}
	return results
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.15g, want %.15g within %.2g", what, got, want, tolerance)
	}
}

// statistical skips a test that needs many paths when only quick ones are wanted.
func statistical(t *testing.T) {
	if testing.Short() {
		t.Skip("it needs many paths")
	}
}
