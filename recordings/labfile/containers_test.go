package labfile_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestHDF5AndMATFiles(t *testing.T) { checkArrayFiles(t, filepath.Join("testdata", "arrays")) }

// checkArrayFiles reads what testdata/write.py wrote.
func checkArrayFiles(t *testing.T, folder string) {
	e := heterodyne(t)
	var want []string
	for step := range 12 {
		i := float64(step/4*10+step%4) + 0.5
		want = append(want, fmt.Sprintf("%d: [0] [%g %g]", step/4+1, i, -i))
	}
	for name, o := range map[string]options{
		"complex.h5": {Shots: true},
		"apart.h5":   {Shots: true},
		"fields.h5":  {Shots: true},
		"struct.mat": {Axes: "time,shot"},
	} {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join(folder, name)
			readFile(t, path, e, o).frames(want...).says("interval: 1e-05 s").warnsOfNothing()
			content, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			readFile(t, pipe(t, string(content)), e, o).frames(want...)
		})
	}
	packed := slices.Clone(want)
	packed[1] = "1: [0] [NaN NaN]"
	readFile(t, filepath.Join(folder, "packed.nc"), e, options{}).frames(packed...).says("channel,time,shot by the names", "interval: 1e-05 s")
	readFile(t, filepath.Join(folder, "struct.mat"), e, options{Shots: true}).says("warning", "--axes time,shot")

	runs := filepath.Join(folder, "two-runs.h5")
	readFile(t, runs, analog(t), options{}).fails("first/dy", "second/dy", "--array")
	for _, array := range []string{"second", "/second/dy"} {
		readFile(t, runs, analog(t), options{Array: array}).dy(-0.5, -1.5, -2.5, -3.5).u(-1, -1, -1, -1)
	}

	path := filepath.Join(folder, "complex.h5")
	if got := readFile(t, path, e, options{Shots: true, Labels: []string{"basis", "run/found"}}); got.err != nil || fmt.Sprint(got.all[4].Labels) != "[{NaN y} {-1 }]" {
		t.Errorf("got %+v, %v", got.all, got.err)
	}
	readFile(t, path, e, options{Array: "reserved"}).fails("no values were ever written")
	readFile(t, path, e, options{Array: "run/iqq"}).fails(`did you mean "run/iq"`)
	info, _ := describe(t, path, options{Shots: true})
	listing := fmt.Sprint(info.Arrays)
	if info.Format != "hdf5" || info.Unit != "mV" || !strings.Contains(listing, "{run/iq [3 4] complex128 mV }") || strings.Contains(listing, "\x1b") {
		t.Errorf("described as %+v", info)
	}
}
