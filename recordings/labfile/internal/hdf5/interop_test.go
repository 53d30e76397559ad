//go:build interop

package hdf5_test

import (
	"fmt"
	"path/filepath"
	"testing"

	"github.com/qconsole/qconsole/recordings/labfile/internal/hdf5"
	"github.com/qconsole/qconsole/recordings/labfile/internal/variable/variabletest"
)

func TestInteropWithPython(t *testing.T) {
	for name, c := range map[string]struct {
		python string
		args   []string
		files  int
	}{
		"random files of Debian's h5py":      {"PYTHON", []string{"random_files", "1", "12"}, 12},
		"random files of conda-forge's h5py": {"CONDA_PYTHON", []string{"random_files", "2", "12"}, 12},
		"large structures":                   {"PYTHON", []string{"large"}, 2},
		"unusual settings":                   {"PYTHON", []string{"unusual"}, 5},
		"xarray and netCDF4":                 {"CONDA_PYTHON", []string{"netcdf"}, 4},
		"real files":                         {"PYTHON", append([]string{"copies"}, variabletest.LabFiles("*.hdf5")...), 5},
	} {
		t.Run(name, func(t *testing.T) {
			folder, _ := variabletest.Python(t, c.python, c.args...)
			variabletest.CheckFolder(t, hdf5.Open, folder, c.files)
		})
	}
}

// BenchmarkBesideH5py reads 4096 × 4096 float32 values as float64, 64 rows or columns at
// a time. h5py does the same, with a chunk cache as large as ours.
func BenchmarkBesideH5py(b *testing.B) {
	for _, storage := range []string{"contiguous", "chunked", "gzip", "gzip-shuffle", "lzf"} {
		for axis, name := range []string{"rows", "columns"} {
			b.Run(storage+"/"+name, func(b *testing.B) {
				folder, seconds := variabletest.Python(b, "PYTHON", "timed", storage, fmt.Sprint(axis == 1))
				variabletest.Race(b, hdf5.Open, filepath.Join(folder, "shots.h5"), axis, seconds)
			})
		}
	}
}
