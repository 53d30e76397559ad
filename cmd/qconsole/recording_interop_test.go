//go:build interop

package main

import (
	"cmp"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

func (u *user) runPythonScript(script string, args ...string) string {
	u.t.Helper()
	cmd := exec.CommandContext(u.t.Context(), cmp.Or(os.Getenv("PYTHON"), "/usr/bin/python3"), append([]string{u.write("script.py", script)}, args...)...)
	cmd.Dir = u.dir
	out, err := cmd.CombinedOutput()
	if err != nil {
		u.t.Fatalf("%v\n%s", err, out)
	}
	return string(out)
}

func TestInteropTheManualsPythonReadsARecording(t *testing.T) {
	script, err := os.ReadFile("../../examples/read_recording.py")
	if err != nil {
		t.Fatal(err)
	}

	for _, test := range []struct {
		experiment string
		columns    []string
	}{
		{"demo", []string{"step", "u", "dy"}},
		{vectors.Path("systems/atom-in-cavity/experiment.toml"), []string{"step", "u", "out", "side"}},
	} {
		u := newUser(t)
		u.recordRun(test.experiment, 5000)
		rows, lines := u.run("export", "run.qrec").rows(), strings.Split(strings.TrimSpace(u.runPythonScript(string(script), "run.qrec")), "\n")
		if len(lines) != len(rows) || lines[0] != strings.Join(test.columns, " ") {
			t.Fatalf("%d lines for %d rows, starting %q", len(lines), len(rows), lines[0])
		}
		for step := 1; step < len(rows); step++ {
			for i, column := range test.columns {
				got, err := strconv.ParseFloat(strings.Fields(lines[step])[i], 64)
				if want, _ := strconv.ParseFloat(rows[step][column], 64); err != nil || got != want {
					t.Fatalf("Python read %q, and export has %v", lines[step], rows[step])
				}
			}
		}
	}
}

func TestInteropNumPyLoadsAnExportedRecording(t *testing.T) {
	u := newUser(t)
	u.recordRun("demo", 5000)
	u.run("export", "run.qrec", "--out", "run.npz")
	u.run("export", "run.qrec", "--out", "run.csv")
	u.runPythonScript(`
import csv, numpy
arrays, rows = numpy.load("run.npz"), list(csv.DictReader(open("run.csv", encoding="utf-8")))
for name in set(rows[0]) - {"flags", "event"}:
    numpy.testing.assert_array_equal(arrays[name], [float(row[name] or "nan") for row in rows], name)
assert arrays["event_text"][0] == rows[0]["event"] and "→" in rows[0]["event"]
assert "efficiency = 0.8" in str(arrays["experiment"])
`)
}
