//go:build interop

package mat_test

import (
	"fmt"
	"path/filepath"
	"slices"
	"testing"

	"github.com/qconsole/qconsole/recordings/labfile/internal/mat"
	"github.com/qconsole/qconsole/recordings/labfile/internal/variable/variabletest"
)

func TestInteropWithSciPy(t *testing.T) {
	for name, c := range map[string]struct {
		args  []string
		files int
	}{
		"random files":     {[]string{"random_files", "1", "10"}, 30},
		"MATLAB's samples": {[]string{"from_matlab"}, 60},
		"real files":       {append([]string{"copies"}, variabletest.LabFiles("*.mat")...), 1},
	} {
		t.Run(name, func(t *testing.T) {
			folder, _ := variabletest.Python(t, "PYTHON", c.args...)
			variabletest.CheckFolder(t, mat.Open, folder, c.files)
		})
	}
}

func TestInteropMATLABSavesTheSameInBothVersions(t *testing.T) {
	paths := variabletest.LabFiles("matlab_v7*_array.mat")
	if len(paths) != 2 {
		t.Fatalf("found %q, want two files", paths)
	}
	a, b := variabletest.Open(t, mat.Open, paths[0]), variabletest.Open(t, mat.Open, paths[1])
	if got, _ := numbers(t, a.Find("a2x2")); !slices.Equal(got, []float64{1, 3, 4, 2}) {
		t.Errorf("a2x2 is %v", got)
	}
	for _, v := range b.Variables {
		twin := a.Find(v.Path)
		if !slices.Equal(v.Shape, twin.Shape) || v.Kind != twin.Kind || v.Type != twin.Type {
			t.Errorf("%s is %+v and %+v", v.Path, v, twin)
		} else if v.Kind.IsNumber() && fmt.Sprint(numbers(t, v)) != fmt.Sprint(numbers(t, twin)) {
			t.Errorf("%s differs", v.Path)
		}
	}
}

// BenchmarkBesideSciPy reads 2048 × 4096 doubles a few rows at a time, which crosses the
// order in the file. SciPy loads them whole, and then copies the same rows out.
func BenchmarkBesideSciPy(b *testing.B) {
	for _, compressed := range []bool{false, true} {
		b.Run(fmt.Sprint("compressed=", compressed), func(b *testing.B) {
			folder, seconds := variabletest.Python(b, "PYTHON", "timed", fmt.Sprint(compressed))
			variabletest.Race(b, mat.Open, filepath.Join(folder, "shots.mat"), 0, seconds)
		})
	}
}
