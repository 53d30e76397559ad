//go:build interop

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

func TestInteropQuTiPsRecordsAreFilteredToItsStates(t *testing.T) {
	u := newUser(t)
	script, _ := filepath.Abs("testdata/qutip_records.py")
	qutip := func(args ...string) string {
		cmd := exec.CommandContext(t.Context(), os.Getenv("CONDA_PYTHON"), append([]string{script}, args...)...)
		cmd.Dir, cmd.Stderr = u.dir, os.Stderr
		out, err := cmd.Output()
		if err != nil {
			t.Fatalf("%v: $CONDA_PYTHON must be a Python with QuTiP 5", err)
		}
		return string(out)
	}
	qutip()
	names := []string{"analog", "heterodyne", "cavity"}
	for _, name := range names {
		u.run("filter", name+".toml", name+".npy", "--axes", "shot,channel,time", "--scale", "current", "--state", "--out", name+"_filtered.npz")
	}
	differences := strings.Fields(qutip("compare"))
	for i, name := range names {
		// Summing the current over a step loses this much.
		if difference, err := strconv.ParseFloat(differences[i], 64); err != nil || !(difference < 0.01) {
			t.Errorf("%s: an entry of ρ differs by %s", name, differences[i])
		}
	}
	t.Log(differences)
}
