//go:build interop

package labfile_test

import (
	"cmp"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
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
