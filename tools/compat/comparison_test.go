//go:build interop

package compat

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// console is a build with a folder of its own to work and keep its files in.
type console struct {
	build
	dir string
	env []string
}

func newConsole(t *testing.T, b build) *console {
	dir := t.TempDir()
	env := append(os.Environ(), "XDG_DATA_HOME="+dir, "XDG_CONFIG_HOME="+dir, "XDG_CACHE_HOME="+dir)
	return &console{b, dir, env}
}

func (c *console) command(line string) *exec.Cmd {
	cmd := exec.Command(c.binary, strings.Fields(line)...)
	cmd.Dir, cmd.Env = c.dir, c.env
	return cmd
}

// run returns the standard output of a command line.
func (c *console) run(line string) (string, error) {
	var stderr bytes.Buffer
	cmd := c.command(line)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%w: %s", err, strings.Join(strings.Fields(stderr.String()), " "))
	}
	return string(out), nil
}

// comparison collects the ways in which today's console differs from a release.
type comparison struct {
	t              *testing.T
	release, today *console
	breaks         []string
}

func newComparison(t *testing.T, release, today build) *comparison {
	return &comparison{t: t, release: newConsole(t, release), today: newConsole(t, today)}
}

func (c *comparison) broke(format string, args ...any) {
	c.breaks = append(c.breaks, fmt.Sprintf(format, args...))
}

// writeFile gives both consoles the same file.
func (c *comparison) writeFile(name, text string) {
	writeFile(c.t, filepath.Join(c.release.dir, name), text)
	writeFile(c.t, filepath.Join(c.today.dir, name), text)
}

// runRelease runs a command that must work in the release, or else the guard is wrong.
func (c *comparison) runRelease(line string) string {
	c.t.Helper()
	out, err := c.release.run(line)
	if err != nil {
		c.t.Fatalf("the release itself cannot run `%s`: %v", line, err)
	}
	return out
}

// runBoth returns the output of each console. It is a break if today's fails.
func (c *comparison) runBoth(line string) (before, after string, ok bool) {
	c.t.Helper()
	before = c.runRelease(line)
	after, err := c.today.run(line)
	if err != nil {
		c.broke("`%s` fails: %v", line, err)
	}
	return before, after, err == nil
}

// sameValues checks that a command prints the same JSON or CSV, or more.
func (c *comparison) sameValues(line string) { c.compare(line, differ{values: true}) }

// sameFormat checks that a command prints the same fields or columns, or more.
func (c *comparison) sameFormat(line string) { c.compare(line, differ{}) }

func (c *comparison) compare(line string, d differ) {
	before, after, ok := c.runBoth(line)
	if !ok {
		return
	}
	differences := d.csv
	if strings.Contains(line, "--json") {
		differences = d.json
	}
	for _, difference := range differences(before, after) {
		c.broke("`%s`: %s", line, difference)
	}
}
