package labfile_test

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/internal/testkit/vectors"
	"github.com/qconsole/qconsole/recordings/labfile"
)

// The files in testdata/trials hold one simulated record in the layouts of public
// data sets. plain_iq.csv spells its values out.

func trial(name string) string { return filepath.Join("testdata", "trials", name) }

func describe(t *testing.T, path string, o options) (info *labfile.Info, notes string) {
	t.Helper()
	o.Note = func(note string) { notes += note + "\n" }
	info, err := labfile.Describe(t.Context(), path, o)
	if err != nil {
		t.Fatal(err)
	}
	return info, notes
}

func TestOneRecordInManyLayouts(t *testing.T) {
	rabi, iq := vectors.Experiment(t, trial("rabi.toml")), vectors.Experiment(t, trial("iq.toml"))
	var plain, both []string
	for _, row := range vectors.Rows(t, trial("plain_iq.csv")) {
		plain = append(plain, fmt.Sprintf("%g: [0] [%.6g]", row["shot"], row["out_i"]))
		both = append(both, fmt.Sprintf("%g: [0] [%.6g %.6g]", row["shot"], row["out_i"], row["out_q"]))
	}
	for _, c := range []struct {
		name, note string
		o          options
		hasQ       bool
	}{
		{"plain.npy", "", options{Shots: true}, false},
		{"plain_iq.csv", "", options{}, true},
		{"plain_iq.csv", "", options{Shots: true, Column: "out_i"}, true},
		{"complex.npy", "imaginary part is unused", options{Shots: true}, true},
		{"complex_current.npy", "", options{Shots: true, Scale: "current"}, false},
		{"last_axis.npy", "", options{Axes: "shot,time,channel"}, true},
		{"last_axis.npy", "", options{Axes: "shot,time,0"}, false},
		{"transposed.npy", "", options{Axes: "time,shot"}, false},
		{"interleaved.txt", "", options{Shots: true, Interleaved: 2}, true},
		{"with_times.npz", "interval: 2e-08 s", options{Shots: true}, false},
		{"labelled.csv", `"label", is no sample`, options{Shots: true}, false},
		{"segments.csv", "the time starts again", options{}, false},
		{"segments.csv", "the time starts again", options{Shots: true}, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			readFile(t, trial(c.name), rabi, c.o).frames(plain...).says(c.note).warnsOfNothing()
			if c.hasQ {
				readFile(t, trial(c.name), iq, c.o).frames(both...).warnsOfNothing()
			}
			if info, _ := describe(t, trial(c.name), c.o); info.Shots != 6 || info.Samples != 120 {
				t.Errorf("described as %+v", info)
			}
		})
	}
	readFile(t, trial("last_axis.npy"), rabi, options{Shots: true}).fails("6 × 20 × 2", "--axes shot,time,channel")
	if joined := readFile(t, trial("segments.csv"), rabi, options{Interval: "20ns"}); len(joined.all) != 120 || joined.all[20].Reset {
		t.Errorf("--interval gave %d steps: %v", len(joined.all), joined.err)
	}
}

func TestItsFirstShotInManyLayouts(t *testing.T) {
	rabi := vectors.Experiment(t, trial("rabi.toml"))
	var want, q []float64
	for _, row := range vectors.Rows(t, trial("plain_iq.csv"))[:20] {
		want, q = append(want, row["out_i"]), append(q, row["out_q"])
	}
	readFile(t, trial("complex_text.csv"), rabi, options{}).dy(want...).says("imaginary part is unused")
	readFile(t, trial("complex_text.csv"), rabi, options{Column: "imag"}).dy(q...)
	readFile(t, trial("units_in_cells.csv"), rabi, options{}).dy(want...).says(`"CH1" in V`)
	readFile(t, trial("footer.csv"), rabi, options{}).dy(want...).says("footer, from line 23")
	readFile(t, trial("dated.csv"), rabi, options{}).dy(want...).says("warning: the interval is 0.005 s")
	if info, _ := describe(t, trial("dated.csv"), options{}); info.Interval == nil || *info.Interval != 0.005 {
		t.Errorf("described as %+v", info)
	}
	lost := slices.Clone(want)
	lost[7], lost[8] = math.NaN(), math.NaN()
	readFile(t, trial("lost_samples.dat"), rabi, options{}).dy(lost...).says("-9999", "--missing")
	lost[7], lost[8] = -9999, -9999
	readFile(t, trial("lost_samples.dat"), rabi, options{Missing: "none"}).dy(lost...)
}

