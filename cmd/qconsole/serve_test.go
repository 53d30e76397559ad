package main

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"math"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/simonvetter/modbus"
	"golang.org/x/crypto/ssh"

	"github.com/qconsole/qconsole/internal/testkit/sshtest"
)

// servedLab is the real server, with one operator's key in the file "keys".
type servedLab struct {
	*sshtest.Server
	t        testing.TB
	operator sshtest.Key
}

func (u *user) serve(args ...string) servedLab {
	u.t.Helper()
	operator := sshtest.NewKey(u.t, "operator")
	args = append([]string{"serve", "--authorized-keys", u.write("keys", operator.Line()), "--timeout", "1m"}, args...)
	return servedLab{sshtest.Serve(u.t, u.command(args...)), u.t, operator}
}

func (l servedLab) logIn() *sshtest.Client {
	l.t.Helper()
	return sshtest.LogIn(l.t, l.Address, l.operator)
}

func (l servedLab) ends() {
	l.t.Helper()
	if code := l.Wait(); code != 0 {
		l.t.Fatalf("the server exited with %d:\n%s", code, &l.Log)
	}
}

func TestServeWithoutKeysPrintsACommandThatAddsOne(t *testing.T) {
	u := newUser(t)
	u.env = append(u.env, "HOME="+u.dir, "XDG_CONFIG_HOME="+u.dir+"/it's config")
	refusal := u.exits(2, "serve", "--listen", "127.0.0.1:0")
	refusal.says("no usable key")
	if _, err := os.Stat(filepath.Join(u.dir, "data")); err == nil {
		t.Error("a run was started")
	}

	key := sshtest.NewKey(t, "newcomer")
	if err := os.Mkdir(filepath.Join(u.dir, ".ssh"), 0o700); err != nil {
		t.Fatal(err)
	}
	u.write(".ssh/id_ed25519.pub", key.Line())
	_, advice, _ := strings.Cut(refusal.stderr, "\n")
	shell := exec.Command("sh", "-c", advice)
	shell.Dir, shell.Env = u.dir, u.env
	if out, err := shell.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", advice, err, out)
	}
	server := sshtest.Serve(t, u.command("serve", "controlled"))
	sshtest.LogIn(t, server.Address, key).Exits(0, "status")
}

func TestServeNamesMistakesBeforeARunStarts(t *testing.T) {
	u := newUser(t)
	taken := u.serve("controlled", "--no-record").Address
	serve := func(code int, args ...string) result {
		return u.exits(code, append([]string{"serve", "--authorized-keys", "keys", "--listen", "127.0.0.1:0"}, args...)...)
	}
	serve(1, "--listen", taken).says("in use", "--listen")
	serve(2, "--listen", "2222").says("HOST:PORT")
	serve(2, "--listen", "127.0.0.1:99999").says("HOST:PORT")
	serve(2, "--host-key", "keys").says("not a private key")
	serve(2, "--authorized-keys", "config/qconsole/host_key").says("not a public key", "no usable key")
	serve(2, "dmeo").says(`"demo"`)
	if _, err := os.Stat(filepath.Join(u.dir, "data")); err == nil {
		t.Error("a recording was started")
	}
	if help := u.run("serve", "--help").stdout; !strings.Contains(help, `(default "127.0.0.1:2222")`) {
		t.Errorf("the default address is not loopback:\n%s", help)
	}
}

func TestServeKeepsItsHostKeyAndSaysHowToAttach(t *testing.T) {
	u := newUser(t)
	var first string
	for range 2 {
		lab := u.serve("controlled", "--no-record")
		var shown string
		client, err := ssh.Dial("tcp", lab.Address, &ssh.ClientConfig{
			Auth: []ssh.AuthMethod{ssh.PublicKeys(lab.operator)},
			HostKeyCallback: func(_ string, _ net.Addr, key ssh.PublicKey) error {
				shown = ssh.FingerprintSHA256(key)
				return nil
			},
		})
		if err != nil {
			t.Fatal(err)
		}
		_ = client.Close()
		if first == "" {
			first = shown
		} else if shown != first {
			t.Errorf("the host key changed from %s to %s", first, shown)
		}
		_, port, _ := net.SplitHostPort(lab.Address)
		result{t, "", lab.Log.String()}.says("host key "+shown, "ssh -p "+port+" 127.0.0.1\n")
	}
	if info, err := os.Stat(filepath.Join(u.dir, "config/qconsole/host_key")); err != nil || info.Mode() != 0o600 {
		t.Errorf("the host key: %v, %v", info, err)
	}
}

