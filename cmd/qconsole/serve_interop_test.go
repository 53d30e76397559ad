//go:build interop

package main

import (
	"bytes"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/qconsole/qconsole/internal/testkit/sshtest"
	"github.com/qconsole/qconsole/internal/testkit/terminal"
)

// openSSH reaches a served lab with OpenSSH's programs, and with none of the
// settings, keys or agent of whoever runs the tests.
type openSSH struct {
	*user
	server *sshtest.Server
	key    string // a file in the user's folder, and its comment
}

// serveToOpenSSH lets in the keys "operator", "watcher" and "rsa". The key
// "restricted" has an option that is not enforced, and "stranger" is not listed.
func serveToOpenSSH(t *testing.T) openSSH {
	o := openSSH{user: newUser(t), key: "operator"}
	o.env = append(o.env, "TERM=xterm-256color", "SSH_AUTH_SOCK=")
	for name, kind := range map[string]string{"operator": "ed25519", "watcher": "ecdsa", "rsa": "rsa", "restricted": "ed25519", "stranger": "ed25519"} {
		o.finishes(0, o.program("ssh-keygen", "-q", "-t", kind, "-N", "", "-C", name, "-f", name))
	}
	keys := o.write("keys", o.public("operator")+"watch "+o.public("watcher")+o.public("rsa")+"restrict "+o.public("restricted"))
	o.server = sshtest.Serve(t, o.command("serve", "demo", "--authorized-keys", keys, "--host-key", "host_key", "--timeout", "1m"))

	// OpenSSH reads our host key, and then insists on it.
	o.write("host_key.pub", o.finishes(0, o.program("ssh-keygen", "-y", "-f", "host_key")).stdout)
	o.write("known_hosts", "lab "+o.public("host_key"))
	return o
}

func (o openSSH) public(key string) string {
	line, err := os.ReadFile(filepath.Join(o.dir, key+".pub"))
	if err != nil {
		o.t.Fatal(err)
	}
	return string(line)
}

func (o openSSH) fingerprint(key string) string {
	return strings.Fields(o.finishes(0, o.program("ssh-keygen", "-l", "-f", key+".pub")).stdout)[1]
}

func (o openSSH) as(key string) openSSH {
	o.key = key
	return o
}

func (o openSSH) program(name string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(o.t.Context(), name, args...)
	cmd.Dir, cmd.Env = o.dir, o.env
	return cmd
}

// client prepares ssh, scp or sftp, for which the server's name is "lab".
func (o openSSH) client(name string, args ...string) *exec.Cmd {
	host, port, _ := net.SplitHostPort(o.server.Address)
	options := []string{"-F", "/dev/null", "-i", o.key}
	for _, option := range []string{
		"HostName=" + host, "Port=" + port, "BatchMode=yes", "IdentitiesOnly=yes", "IdentityAgent=none",
		"HostKeyAlias=lab", "StrictHostKeyChecking=yes", "UserKnownHostsFile=known_hosts", "GlobalKnownHostsFile=/dev/null",
	} {
		options = append(options, "-o", option)
	}
	return o.program(name, append(options, args...)...)
}

func (o openSSH) finishes(code int, cmd *exec.Cmd) result {
	o.t.Helper()
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); cmd.ProcessState.ExitCode() != code {
		o.t.Fatalf("%s: %v, want exit %d\n%s", cmd, err, code, &stderr)
	}
	return result{o.t, stdout.String(), stderr.String()}
}

func (o openSSH) ssh(code int, args ...string) result {
	o.t.Helper()
	return o.finishes(code, o.client("ssh", args...))
}

func (o openSSH) status() (s sshtest.Status) {
	o.t.Helper()
	o.ssh(0, "lab", "status", "--json").decode(&s)
	return s
}

// attach runs plain ssh in a terminal.
func (o openSSH) attach() console {
	o.t.Helper()
	term, err := terminal.Start(o.client("ssh", "lab"), 120, 40)
	if err != nil {
		o.t.Fatal(err)
	}
	o.t.Cleanup(term.Close)
	c := console{term, o.t}
	c.press("", "LIVE", "q detach")
	return c
}

