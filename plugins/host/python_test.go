//go:build interop

package host_test

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/plugins/host"
)

// python returns a plugin that runs a script with $PYTHON. It does not exec, so
// Python is out of the parent-death signal's reach.
func python(t *testing.T, script string) string {
	path := filepath.Join(t.TempDir(), "qconsole-rogue")
	here, err := os.Getwd()
	must(t, err)
	must(t, os.WriteFile(path, fmt.Appendf(nil, "#!/bin/sh\nPYTHONPATH='%s/../sdk/python' '%s' -B '%[1]s/%[3]s'\nexit\n",
		here, cmp.Or(os.Getenv("PYTHON"), "/usr/bin/python3"), script), 0o755))
	return path
}

func TestInteropPythonSeesWhatTheHostSends(t *testing.T) {
	c := start(t, host.Host{}, load(t, python(t, "testdata/rogue.py"), "controller.preparing=tells", "controller.table=/data.csv", "model.dt=0.01"))
	info := c.Info()
	if want := "[True, Bloch(x=0.0, y=0.6, z=0.8), 'sin(t)', '/data.csv', None, 0.01, 'homodyne', -0.25, -1.0]"; info.Note != want {
		t.Errorf("it was told %s, want %s", info.Note, want)
	}
	if *info.Target != (quantum.Bloch{Y: 0.6, Z: 0.8}) || info.Declared[1].Accepts() != "a whole number of at least 1" {
		t.Errorf("it described itself as %+v", info)
	}

	paths := []host.Path{
		{State: quantum.Bloch{X: 0.125, Y: 0.25, Z: 0.5}.State(), DY: 1, U: 2},
		{State: quantum.Bloch{X: -0.5, Y: -0.125, Z: -0.25}.State(), DY: 3, U: 4},
	}
	echoes := [][]float64{{0.125, -0.5}, {0.25, -0.125}, {0.5, -0.25}, {1, 3}, {2, 4}, {0.05, 0.05}}
	for range 20 { // all open at once, as an ensemble's are
		channel, err := c.Open(2)
		must(t, err)
		defer channel.Close()
		for i := range 2 * len(echoes) {
			step, got := i%len(echoes), make([]float64, 2)
			channel.Send(int64(step+1), step == 0, paths)
			if must(t, channel.Receive(got, patient)); !slices.Equal(got, echoes[step]) {
				t.Fatalf("step %d echoed %v, want %v", step+1, got, echoes[step])
			}
		}
	}
}

func TestInteropPythonFaults(t *testing.T) {
	rogue := python(t, "testdata/rogue.py")
	for kind, says := range map[string]string{"raises": "ZeroDivisionError", "exits": "SystemExit", "forgets": "the law returned None"} {
		t.Run(kind, func(t *testing.T) {
			r := run(t, host.Host{}, load(t, rogue, "controller.fault="+kind))
			alarm := r.until("the alarm has its log", logged).Alarms[0]
			r.checkOutputs()
			if alarm.Step != 19 || !strings.Contains(alarm.Text, says) || !strings.Contains(alarm.Log[len(alarm.Log)-1], says) {
				t.Errorf("the alarm is %+v, want %q at step 20", alarm, says)
			}
			if kind == "forgets" && !slices.Equal(alarm.Log[:2], []string{"last words", "from a C library"}) {
				t.Errorf("its prints are not in the log: %q", alarm.Log)
			}
		})
	}
}

func TestInteropPythonPreparation(t *testing.T) {
	rogue := python(t, "testdata/rogue.py")
	r := run(t, host.Host{}, load(t, "off"))
	for preparing, says := range map[string]string{"refuses": "the model does not suit", "crashes": "KeyError('ideas')", "forgets": "return a factory"} {
		err := r.do(engine.Swap, rogue, params{"preparing": preparing})
		if wantError(t, err, says); fault.IsInput(err) != (preparing == "refuses") {
			t.Errorf("%v is blamed on the wrong party", err)
		}
	}
	swap := r.later(engine.Swap, rogue, params{"preparing": "waits"})
	pid := r.preparing()
	must(t, r.do(engine.Cancel, "", nil))
	wantError(t, <-swap, "cancelled")
	eventually(t, "its process is gone", func() bool { return gone(pid) })
}

func TestInteropPythonExitsWithItsHost(t *testing.T) {
	rogue := python(t, "testdata/rogue.py")
	h := startHost(t, "controller.name="+rogue)
	pid := h.line()
	if pid == "" || gone(pid) {
		t.Fatal("it did not start")
	}
	must(t, h.Process.Kill())
	eventually(t, "the plugin is gone", func() bool { return gone(pid) })

	if out, err := exec.Command(rogue).CombinedOutput(); err == nil || !strings.Contains(string(out), "is a controller plugin") {
		t.Errorf("run by hand, it gave %v: %s", err, out)
	}
}

func TestInteropHistoryExampleSteersByTheRecordAlone(t *testing.T) {
	example := python(t, "../../examples/history/history.py")
	r := run(t, host.Host{}, load(t, example), func(c *engine.Config) { c.Rate, c.Steps = 0, 6000 })
	<-r.Done()
	meanZ := 0.0
	for _, step := range r.steps {
		meanZ += step.PlantZ / 6000
	}
	if meanZ < 0.5 { // left alone, the atom stays at −1
		t.Errorf("mean z = %v", meanZ)
	}

	blind, in := start(t, host.Host{}, load(t, example)), engine.Input{DY: math.NaN(), Fresh: true}
	for _, step := range r.steps[:1500] {
		in.Step = step.N
		if u, err := blind.Step(in, patient); err != nil || u != step.U {
			t.Fatalf("without the filter's state, step %d gives %v, %v; want %v", step.N, u, err, step.U)
		}
		in = engine.Input{DY: step.DY}
	}
}

func TestInteropPythonLawForAnySystem(t *testing.T) {
	echo := python(t, "testdata/echo.py")
	checkEchoes(t, host.Host{}, echo)

	e := loadVector(t, "feedback/bell.toml", echo, "controller.own=q1.sz", "controller.watch=fidelity", "controller.lazy=true")
	filter, err := quantum.NewPropagator(e.System, 1)
	must(t, err)
	in := engine.VectorInput{Step: 1, Fresh: true, State: &filter.Paths, Samples: []float64{0}, U: []float64{0, 0}}
	wantError(t, start(t, host.Host{}, e).StepAll(&in, make([]float64, 2), patient), "a real number for each of u1, u2")
}

// The script holds the model to matrices of its own, and refuses it if they differ.
func TestInteropPythonIsGivenTheModel(t *testing.T) {
	e := loadVector(t, "feedback/photon-box.toml", python(t, "testdata/model.py"), "model.H=u^2*n", `controller.waves=["t", "2*t"]`)
	if note := start(t, host.Host{}, e).Info().Note; note != "['t', '2*t']" {
		t.Errorf("its note is %q", note)
	}
}

func TestInteropPythonImportsNoLibraryUntilItIsNeeded(t *testing.T) {
	probe := exec.Command(cmp.Or(os.Getenv("PYTHON"), "/usr/bin/python3"), "-B", "-c",
		"import sys, qconsole; print([m for m in ('grpc', 'google.protobuf', 'numpy') if m in sys.modules])")
	probe.Dir = "../sdk/python"
	if out, err := probe.CombinedOutput(); err != nil || string(out) != "[]\n" {
		t.Errorf("got %s, %v", out, err)
	}
}
