//go:build interop

package main

import (
	"cmp"
	"math"
	"os"
	"path/filepath"
	"testing"
)

func TestInteropPluginScaffoldInPython(t *testing.T) {
	u := newUser(t)
	python := cmp.Or(os.Getenv("PYTHON"), "/usr/bin/python3")
	u.env = append(u.env, "PATH="+filepath.Dir(python)+":"+os.Getenv("PATH"), "PYTHONPATH=")
	installAsTold(u, u.run("plugin", "new", "snake", "--lang", "python"))

	// The two starters are the same law, so they check each other's SDK.
	u.run("plugin", "new", "gopher")
	buildPlugin(t, filepath.Join(u.dir, "gopher"))
	if snake, gopher := steersUp(u, "snake"), steersUp(u, "./gopher"); math.Abs((1-snake)/(1-gopher)-1) > 1e-6 {
		t.Errorf("Python ends at z = %v, and Go at %v", snake, gopher)
	}
	if snake, gopher := steersASpin(u, "snake"), steersASpin(u, "./gopher"); math.Abs(snake-gopher) > 1e-6 {
		t.Errorf("Python ends at a fidelity of %v, and Go at %v", snake, gopher)
	}
}
