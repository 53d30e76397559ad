package openloop_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
	"github.com/qconsole/qconsole/plugins/openloop"
	"github.com/qconsole/qconsole/plugins/sdk"
)

type params = map[string]any

// prepare readies the plugin for eight steps of 0.5, with a safe output of −1.
func prepare(t *testing.T, given params) (sdk.Factory, *sdk.Setup, error) {
	t.Helper()
	plugin := openloop.Plugin()
	e := vectors.Experiment(t, "controlled", "model.dt=0.5", "params.g=0.25", "control.safe=-1")
	values, err := param.Resolve(plugin.Params, given, e.Params)
	if err != nil {
		t.Fatal(err)
	}
	setup := &sdk.Setup{Experiment: e, Steps: 8, Values: values}
	factory, err := plugin.Prepare(t.Context(), setup)
	return factory, setup, err
}

func play(law sdk.Law, steps ...int64) (controls []float64) {
	for _, step := range steps {
		controls = append(controls, law(sdk.Input{Step: step, Time: float64(step-1) / 2}))
	}
	return controls
}

func file(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "pulse.csv")
	if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestWhatItPlays(t *testing.T) {
	pulse := file(t, "t,u,other\n0,1,7\n0.5,2,8\n1,3,90\n")
	for _, c := range []struct {
		given params
		want  []float64
		note  string
	}{
		{params{}, []float64{-1, -1, -1, -1, -1}, "control.safe"},
		{params{"u": int64(2)}, []float64{2, 2, 2, 2, 2}, ""},
		{params{"u": "g + 4*t^2"}, []float64{0.25, 1.25, 4.25, 9.25, 16.25}, "u = 16.25 at t = 2 is beyond the limits"},
		{params{"file": pulse}, []float64{1, 2, 3, -1, -1}, "3 rows from pulse.csv, then safe"},
		{params{"file": pulse, "after": "hold"}, []float64{1, 2, 3, 3, 3}, "then hold"},
		{params{"file": pulse, "after": "repeat", "column": "other"}, []float64{7, 8, 90, 7, 8}, "u = 90 at step 3 is beyond the limits"},
	} {
		factory, setup, err := prepare(t, c.given)
		if err != nil {
			t.Fatalf("%v: %v", c.given, err)
		}
		if got := play(factory(), 1, 2, 3, 4, 5); !slices.Equal(got, c.want) || !strings.Contains(setup.Note, c.note) {
			t.Errorf("%v: played %v and noted %q, want %v and %q", c.given, got, setup.Note, c.want, c.note)
		}
	}
}

func TestATableStartsWhenItTakesOverAndKeepsTime(t *testing.T) {
	factory, _, err := prepare(t, params{"file": file(t, "1\n2\n3\n4\n")})
	if err != nil {
		t.Fatal(err)
	}
	for _, first := range []int64{500, 900} {
		if got := play(factory(), first, first+1, first+3); !slices.Equal(got, []float64{1, 2, 4}) {
			t.Errorf("from step %d, with one step missed: %v", first, got)
		}
	}
}

func TestAnExpressionThatFailsLateIsAFault(t *testing.T) {
	factory, _, err := prepare(t, params{"u": "sqrt(10 - t)"})
	if err != nil {
		t.Fatal(err)
	}
	if got := play(factory(), 3, 100); got[0] != 3 || !math.IsNaN(got[1]) {
		t.Errorf("played %v", got)
	}
}

func TestRefusals(t *testing.T) {
	for want, given := range map[string]params{
		"remove one":                         {"u": "1", "file": file(t, "u\n1\n")},
		"give file":                          {"u": "1", "after": "hold"},
		"u at t = 0: the value is not":       {"u": "1/t"},
		"u at t = 2.5: the value is complex": {"u": "sqrt(2 - t)"},
		"this is an operator":                {"u": "t*sz"},
		"absent.csv":                         {"file": filepath.Join(t.TempDir(), "absent.csv")},
		"no column is called u":              {"file": file(t, "a,b\n1,5\n7,2\n3,3\n")},
		"pulse.csv":                          {"file": file(t, "u\n")},
	} {
		if _, _, err := prepare(t, given); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", given, err, want)
		}
	}
}

func TestSeveralControls(t *testing.T) {
	plugin, pulse := openloop.Plugin(), file(t, "u2,b,u1\n1,2,3\n4,5,6\n")
	e := vectors.Experiment(t, vectors.Path("feedback", "bell.toml"), "model.unit=us", "control.u2.safe=-1")
	for _, c := range []struct {
		given params
		want  string
	}{
		{params{}, "[0 0 -1 -1] [0 0 -1 -1]"},
		{params{"u": []any{"t/500 ns", int64(3)}}, "[0 0 3 3] [2 2 3 3]"},
		{params{"u": "[max(t, 0.5), 2]"}, "[0.5 0.5 2 2] [1 1 2 2]"},
		{params{"file": pulse}, "[3 3 1 1] [0 0 -1 -1]"},
		{params{"file": pulse, "column": "b,u1", "after": "hold"}, "[2 2 3 3] [5 5 6 6]"},
		{params{"u": "t"}, "(u1, u2), in a list"},
		{params{"u": []any{"t", "w"}}, `for u2: unknown name "w"`},
	} {
		values, err := param.Resolve(plugin.Params, c.given, e.Constants())
		if err != nil {
			t.Fatal(err)
		}
		factory, err := plugin.PrepareVector(t.Context(), &sdk.Setup{Experiment: e, Values: values})
		got := fmt.Sprint(err)
		if err == nil {
			law, first, third := factory(2), make([]float64, 4), make([]float64, 4)
			law(&sdk.VectorInput{Step: 1, Paths: 2}, first)
			law(&sdk.VectorInput{Step: 3, Time: 1, Paths: 2}, third)
			got = fmt.Sprint(first, third)
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%v: got %s, want %s", c.given, got, c.want)
		}
	}
}
