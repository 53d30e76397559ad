package plugincheck

import (
	"context"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/plugins/host"
	"github.com/qconsole/qconsole/plugins/sdk"
)

var shared float64

// laws are what this test binary serves. Each but the first has one flaw.
var laws = map[string]func(scale float64) sdk.Factory{
	"sound": func(float64) sdk.Factory {
		return func() sdk.Law {
			calls := 0.0
			return func(sdk.Input) float64 { calls++; return 1 / calls }
		}
	},
	"remembers": func(float64) sdk.Factory {
		return sdk.Stateless(func(sdk.Input) float64 { shared++; return 1 / shared })
	},
	"shares": func(float64) sdk.Factory {
		return func() sdk.Law {
			shared = 0
			return func(sdk.Input) float64 { shared++; return 1 / shared }
		}
	},
	"wild": func(float64) sdk.Factory { return sdk.Stateless(func(sdk.Input) float64 { return 11 }) },
	"trusts-dy": func(float64) sdk.Factory {
		return sdk.Stateless(func(in sdk.Input) float64 { return in.DY })
	},
	"normalises": func(float64) sdk.Factory {
		return sdk.Stateless(func(in sdk.Input) float64 { return in.Bloch().X / in.Bloch().Length() })
	},
	"divides": func(scale float64) sdk.Factory { return sdk.Stateless(func(sdk.Input) float64 { return 1 / scale }) },
	"slow": func(float64) sdk.Factory {
		return sdk.Stateless(func(sdk.Input) float64 { time.Sleep(time.Millisecond); return 0 })
	},
	"hangs": func(float64) sdk.Factory {
		return sdk.Stateless(func(sdk.Input) float64 { time.Sleep(time.Hour); return 0 })
	},
	"crashes": func(float64) sdk.Factory { panic("unfinished") },
}

func TestMain(m *testing.M) {
	if len(os.Args) == 3 && os.Args[1] == host.BundledCommand {
		sdk.Serve(sdk.Plugin{
			Params: []sdk.Param{sdk.Float("scale", 1, "").Range(0, 2)},
			Prepare: func(_ context.Context, s *sdk.Setup) (sdk.Factory, error) {
				return laws[os.Args[2]](s.Float("scale")), nil
			},
		})
	}
	os.Exit(m.Run())
}

func TestEachFlawFailsItsOwnCheck(t *testing.T) {
	for _, c := range []struct {
		law, check, says string
		settings         []string
	}{
		{"sound", "", "", nil},
		{"remembers", "fresh state", "inside its factory", nil},
		{"shares", "fresh state", "inside its factory", nil},
		{"wild", "bounds", "beyond the limits -10 and 10", nil},
		{"trusts-dy", "steps", "answered NaN at step 1", nil},
		{"normalises", "bounds", "given the state [0, 0, 0]", nil},
		{"divides", "parameters", "with scale = 0", nil},
		{"slow", "latency", "allows 500µs", []string{"model.unit=s", "model.dt=0.001", "device.url=scpi://127.0.0.1:1"}},
		{"hangs", "steps", "no answer to step 1", nil},
		{"crashes", "prepare", "its process ended", nil},
	} {
		t.Run(c.law, func(t *testing.T) {
			e, err := experiment.Load("demo", append(c.settings, "cost.steps=50", "controller.name="+c.law)...)
			if err != nil {
				t.Fatal(err)
			}
			checker := Checker{Host: host.Host{Bundled: []string{c.law}}, Experiment: e, Timeout: time.Minute}
			if c.law == "hangs" {
				checker.Timeout = 50 * time.Millisecond
			}
			report, err := checker.Check(t.Context())
			if err != nil || report.OK != (c.check == "") {
				t.Fatalf("got %+v, %v", report, err)
			}
			failed := slices.DeleteFunc(report.Checks, func(r Result) bool { return r.OK })
			if !report.OK && (len(failed) != 1 || failed[0].Name != c.check || !strings.Contains(failed[0].Detail, c.says)) {
				t.Errorf("%+v failed, want only %s, with %q", failed, c.check, c.says)
			}
			if c.law == "crashes" && !slices.Contains(report.Log, "panic: unfinished") {
				t.Errorf("the log is %q", report.Log)
			}
		})
	}
}
