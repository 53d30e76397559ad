// Package vectors gives tests the independently computed expected values
// under testdata/vectors.
package vectors

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"testing"

	"github.com/qconsole/qconsole/engine/experiment"
)

// Path returns the path of a file or folder of vectors.
func Path(parts ...string) string {
	_, here, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(here), "../../../testdata/vectors", filepath.Join(parts...))
}

// Cases returns the folders of one group, such as "filter".
func Cases(t testing.TB, group string) []string {
	t.Helper()
	files, _ := filepath.Glob(Path(group, "*", "experiment.toml"))
	if len(files) == 0 {
		t.Fatalf("no vectors in %s", Path(group))
	}
	for i, file := range files {
		files[i] = filepath.Dir(file)
	}
	return files
}

// Experiment loads a preset or a file, and fails the test if it cannot.
func Experiment(t testing.TB, presetOrPath string, overrides ...string) *experiment.Experiment {
	t.Helper()
	e, err := experiment.Load(presetOrPath, overrides...)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

// Rows reads a CSV file of numbers, each row by its column names.
func Rows(t testing.TB, path string) []map[string]float64 {
	t.Helper()
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	table, err := csv.NewReader(file).ReadAll()
	if err != nil || len(table) < 2 {
		t.Fatalf("%s: %d lines, %v", path, len(table), err)
	}
	rows := make([]map[string]float64, len(table)-1)
	for i := range rows {
		rows[i] = map[string]float64{}
		for j, name := range table[0] {
			if rows[i][name], err = strconv.ParseFloat(table[i+1][j], 64); err != nil {
				t.Fatalf("%s: %v", path, err)
			}
		}
	}
	return rows
}