func TestInteropOpenSSHRunsAScript(t *testing.T) {
	o := serveToOpenSSH(t)
	result{t, "", o.server.Log.String()}.says("host key " + o.fingerprint("host_key"))
	o.ssh(0, "lab", "swap", "lyapunov", "law=greedy", "target=[1, 0, 0]")
	o.as("rsa").ssh(0, "lab", "set", "gain=3")
	o.ssh(0, "lab", "mark", "it's", "steady")
	o.ssh(0, "lab", "pause")
	s := o.status()
	if params := s.ControllerInfo.Params; !s.Paused || params["law"] != "greedy" || params["gain"] != 3.0 {
		t.Errorf("paused is %v, with %v", s.Paused, params)
	}
	o.ssh(2, "lab", "set", "gain=-1").says("at least 0")
	o.ssh(2, "lab").says("ssh -t")
	o.ssh(0, "lab", "resume")

	name := strings.Fields(o.ssh(0, "lab", "recordings").stdout)[0]
	var exported string
	eventually(t, "the mark is on the disk", func() bool {
		exported = o.as("watcher").ssh(0, "lab", "export", name).stdout
		return strings.Contains(exported, "resumed")
	})
	o.ssh(0, "lab", "stop").says("the run has ended")
	if !strings.Contains(exported, "it's steady") || !strings.Contains(exported, "operator "+o.fingerprint("operator")) {
		t.Errorf("the export lacks the mark, or who made it:\n%s", exported)
	}
	if local := o.run("export", name).stdout; !strings.HasPrefix(local, exported[:strings.Index(exported, "resumed")]) {
		t.Error("the export over SSH is not the start of the local one")
	}
}

func TestInteropOpenSSHIsRefused(t *testing.T) {
	o := serveToOpenSSH(t)
	const byKeyAlone = "Permission denied (publickey)"
	o.as("stranger").ssh(255, "lab", "status").says(byKeyAlone)
	o.ssh(255, "-o", "PreferredAuthentications=password,keyboard-interactive", "lab", "status").says(byKeyAlone)
	o.as("restricted").ssh(255, "lab", "status").says(byKeyAlone, `does not enforce the option "restrict"`)

	for _, line := range []string{"swap off", "set gain=1", "pause", "resume", "arm", "disarm", "acknowledge", "mark hello", "take", "release", "stop"} {
		o.as("watcher").ssh(1, "lab", line).says("may watch")
	}

	o.ssh(255, "-W", o.server.Address, "lab").says("forwards nothing")
	o.ssh(255, "-N", "-o", "ExitOnForwardFailure=yes", "-R", "127.0.0.1:0:"+o.server.Address, "lab").says("forwarding failed")
	o.finishes(255, o.client("sftp", "lab")).says("subsystem request failed")
	o.finishes(1, o.client("scp", "-O", "lab:keys", "copy")).says("no shell")
	o.ssh(2, "lab", "cat", "keys").says("no shell")
	o.ssh(2, "lab", "swap", binary).says("is a path")
	o.ssh(2, "lab", "swap", "openloop", "file=keys").says("cannot be set over SSH")
	if r := o.ssh(2, "lab", "export", "../recordings/"+o.status().Recording); r.stdout != "" {
		t.Errorf("a path was exported:\n%s", r.stdout)
	}

	o.write("keys", o.public("watcher"))
	o.ssh(255, "lab", "status").says(byKeyAlone)
	if s := o.as("watcher").status(); s.Paused || !s.Armed || s.Controller != "lyapunov" {
		t.Errorf("the run was changed: %+v", s)
	}
}

func TestInteropOpenSSHShowsTheScreen(t *testing.T) {
	o := serveToOpenSSH(t)
	first := o.attach()
	first.awaitMovement()
	first.press("m", "A note for")
	first.Type("before lunch\r")
	o.server.AwaitLog("before lunch", 1)
	if err := first.Resize(80, 24); err != nil {
		t.Fatal(err)
	}
	eventually(t, "the screen fits the smaller window", func() bool {
		rows := strings.Split(first.Text(), "\n")
		return strings.Contains(rows[0], "LIVE") && strings.Contains(rows[23], "q detach")
	})
	first.press("q", "Detached")
	first.ends()

	second := o.attach()
	second.press("e", "before lunch")
	_ = o.server.Signal(syscall.SIGTERM)
	second.press("", "the server was shut down")
	second.ends()
}

func TestInteropOpenSSHStoppedOrKilledLeavesNothingBehind(t *testing.T) {
	o := serveToOpenSSH(t)
	witness := o.as("watcher").attach()
	witness.awaitMovement()
	// Some goroutines live only as long as a frame, so take the fewest of several looks.
	goroutines := func() int {
		return min(o.status().Server.Goroutines, o.status().Server.Goroutines, o.status().Server.Goroutines)
	}
	before := goroutines()

	stopped, killed := o.attach(), o.as("rsa").attach()
	witness.press("", "watcher, operator, rsa]")
	_, _ = stopped.Cmd.Process.Signal(syscall.SIGSTOP), killed.Cmd.Process.Kill()
	witness.press("", "watcher, operator]")
	witness.awaitMovement()
	_ = stopped.Cmd.Process.Kill()
	witness.press("", "[watcher]", "operator: released the controls")
	eventually(t, "their goroutines have ended", func() bool { return goroutines() <= before })
}