// servedLabJack serves a drivenLabJack.
func (u *user) servedLabJack() (lab servedLab, volts func() float64) {
	args, volts := u.drivenLabJack()
	return u.serve(args...), volts
}

// drivenLabJack returns the arguments to run an emulated instrument under a
// controller that holds u at 4. volts reads its output, over a link of its own.
func (u *user) drivenLabJack() (args []string, volts func() float64) {
	var emulator struct {
		URL     string
		Command []string // qconsole run EXP …
	}
	result{u.t, u.emulate("labjack", "--json"), ""}.decode(&emulator)
	address, _, _ := strings.Cut(strings.TrimPrefix(emulator.URL, "labjack://"), "?")
	voltmeter, err := modbus.NewClient(&modbus.ClientConfiguration{URL: "tcp://" + address, Timeout: time.Minute})
	if err != nil || voltmeter.Open() != nil {
		u.t.Fatal("cannot reach the emulator at", address)
	}
	u.t.Cleanup(func() { _ = voltmeter.Close() })
	// With no watchdog, only qconsole can make the output safe.
	args = []string{
		emulator.Command[2], "--device", "labjack://" + address + "?in=AIN0&out=DAC0&timeout=30", "--record", "run.qrec",
		"--controller", "openloop", "--set", "controller.u=4", "--set", "model.dt=0.05",
	}
	return args, func() float64 {
		const dac0 = 1000
		v, err := voltmeter.ReadFloat32(dac0, modbus.HOLDING_REGISTER)
		if err != nil {
			u.t.Fatal(err)
		}
		return math.Round(100*float64(v)) / 100
	}
}

// The LabJack example gives 2.5 + u/4 volts.
const servedSafeVolts, servedDrivenVolts = 2.5, 3.5

func TestServeArmsAndDisarmsAnInstrument(t *testing.T) {
	lab, volts := newUser(t).servedLabJack()
	script := lab.logIn()
	eventually(t, "the loop runs", func() bool { return script.Status().Step > 2 })
	if script.Status().Armed || volts() != servedSafeVolts {
		t.Fatalf("it started armed, at %v V", volts())
	}
	for _, pair := range [][2]string{{"arm", "disarm"}, {"arm", "pause"}, {"resume", "stop"}} {
		script.Exits(0, pair[0])
		eventually(t, pair[0]+" drives the output", func() bool { return volts() == servedDrivenVolts })
		if script.Exits(0, pair[1]); volts() != servedSafeVolts {
			t.Errorf("%s returned with the output at %v V", pair[1], volts())
		}
	}
	lab.ends()
}

func TestServeOnSIGTERMIsSafeAndRecordedBeforeClientsHear(t *testing.T) {
	u := newUser(t)
	lab, volts := u.servedLabJack()
	client, display := lab.logIn(), sshtest.NewDisplay(120, 40)
	screen := client.Attach(120, 40, display)
	client.Exits(0, "arm")
	eventually(t, "the screen shows a driven output", func() bool {
		return volts() == servedDrivenVolts && strings.Contains(display.Text(), "LIVE")
	})
	plugins := childrenOf(t, lab.Pid)

	_ = lab.Signal(syscall.SIGTERM)
	if err := screen.Wait(); err != nil || !display.Restored() || !strings.Contains(display.Text(), "the server was shut down") {
		t.Errorf("the terminal ended with %v, on:\n%s", err, display.Text())
	}
	if volts() != servedSafeVolts {
		t.Errorf("the output was left at %v V", volts())
	}
	var verdict struct{ OK, Finished bool }
	if u.run("verify", "run.qrec", "--json").decode(&verdict); !verdict.OK || !verdict.Finished {
		t.Errorf("the recording: %+v", verdict)
	}
	if exported := u.run("export", "run.qrec").stdout; !strings.Contains(exported, lab.operator.Actor()) {
		t.Errorf("the recording does not say who armed:\n%s", exported)
	}
	lab.ends()
	if len(plugins) != 1 || syscall.Kill(plugins[0], 0) == nil {
		t.Errorf("want one controller, and that gone: %v", plugins)
	}
}

