package labfile_test

import (
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
	"github.com/qconsole/qconsole/recordings/labfile"
)

func parse(t testing.TB, source string, settings ...string) *experiment.Experiment {
	t.Helper()
	e, err := experiment.Parse("test", source, settings...)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

// mixed has the controls ux and uy, and the inputs out_i, out_q and side, a counter.
func mixed(t testing.TB, settings ...string) *experiment.Experiment {
	return parse(t, `
model = {dt = 0.01, H = "ux*sx + uy*sy"}
control = {ux = {max = 9}, uy = {max = 9}}
channel.out = {kind = "heterodyne", L = "sm"}
channel.side = {kind = "counting", L = "sm"}`, settings...)
}

// frames checks a whole record, written as "shot: controls samples labels" for each step.
func (o outcome) frames(want ...string) outcome {
	o.t.Helper()
	var got []string
	for _, f := range o.all {
		frame := fmt.Sprintf("%.6g %.6g", f.U, f.Samples)
		if f.Shot > 0 {
			frame = fmt.Sprint(f.Shot, ": ", frame)
		}
		if len(f.Labels) > 0 {
			frame += fmt.Sprint(" ", f.Labels)
		}
		got = append(got, frame)
	}
	if o.err != nil || !slices.Equal(got, want) {
		o.t.Errorf("got %q, want %q; error: %v\n%s", got, want, o.err, o.notes)
	}
	return o
}

func TestEverySystemsRecordReads(t *testing.T) {
	for _, folder := range vectors.Cases(t, "systems") {
		name, path := filepath.Base(folder), filepath.Join(folder, "record.csv")
		e := vectors.Experiment(t, filepath.Join(folder, "experiment.toml"))
		got, rows := readFile(t, path, e, options{}), vectors.Rows(t, path)
		if got.err != nil || len(got.all) != len(rows) {
			t.Fatalf("%s: %d steps of %d: %v", name, len(got.all), len(rows), got.err)
		}
		for l, f := range got.all {
			values := slices.Concat(f.U, f.Samples)
			for i, column := range slices.Concat(e.OutputNames(), e.InputNames()) {
				if want := rows[l][column]; values[i] != want && !math.IsNaN(values[i]) {
					t.Fatalf("%s, step %d: %s is %g, want %g", name, l+1, column, values[i], want)
				} else if math.IsNaN(values[i]) != math.IsNaN(want) && !strings.Contains(column, "_") {
					t.Fatalf("%s, step %d: %s is missing", name, l+1, column)
				}
			}
		}
	}
}

func TestSeveralColumns(t *testing.T) {
	e := mixed(t)
	const scope = "t,CH1,CH2,CH3,CH4\n0,2,3,1,7\n1,4,,0,8\n"
	read(t, "side,uy,OUT_Q,out_i\n1,5,3,2\n", e, options{}).frames("[0 5] [2 3 1]").says("ux = 0")
	read(t, scope, e, options{}).frames("[0 0] [2 3 1]", "[0 0] [NaN NaN 0]").says(`out_q from column 3 "CH2"`)
	read(t, scope, e, options{Column: "out_q=CH1,out_i=CH4,side=ch3"}).frames("[0 0] [7 2 1]", "[0 0] [8 4 0]")
	read(t, scope, e, options{Column: "CH4,CH1,4", ControlColumn: "uy=CH4"}).frames("[0 7] [7 2 1]", "[0 8] [8 4 0]")
	read(t, scope, e, options{Column: "ux=CH1,side=CH3"}).frames("[2 0] [3 7 1]", "[4 0] [NaN NaN 0]")
	read(t, scope, e, options{Column: "out=CH1"}).fails("NAME=COLUMN", "out_i, out_q, side")
	read(t, "out_i,out_q,x\n1,2,0\n", e, options{}).fails("--column side=COLUMN")
	read(t, "a,b\n1,2\n", e, options{}).fails("no column is left for side")
}

func TestACalibrationForEachColumn(t *testing.T) {
	e, content := mixed(t, "device.input_offset=[1,2,0]", "device.input_scale=[3,4,1]"), "a,b,c\n2,5,1\n"
	read(t, content, e, options{Offset: 1, Scale: "2"}).frames("[0 0] [2 8 1]")
	read(t, content, e, options{Offsets: []float64{1, 2, 1}, Scale: "2,current,1"}).frames("[0 0] [2 0.03 0]")
	read(t, content, e, options{}).says("--scale device")
	read(t, content, e, options{Scale: "device"}).frames("[0 0] [3 12 1]")
	read(t, content, e, options{Scale: "device", Raw: true}).frames("[0 0] [2 5 1]")
	read(t, content, e, options{Scale: "1,2"}).fails("--scale has 2 values", "out_i, out_q, side")
}

func TestOutcomesByName(t *testing.T) {
	e := parse(t, `
model.dt = 1
channel.probe = {kind = "outcomes", kraus = ["sp*sm", "sm*sp"], outcomes = ["bright", "dark"]}`)
	read(t, "u,probe\n1,dark\n2,bright\n3,\n4,1\n", e, options{}).frames("[1] [1]", "[2] [0]", "[3] [NaN]", "[4] [1]")
	read(t, "u,probe\n1,dark\n2,brigt\n", e, options{}).fails("line 3", `did you mean "bright"`)
	read(t, "probe\n1\n2\n", e, options{}).fails("line 3", "from 0 to 1")
}

func TestLabelsAreNoSamples(t *testing.T) {
	e, labels := analog(t), []string{"basis", "found"}
	read(t, "found,basis,a,b\n-1,x,0.5,2\n1,z,3,4\n", e, options{Shots: true, Labels: labels}).frames(
		"1: [0] [0.5] [{NaN x} {-1 -1}]", "1: [0] [2] [{NaN x} {-1 -1}]", "2: [0] [3] [{NaN z} {1 1}]", "2: [0] [4] [{NaN z} {1 1}]")
	read(t, "shot,found,basis,V\n1,,x,0.5\n1,1,,2\n2,,y,3\n", e, options{Labels: labels}).frames(
		"1: [0] [0.5] [{NaN x} {NaN }]", "1: [0] [2] [{NaN x} {1 1}]", "2: [0] [3] [{NaN y} {NaN }]")
	read(t, "a,b\n1,2\n", e, options{Labels: labels}).fails("basis", "1 a, 2 b")
}

func TestControlTable(t *testing.T) {
	for _, content := range []string{"uy,dy,ux\n2,0,1\n4,0,3\n", "t,a,b\n0,1,2\n1,3,4\n"} {
		got, err := labfile.ControlTable(t.Context(), write(t, content), []string{"ux", "uy"}, options{})
		if !slices.Equal(got, []float64{1, 2, 3, 4}) {
			t.Errorf("%q: got %v, %v", content, got, err)
		}
	}
}

func TestFramesOfAnArrayAllocateNothing(t *testing.T) {
	record, err := labfile.Open(t.Context(), write(t, floats("1000, 3", make([]float64, 3000)...)), mixed(t), options{})
	if err != nil {
		t.Fatal(err)
	}
	defer record.Close()
	if n := testing.AllocsPerRun(900, func() { _, err = record.NextFrame() }); n > 0 || errors.Is(err, io.EOF) {
		t.Errorf("%g allocations a step; %v", n, err)
	}
}
