package montecarlo_test

import (
	"context"
	"fmt"
	"math"
	"os"
	"testing"
	"time"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/bundled"
	"github.com/qconsole/qconsole/cmd/qconsole/internal/montecarlo"
	"github.com/qconsole/qconsole/engine/ensemble"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
	"github.com/qconsole/qconsole/plugins/host"
	"github.com/qconsole/qconsole/plugins/sdk"
)

// testLaws are served, like the bundled controllers, by running this binary again.
var testLaws = map[string]sdk.Factory{
	"counter": func() sdk.Law {
		calls := 0.0
		return func(sdk.Input) float64 { calls++; return calls / 8 }
	},
	// echo answers with something of everything that it is told.
	"echo": sdk.Stateless(func(in sdk.Input) float64 {
		u := 9*in.Bloch().X - in.Bloch().Z - in.U/3 + math.Sin(in.Time)
		if in.Sampled() {
			u += in.DY
		}
		return u
	}),
	"nan":   failing(func() float64 { return math.NaN() }),
	"panic": failing(func() float64 { panic("last words") }),
	"hang":  failing(func() float64 { select {} }),
}

func failing(fail func() float64) sdk.Factory {
	return sdk.Stateless(func(in sdk.Input) float64 {
		if in.Step < 3 {
			return 0
		}
		fmt.Fprintln(os.Stderr, "last words")
		return fail()
	})
}

func TestMain(m *testing.M) {
	bundled.ServeIfAsked()
	if len(os.Args) == 3 && os.Args[1] == host.BundledCommand {
		name := os.Args[2]
		sdk.Serve(sdk.Plugin{Name: name, Prepare: func(context.Context, *sdk.Setup) (sdk.Factory, error) { return testLaws[name], nil }})
	}
	os.Exit(m.Run())
}

func newStudy(t testing.TB, paths, steps int64, preset string, overrides ...string) montecarlo.Study {
	e, h := vectors.Experiment(t, preset, overrides...), bundled.Host()
	for name := range testLaws {
		h.Bundled = append(h.Bundled, name)
	}
	return montecarlo.Study{
		Config:   ensemble.Config{Experiment: e, Paths: paths, Steps: steps, Seed: 1, Every: 1},
		Variants: []*experiment.Experiment{e}, Host: h, Timeout: time.Minute,
	}
}

func run(t testing.TB, s montecarlo.Study) montecarlo.Entry {
	t.Helper()
	report, err := s.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return report.Entries[0]
}

func near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.15g, want %.15g within %.2g", what, got, want, tolerance)
	}
}
