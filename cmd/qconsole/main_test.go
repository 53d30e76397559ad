package main

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// binary is the real qconsole, built once for all the tests here.
var binary string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "qconsole-test")
	if err != nil {
		panic(err)
	}
	binary = filepath.Join(dir, "qconsole")
	code := 1
	if out, err := exec.Command("go", "build", "-o", binary, ".").CombinedOutput(); err != nil {
		fmt.Fprintf(os.Stderr, "building qconsole: %v\n%s", err, out)
	} else {
		code = m.Run()
	}
	_ = os.RemoveAll(dir)
	os.Exit(code)
}

// user runs qconsole in a folder of their own, which holds their XDG folders too.
type user struct {
	t   testing.TB
	dir string
	env []string
}

func newUser(t testing.TB) *user {
	dir := t.TempDir()
	return &user{t, dir, append(os.Environ(),
		"XDG_DATA_HOME="+dir+"/data", "XDG_CACHE_HOME="+dir+"/cache", "XDG_CONFIG_HOME="+dir+"/config", "QCONSOLE_PLUGIN_PATH=")}
}

func (u *user) command(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(u.t.Context(), binary, args...)
	cmd.Dir, cmd.Env = u.dir, u.env
	return cmd
}

// write puts a file in the user's folder, and returns its full path.
func (u *user) write(name, content string) string {
	u.t.Helper()
	path := filepath.Join(u.dir, name)
	if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
		u.t.Fatal(err)
	}
	return path
}

type result struct {
	t              testing.TB
	stdout, stderr string
}

// exits runs qconsole, and fails the test unless it exits with the given code.
func (u *user) exits(code int, args ...string) result {
	u.t.Helper()
	var stdout, stderr bytes.Buffer
	cmd := u.command(args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); cmd.ProcessState.ExitCode() != code {
		u.t.Fatalf("qconsole %s: %v, want exit %d\n%s", strings.Join(args, " "), err, code, &stderr)
	}
	return result{u.t, stdout.String(), stderr.String()}
}

func (u *user) run(args ...string) result {
	u.t.Helper()
	return u.exits(0, args...)
}

// says fails the test unless standard error holds each of the phrases.
func (r result) says(phrases ...string) {
	r.t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(r.stderr, phrase) {
			r.t.Errorf("no %q in the message:\n%s", phrase, r.stderr)
		}
	}
}

func (r result) decode(into any) {
	r.t.Helper()
	if err := json.Unmarshal([]byte(r.stdout), into); err != nil {
		r.t.Fatalf("%v in the output:\n%s", err, r.stdout)
	}
}

// rows reads standard output as CSV, each row by its column names.
func (r result) rows() []map[string]string {
	r.t.Helper()
	table, err := csv.NewReader(strings.NewReader(r.stdout)).ReadAll()
	if err != nil || len(table) == 0 {
		r.t.Fatalf("the output is not a table: %v", err)
	}
	rows := make([]map[string]string, len(table)-1)
	for i := range rows {
		rows[i] = map[string]string{}
		for j, name := range table[0] {
			rows[i][name] = table[i+1][j]
		}
	}
	return rows
}

// eventually waits for a condition. The deadline only ends a test that has failed.
func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}
