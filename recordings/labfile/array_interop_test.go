//go:build interop

package labfile_test

import (
	"cmp"
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/qconsole/qconsole/recordings/labfile/internal/variable/variabletest"
)

// saveArrays saves 20 × 3 values in every way that NumPy has, and prints what it
// makes of each file as float64.
const saveArrays = `
import itertools, json, numpy
from numpy.lib import format

random, want = numpy.random.default_rng(1), {}
for code, endian, order in itertools.product("?bBhHiIlLefdgFDG", "<>", "CF"):
    dtype = numpy.dtype(code)
    if dtype.kind in "iu":
        a = random.integers(numpy.iinfo(dtype).min, numpy.iinfo(dtype).max, (20, 3), dtype, endpoint=True)
    elif dtype.kind == "b":
        a = random.random((20, 3)) < 0.5
    else:
        a = random.normal(size=(20, 3)).astype(dtype) / 3 + (7j if dtype.kind == "c" else 0)
    a = a.astype(dtype.newbyteorder(endian), order=order)
    name = f"{len(want)}-{dtype.name}-{order}"
    numpy.savez(name + "-stored.npz", trace=a, remarks={"pickled": True})
    numpy.savez_compressed(name + "-packed.npz", trace=a)
    for version in 1, 2, 3:
        with open(f"{name}-v{version}.npy", "wb") as file:
            format.write_array(file, a, (version, 0))
    for end in "stored.npz", "packed.npz", "v1.npy", "v2.npy", "v3.npy":
        want[f"{name}-{end}"] = a.real.astype(float)[:, 1].tolist()

rows = numpy.zeros(5, numpy.dtype([("on", "?"), ("dy", ">f4"), ("label", "U3")], align=True))
rows["dy"] = random.normal(size=5)
numpy.save("aligned.npy", rows)
numpy.savetxt("plain.txt", a.real.astype(float), header="a b c")
want["aligned.npy"], want["plain.txt"] = rows["dy"].tolist(), a.real.astype(float)[:, 1].tolist()
print(json.dumps(want))
`

func TestInteropReadsWhatNumPySaves(t *testing.T) {
	python := exec.CommandContext(t.Context(), cmp.Or(os.Getenv("PYTHON"), "/usr/bin/python3"), "-c", saveArrays)
	python.Dir, python.Stderr = t.TempDir(), t.Output()
	out, err := python.Output()
	var files map[string][]float64
	if err = cmp.Or(err, json.Unmarshal(out, &files)); err != nil || len(files) != 16*2*2*5+2 {
		t.Fatalf("%d files: %v", len(files), err)
	}
	e := analog(t)
	for name, want := range files {
		t.Run(name, func(t *testing.T) {
			readFile(t, filepath.Join(python.Dir, name), e, options{Column: "2"}).dy(want...)
		})
	}
}

func TestInteropReadsWhatLabsSave(t *testing.T) {
	folder, _ := variabletest.Python(t, "CONDA_PYTHON")
	checkArrayFiles(t, folder)
}

// The values are those in the folder's README, which come from h5py, SciPy and the instruments.
func TestInteropRealFiles(t *testing.T) {
	for _, c := range []struct {
		name                  string
		o                     options
		samples               int64
		interval, first, last float64
	}{
		{"rigol_ds1054z.csv", options{}, 1200, 5e-10, 3.28, 4.08},
		{"rigol_ds1102e.csv", options{}, 600, 2e-6, -1.28, -1.36},
		{"tek_tds_F0001CH1.CSV", options{}, 2500, 2e-10, -0.08, 4.96},
		{"keysight_scope_0.csv", options{}, 2000, 1e-9, -4.0201005e-4, -2.0100502e-4},
		{"moku_go.csv", options{}, 1024, 1.91872e-4, 0.2979971, 0.3150953},
		{"labview_short.lvm", options{}, 10, 3.90625e-5, 0.914018, 0.680572},
		{"labview_empty_fields.lvm", options{Column: "Dev0/Ai0 1"}, 7, 1e-3, -0.011923, -0.020074},
		{"quantify_time_of_flight.hdf5", options{}, 500, 0, 0.0158524482067298, 0.24893810189647156},
		{"matlab_v7_array.mat", options{Array: "a2x2"}, 2, 0, 1, 4},
		{"matlab_v73_array.mat", options{Array: "a2x2", Axes: "1,time"}, 2, 0, 4, 2},
		{"matlab_v73_complex.mat", options{}, 7, 0, 1, 0},
		{"pyfive_latest.hdf5", options{Array: "group1/subgroup1/dataset3"}, 4, 0, 0, 3},
		{"pyfive_compressed.hdf5", options{Array: "dataset2", Axes: "shot,time"}, 336, 0, 0, 335},
		{"jhdf_chunked_latest.hdf5", options{Array: "float/float64", Axes: "shot,time"}, 35, 0, 0, 34},
	} {
		t.Run(c.name, func(t *testing.T) {
			info, _ := describe(t, filepath.Join("../../../shared/lab-files", c.name), c.o)
			near := func(got *float64, want float64) bool {
				return math.Abs(*cmp.Or(got, new(0.0))-want) <= 1e-6*math.Abs(want)
			}
			if info.Samples != c.samples || !near(info.Interval, c.interval) || !near(info.First, c.first) || !near(info.Last, c.last) {
				described, _ := json.Marshal(info)
				t.Errorf("described as %s", described)
			}
		})
	}
}
