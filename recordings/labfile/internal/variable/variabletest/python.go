package variabletest

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// Python runs a reader's testdata/write.py in a new folder, which it returns with the
// script's output. The interpreter is the one that the named environment variable gives.
func Python(t testing.TB, interpreter string, args ...string) (folder, output string) {
	t.Helper()
	python := os.Getenv(interpreter)
	if interpreter == "PYTHON" {
		python = cmp.Or(python, "/usr/bin/python3")
	}
	if python == "" {
		t.Fatalf("set %s to a Python with the packages in .ci/conda-packages", interpreter)
	}
	script, _ := filepath.Abs("testdata/write.py")
	library, _ := filepath.Abs("../variable/variabletest/testdata")
	cmd := exec.Command(python, append([]string{"-B", script}, args...)...)
	cmd.Dir, cmd.Env = t.TempDir(), append(os.Environ(), "PYTHONPATH="+library)
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %v\n%s", cmd, err, out)
	}
	return cmd.Dir, string(out)
}

// LabFiles returns the real files that match a pattern.
func LabFiles(pattern string) []string {
	folder, _ := filepath.Abs("../../../../../shared/lab-files")
	paths, _ := filepath.Glob(filepath.Join(folder, pattern))
	return paths
}

// Race reads the matrix "shots" in blocks of 64 along an axis, and reports its speed
// relative to a program that took so many seconds.
func Race(b *testing.B, open Opener, path string, axis int, seconds string) {
	theirs, err := strconv.ParseFloat(strings.TrimSpace(seconds), 64)
	if err != nil {
		b.Fatal(err)
	}
	for b.Loop() {
		f := Open(b, open, path)
		v := f.Find("shots")
		block := variable.Block{Start: []int64{0, 0}, Count: slices.Clone(v.Shape)}
		block.Count[axis] = 64
		values := make([]float64, 64*v.Shape[1-axis])
		for ; block.Start[axis] < v.Shape[axis]; block.Start[axis] += 64 {
			if err := v.Read(block, values, nil); err != nil {
				b.Fatal(err)
			}
		}
		f.Close()
	}
	b.ReportMetric(theirs*float64(b.N)/b.Elapsed().Seconds(), "×their-speed")
}