func TestClicksInManyLayouts(t *testing.T) {
	one := counting(t, "model.unit=us", "model.dt=2")
	two := parse(t, `
model = {dt = 2, unit = "us"}
channel.left = {kind = "counting", L = "sm"}
channel.right = {kind = "counting", L = "sm"}`)
	tagged, stamps := trial("two_detectors.csv"), options{Timestamps: true}
	readFile(t, trial("bad_first_cell.csv"), one, stamps).fails("line 2", "#VALUE!")
	readFile(t, tagged, two, stamps).frames("[0] [1 1]", "[0] [0 0]", "[0] [1 1]", "[0] [0 0]", "[0] [1 0]")
	readFile(t, tagged, two, options{Timestamps: true, Channel: "right=1,left=3"}).frames("[0] [0 1]", "[0] [0 0]", "[0] [0 1]", "[0] [0 0]", "[0] [0 1]")
	readFile(t, tagged, one, stamps).dy(1, 0, 1, 0, 1).says("every row counts", "--channel")
	readFile(t, tagged, one, options{Timestamps: true, Channel: "2"}).dy(1, 0, 1)
	read(t, "channel\n1\n2\n", one, stamps).fails("no column of numbers is left for the arrival times")
	read(t, "ch,t_us\n1,1\n2,2\n3,3\n", two, stamps).fails("--channel left=1,right=2")
	read(t, "t_us,detector\n1,A\n3,B\n", two, options{Timestamps: true, Channel: "b,a"}).frames("[0] [0 1]", "[0] [1 0]")
	if info, _ := describe(t, tagged, options{Timestamps: true, Channel: "2"}); info.Samples != 2 {
		t.Errorf("described as %+v", info)
	}

	one = counting(t, "model.dt=1")
	readFile(t, trial("bits.txt"), one, options{Shots: true}).dy(0, 1, 1, 1, 0, 1, 0, 0, 0, 0, 1, 0).shots(1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 4)
	readFile(t, trial("bits.txt"), one, options{}).fails("strings of bits", "--shots")
	read(t, "0110\n", one, options{}).dy(0, 1, 1, 0)
	readFile(t, trial("counts.csv"), one, options{Shots: true}).dy(0, 1, 0, 1, 0, 1, 0, 0, 0, 1).says("more than one photon")

	o := options{Shots: true, Timestamps: true, Duration: 3}
	readFile(t, trial("blank_shot.csv"), one, o).dy(1, 1, 0, 0, 0, 1).says("--blank-shots")
	if info, notes := describe(t, trial("blank_shot.csv"), o); info.Shots != 2 || !slices.Contains(strings.Fields(notes), "--blank-shots") {
		t.Errorf("described as %+v\n%s", info, notes)
	}
	o.BlankShots = true
	readFile(t, trial("blank_shot.csv"), one, o).dy(1, 1, 0, 0, 0, 0, 0, 0, 1).shots(1, 1, 1, 2, 2, 2, 3, 3, 3).warnsOfNothing()
	read(t, "\n0.5,2.5\n,\n", one, o).dy(0, 0, 0, 1, 0, 1, 0, 0, 0)
	if info, _ := describe(t, trial("blank_shot.csv"), o); info.Shots != 3 {
		t.Errorf("described as %+v", info)
	}
}
