//go:build interop && linux

package platforms

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

const (
	root = "../.."
	// patience only ends a test that has failed.
	patience = 2 * time.Minute
)

// scratch holds what the tests share: the builds, and Wine's files.
var scratch string

func TestMain(m *testing.M) {
	var err error
	if scratch, err = os.MkdirTemp("", "qconsole-platforms"); err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(scratch)
	defer stopWine()
	m.Run()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// setUp runs a step of the preparation, and puts its output in any error.
func setUp(env []string, words ...string) error {
	cmd := exec.Command(words[0], words[1:]...)
	cmd.Env = append(os.Environ(), env...)
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w (.ci/packages lists what is needed)\n%s", cmd, err, output)
	}
	return nil
}

func build(goos, goarch, source, binary string) error {
	return setUp([]string{"CGO_ENABLED=0", "GOOS=" + goos, "GOARCH=" + goarch}, "go", "build", "-ldflags=-s -w", "-o", binary, source)
}

// platform is a build of qconsole, and the way to run it here.
type platform struct {
	name     string
	words    []string // the command
	env      []string
	lyapunov string // what to call that controller
}

var native = sync.OnceValues(func() (platform, error) {
	binary := filepath.Join(scratch, "qconsole")
	return platform{"native", []string{binary}, xdgFolders(), "lyapunov"}, build("", "", root+"/cmd/qconsole", binary)
})

// arm64 starts its plugin by a script, since a child does not inherit the emulator.
var arm64 = sync.OnceValues(func() (platform, error) {
	binary, plugin := filepath.Join(scratch, "qconsole.arm64"), filepath.Join(scratch, "qconsole-lyapunov")
	script := fmt.Appendf(nil, "#!/bin/sh\nexec qemu-aarch64-static '%s' serve-bundled-controller lyapunov\n", binary)
	if err := os.WriteFile(plugin, script, 0o755); err != nil {
		return platform{}, err
	}
	return platform{"arm64", []string{"qemu-aarch64-static", binary}, xdgFolders(), plugin}, build("linux", "arm64", root+"/cmd/qconsole", binary)
})

func xdgFolders() []string {
	return []string{"XDG_DATA_HOME=" + scratch, "XDG_CACHE_HOME=" + scratch, "XDG_CONFIG_HOME=" + scratch}
}

func use(t *testing.T, prepare func() (platform, error)) platform {
	t.Helper()
	p, err := prepare()
	must(t, err)
	return p
}

// process is a running program. Its output goes to files, since Wine's services
// would keep a pipe open.
type process struct {
	*exec.Cmd
	t              *testing.T
	stdout, stderr *os.File
}

// start starts qconsole in a folder. Paths within it read the same on every platform.
func (p platform) start(t *testing.T, folder string, args ...string) *process {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, p.words[0], slices.Concat(p.words[1:], args)...)
	stdout, err := os.CreateTemp(scratch, "stdout")
	must(t, err)
	stderr, err := os.CreateTemp(scratch, "stderr")
	must(t, err)
	cmd.Dir, cmd.Stdout, cmd.Stderr = folder, stdout, stderr
	cmd.Env = slices.Concat(os.Environ(), []string{"QCONSOLE_PLUGIN_PATH="}, p.env)
	must(t, cmd.Start())
	started := &process{cmd, t, stdout, stderr}
	t.Cleanup(func() {
		_, _, _ = cmd.Wait(), stdout.Close(), stderr.Close() // the end of ctx has killed it
		if t.Failed() {
			t.Logf("%s printed:\n%s", cmd, started.log())
		}
	})
	return started
}

// run returns the output of a command that must succeed.
func (p platform) run(t *testing.T, folder string, args ...string) string {
	t.Helper()
	return p.start(t, folder, args...).succeeds()
}

func (p *process) log() string { return contents(p.stdout.Name()) + contents(p.stderr.Name()) }

func (p *process) succeeds() (stdout string) {
	p.t.Helper()
	must(p.t, p.Wait())
	return contents(p.stdout.Name())
}

func (p *process) failsWith(phrase string) {
	p.t.Helper()
	if err := p.Wait(); err == nil || !strings.Contains(p.log(), phrase) {
		p.t.Fatalf("it ended with %v, want a failure that says %q", err, phrase)
	}
}

// contents returns "" for a file that is not there yet.
func contents(path string) string {
	content, _ := os.ReadFile(path)
	return string(content)
}

// summary is what we read of the JSON of run and of verify.
type summary struct {
	OK, Finished bool
	Steps        int
	LogLik       float64
	Recording    string
}

func summaryOf(t *testing.T, output string) (s summary) {
	t.Helper()
	must(t, json.Unmarshal([]byte(output), &s))
	return s
}
