//go:build interop

package main

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// python runs an interpreter that finds the package in the checkout, and our binary.
func (u *user) python(interpreter string, args ...string) string {
	u.t.Helper()
	cmd := exec.CommandContext(u.t.Context(), interpreter, args...)
	cmd.Dir, cmd.Env = u.dir, append(u.env, "QCONSOLE="+binary, "PYTHONPATH="+inRepository(u.t, "plugins/sdk/python"),
		"PYTHONDONTWRITEBYTECODE=1", "MPLBACKEND=agg", "OPENBLAS_NUM_THREADS=1", "QUTIP_NUM_PROCESSES=1",
		"PATH="+filepath.Dir(interpreter)+":"+os.Getenv("PATH"), "JUPYTER_RUNTIME_DIR="+u.dir, "IPYTHONDIR="+u.dir)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		u.t.Fatalf("%s %s (from $CONDA_PYTHON or $PYTHON): %v\n%s", interpreter, args, err, &stderr)
	}
	return string(out)
}

func inRepository(t testing.TB, path string) string {
	absolute, err := filepath.Abs(filepath.Join(repository, path))
	if err != nil {
		t.Fatal(err)
	}
	return absolute
}

func TestInteropPythonPackage(t *testing.T) {
	u := newUser(t)
	u.python(os.Getenv("CONDA_PYTHON"), inRepository(t, "plugins/sdk/python/tests/test_analysis.py"))
	u.python(cmp.Or(os.Getenv("PYTHON"), "/usr/bin/python3"), inRepository(t, "plugins/sdk/python/tests/test_qutip4.py"))
}

func TestInteropTheNotebookRunsAndItsResultRunsInTheConsole(t *testing.T) {
	u := newUser(t)
	source, err := os.ReadFile(inRepository(t, "examples/notebook.ipynb"))
	if err != nil {
		t.Fatal(err)
	}
	executed := u.python(os.Getenv("CONDA_PYTHON"), "-m", "nbconvert", "--execute", "--to", "notebook", "--stdout", u.write("copy.ipynb", string(source)))
	if !strings.Contains(executed, "estimates.params.rabi") || !strings.Contains(executed, "best.params.gain") {
		t.Errorf("it does not show its results:\n%.5000s", executed)
	}
	u.run("run", "tuned.toml", "--headless", "--steps", "10", "--no-record")
}

func BenchmarkPythonLaw(b *testing.B) {
	for b.Loop() {
		var ours, qutip float64
		if _, err := fmt.Sscan(newUser(b).python(os.Getenv("CONDA_PYTHON"), inRepository(b, "cmd/qconsole/testdata/law_speed.py")), &ours, &qutip); err != nil {
			b.Fatal(err)
		}
		b.ReportMetric(ours, "steps/s")
		b.ReportMetric(ours/qutip, "×QuTiP")
	}
}