func TestServeUnderNohupOutlivesItsTerminal(t *testing.T) {
	u, key := newUser(t), sshtest.NewKey(t, "operator")
	cmd := exec.CommandContext(t.Context(), "sh", "-c", `trap "" HUP; exec "$@"`, "nohup",
		binary, "serve", "controlled", "--no-record", "--authorized-keys", u.write("keys", key.Line()))
	cmd.Dir, cmd.Env = u.dir, u.env
	server := sshtest.Serve(t, cmd)
	script := sshtest.LogIn(t, server.Address, key)
	_ = server.Signal(syscall.SIGHUP)
	from := script.Status().Step
	eventually(t, "the run goes on", func() bool { return script.Status().Step > from+50 })
}

// Equal seeds give equal runs, so any step that a client cost would show.
func TestServeWithBadClientsGivesTheRunThatNobodyWatched(t *testing.T) {
	u := newUser(t)
	lab := u.serve("demo", "--seed", "3", "--rate", "2000", "--json")
	script, stalled, killed := lab.logIn(), lab.logIn(), lab.logIn()
	stalled.Attach(120, 40, io.Discard)
	killed.Attach(120, 40, io.Discard)
	lab.AwaitLog("msg=attached", 2)
	stalled.Freeze()
	killed.Kill()
	from := script.Status().Step
	eventually(t, "the run goes on", func() bool { return script.Status().Step > from+1000 })
	script.Exits(0, "stop")
	stalled.Kill()
	lab.ends()

	var served, alone struct {
		Steps json.Number
		Final map[string]float64
	}
	result{t, lab.Stdout.String(), ""}.decode(&served)
	u.run("run", "demo", "--seed", "3", "--headless", "--timeout", "1m", "--steps", served.Steps.String(), "--json").decode(&alone)
	if len(served.Final) != 3 || !maps.Equal(served.Final, alone.Final) {
		t.Errorf("served, the run ended at %v, and alone at %v", served.Final, alone.Final)
	}
}

func TestServeNamesEverythingOfAnySystem(t *testing.T) {
	u := newUser(t)
	lab := u.serve("bit-flip", "--shot-steps", "20", "--rate", "500", "--json")
	script := lab.logIn()
	eventually(t, "two shots are over", func() bool { return script.Status().Step > 40 })
	script.Exits(0, "pause")
	var status struct {
		Step, Shot      int64
		State, Controls map[string]float64
		InputHealth     map[string]any `json:"input_health"`
	}
	result{t, script.Exits(0, "status --json"), ""}.decode(&status)
	names := fmt.Sprint(slices.Sorted(maps.Keys(status.State)), slices.Sorted(maps.Keys(status.Controls)), slices.Sorted(maps.Keys(status.InputHealth)))
	if names != "[fidelity s12 s23] [u1 u2 u3] [m12 m23]" || status.Shot != (status.Step-1)/20 {
		t.Errorf("the status names %s, in shot %d at step %d", names, status.Shot, status.Step)
	}
	if plain := script.Exits(0, "status"); !strings.Contains(plain, fmt.Sprintf("fidelity %+.4f", status.State["fidelity"])) {
		t.Errorf("the plain status:\n%s", plain)
	}
	script.Exits(0, "stop")
	lab.ends()
	var end summary
	if (result{t, lab.Stdout.String(), ""}).decode(&end); !maps.Equal(end.Final, status.State) || end.Shots != status.Step/20 {
		t.Errorf("the summary is %+v, after the status %+v", end, status)
	}
}
