package labfile_test

import (
	"archive/zip"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/recordings/labfile"
)

// FuzzRead checks that any bytes give usable steps or a refusal, never a panic.
func FuzzRead(f *testing.F) {
	plain, timed, counter := analog(f), analog(f, "model.unit=ms"), counting(f, "model.unit=us")
	ways := []struct {
		e *experiment.Experiment
		o options
	}{
		{plain, options{}},
		{timed, options{Scale: "auto"}},
		{timed, options{Shots: true, Scale: "current"}},
		{plain, options{Column: "2", ControlColumn: "1", Separator: "space", Decimal: "comma", Skip: 1}},
		{heterodyne(f), options{Shots: true, Interleaved: 2, Labels: []string{"1"}}},
		{heterodyne(f), options{}},
		{plain, options{Axes: "time,shot", Quadrature: "auto", Missing: "x"}},
		{counter, options{Timestamps: true, Shots: true, BlankShots: true, Duration: 1}},
		{counter, options{}},
		{counter, options{Timestamps: true}},
		{counter, options{Timestamps: true, Shots: true, Duration: 1}},
	}
	seeds := []string{
		"step,t,u,dy,flags,shot\n0,0,,,,1\n1,0.01,2,0.1,reset,1\n2,0.02,,,gap,2\n",
		"# rate = 200 kHz\n\"a\nb\";V\n0,5;1\n1,5;\"\"\n", "\xff\xfe1\x00\r\x000\x00", "time (ns)\n150\n350\n", ",0,1\n0,0.5,0.7\n1,0.1\n",
		floats("2, 2", 0, 1, 1, 0), npy("[('t', '>f2'), ('dy', '<c8'), ('flags', '|S1')]", true, "1,", "12345678901"),
		npz(zip.Store, "dy", floats("2,", 0, 1), "dt", floats("", 1e-5)),
	}
	fixtures, _ := filepath.Glob("testdata/*-*.*")
	trials, _ := filepath.Glob("testdata/trials/*.[cdn]*")
	for _, name := range append(trials, fixtures...) {
		content, err := os.ReadFile(name)
		if err != nil {
			f.Fatal(err)
		}
		seeds = append(seeds, string(content))
	}
	for _, seed := range seeds {
		for way := range ways {
			f.Add([]byte(seed), uint8(way))
		}
	}

	path := filepath.Join(f.TempDir(), "record")
	f.Fuzz(func(t *testing.T, content []byte, choice uint8) {
		way := ways[int(choice)%len(ways)]
		if err := os.WriteFile(path, content, 0o644); err != nil {
			t.Fatal(err)
		}
		info, describing := labfile.Describe(t.Context(), path, way.o)
		_, controlling := labfile.Controls(t.Context(), path, way.o)
		steps, reading := countUsableSteps(t, path, way.e, way.o)
		for _, err := range []error{describing, controlling, reading} {
			if err != nil && !errors.Is(err, io.EOF) && !fault.IsInput(err) {
				t.Errorf("not blamed on the input: %v", err)
			}
		}
		if way.e == plain && describing == nil && errors.Is(reading, io.EOF) && info.Samples != steps {
			t.Errorf("described as %d samples, but read as %d", info.Samples, steps)
		}
	})
}

func countUsableSteps(t *testing.T, path string, e *experiment.Experiment, o options) (steps int64, err error) {
	record, err := labfile.Open(t.Context(), path, e, o)
	if err != nil {
		return 0, err
	}
	defer record.Close()
	for ; steps < 10_000; steps++ { // one late photon can stand for a thousand million
		step, err := record.Next()
		if err != nil {
			return steps, err
		}
		if math.IsNaN(step.U) || math.IsInf(step.U, 0) || math.IsInf(step.DY, 0) {
			t.Fatalf("step %d is %+v", steps+1, step)
		}
	}
	return steps, nil
}
