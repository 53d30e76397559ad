//go:build interop

package compat

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

const workingTree = "../.."

// build is one version of qconsole.
type build struct{ source, binary string }

// edit replaces a piece of text in a source file.
type edit struct{ file, old, new string }

// buildRelease builds a commit, with any edits. The source and the binary stay
// in the user's cache, where `go build` finds them up to date the next time.
func buildRelease(t *testing.T, commit string, edits ...edit) build {
	t.Helper()
	source := checkOut(t, commit, edits...)
	return buildConsole(t, source, filepath.Join(source, "bin", "qconsole"))
}

func buildConsole(t *testing.T, source, binary string) build {
	t.Helper()
	goBuild(t, source, "./cmd/qconsole", binary)
	return build{source, binary}
}

func goBuild(t *testing.T, source, pkg, binary string) {
	t.Helper()
	runTool(t, source, "go", "build", "-buildvcs=false", "-o", binary, pkg)
}

// checkOut returns a folder with a commit's files.
func checkOut(t *testing.T, commit string, edits ...edit) string {
	t.Helper()
	cache, err := os.UserCacheDir()
	must(t, err)
	cache = filepath.Join(cache, "qconsole-compat")
	source := filepath.Join(cache, fmt.Sprintf("%s-%.4x", commit, sha256.Sum256(fmt.Append(nil, edits))))
	if exists(source) {
		return source
	}
	if exec.Command("git", "cat-file", "-e", commit).Run() != nil {
		t.Fatalf("the release %s is not in this clone's history: run `git fetch --unshallow`", commit)
	}

	must(t, os.MkdirAll(cache, 0o755))
	draft, err := os.MkdirTemp(cache, "draft")
	must(t, err)
	defer os.RemoveAll(draft)
	archive := filepath.Join(t.TempDir(), "source.tar")
	runTool(t, workingTree, "git", "archive", "-o", archive, commit)
	runTool(t, draft, "tar", "-xf", archive)
	for _, e := range edits {
		e.apply(t, draft)
	}
	// Another test process may have got there first.
	if err := os.Rename(draft, source); !exists(source) {
		t.Fatal(err)
	}
	return source
}

func (e edit) apply(t *testing.T, source string) {
	t.Helper()
	path := filepath.Join(source, e.file)
	text, err := os.ReadFile(path)
	must(t, err)
	if !bytes.Contains(text, []byte(e.old)) {
		t.Fatalf("%s does not contain %q", e.file, e.old)
	}
	writeFile(t, path, strings.Replace(string(text), e.old, e.new, 1))
}

// runTool returns the standard output of a program that has to succeed.
func runTool(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, &stderr)
	}
	return string(out)
}

func writeFile(t *testing.T, path, text string) {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(path), 0o755))
	must(t, os.WriteFile(path, []byte(text), 0o644))
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
