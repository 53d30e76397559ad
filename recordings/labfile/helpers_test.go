package labfile_test

import (
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
	"github.com/qconsole/qconsole/recordings/labfile"
)

type options = labfile.Options

var nan = math.NaN()

func write(t testing.TB, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "record")
	if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

// analog is an experiment that takes any reading, with a step of 0.01.
func analog(t testing.TB, settings ...string) *experiment.Experiment {
	return vectors.Experiment(t, "controlled", append([]string{"detector.kind=analog", "model.dt=0.01"}, settings...)...)
}

// counting is an experiment with a photon counter, and a step of 0.1.
func counting(t testing.TB, settings ...string) *experiment.Experiment {
	return vectors.Experiment(t, "emission", append([]string{"model.dt=0.1"}, settings...)...)
}

// outcome is all that came of reading a record through.
type outcome struct {
	t     testing.TB
	all   []labfile.Frame
	steps []labfile.Step // their first control and sample
	notes string
	err   error
}

func read(t testing.TB, content string, e *experiment.Experiment, o options) outcome {
	return readFile(t, write(t, content), e, o)
}

func readFile(t testing.TB, path string, e *experiment.Experiment, o options) (out outcome) {
	out.t = t
	o.Note = func(note string) { out.notes += note + "\n" }
	record, err := labfile.Open(t.Context(), path, e, o)
	if out.err = err; err != nil {
		return out
	}
	defer record.Close()
	for {
		f, err := record.NextFrame()
		if errors.Is(err, io.EOF) {
			return out
		} else if out.err = err; err != nil {
			return out
		}
		kept := *f
		kept.U, kept.Samples, kept.Labels = slices.Clone(f.U), slices.Clone(f.Samples), slices.Clone(f.Labels)
		out.all = append(out.all, kept)
		out.steps = append(out.steps, labfile.Step{U: f.U[0], DY: f.Samples[0], Reset: f.Reset, Shot: f.Shot})
	}
}

func (o outcome) holds(name string, part func(labfile.Step) float64, want []float64) outcome {
	o.t.Helper()
	var got []float64
	for _, step := range o.steps {
		got = append(got, part(step))
	}
	near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-14*math.Abs(b) || math.IsNaN(a) && math.IsNaN(b) }
	if o.err != nil || !slices.EqualFunc(got, want, near) {
		o.t.Errorf("%s is %v, want %v; error: %v\n%s", name, got[:min(len(got), 20)], want[:min(len(want), 20)], o.err, o.notes)
	}
	return o
}

func (o outcome) dy(want ...float64) outcome {
	o.t.Helper()
	return o.holds("dy", func(s labfile.Step) float64 { return s.DY }, want)
}

func (o outcome) u(want ...float64) outcome {
	o.t.Helper()
	return o.holds("u", func(s labfile.Step) float64 { return s.U }, want)
}

// shots checks each step's shot, and that the atom is reset just where one starts.
func (o outcome) shots(want ...float64) outcome {
	o.t.Helper()
	for i, step := range o.steps {
		if starts := i == 0 || step.Shot != o.steps[i-1].Shot; step.Reset != starts {
			o.t.Errorf("step %d is %+v", i+1, step)
		}
	}
	return o.holds("the shot", func(s labfile.Step) float64 { return float64(s.Shot) }, want)
}

func (o outcome) says(phrases ...string) outcome {
	o.t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(o.notes, phrase) {
			o.t.Errorf("no %q in the notes:\n%s", phrase, o.notes)
		}
	}
	return o
}

func (o outcome) warnsOfNothing() outcome {
	o.t.Helper()
	if strings.Contains(o.notes, "warning") {
		o.t.Errorf("a needless warning:\n%s", o.notes)
	}
	return o
}

func (o outcome) fails(phrases ...string) {
	o.t.Helper()
	wantRefusal(o.t, o.err, phrases...)
}

func wantRefusal(t testing.TB, err error, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !fault.IsInput(err) || !strings.Contains(err.Error(), phrase) {
			t.Errorf("got the error %.300v, want one about the input with %q", err, phrase)
		}
	}
}
