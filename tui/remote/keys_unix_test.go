//go:build unix

package remote

import (
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/crypto/ssh"

	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/testkit/sshtest"
)

func TestKeyFilesThatOthersMayWriteAreRefusedWithTheFix(t *testing.T) {
	dir := t.TempDir()
	config := Config{"127.0.0.1:0", filepath.Join(dir, "the keys"), filepath.Join(dir, "host_key"), slog.New(slog.DiscardHandler)}
	check(t, os.WriteFile(config.AuthorizedKeys, []byte(sshtest.NewKey(t, "desk").Line()), 0o600))
	check(t, makeHostKey(config.HostKey))
	for _, c := range []struct {
		path string
		mode os.FileMode
	}{{config.AuthorizedKeys, 0o664}, {config.AuthorizedKeys, 0o602}, {config.HostKey, 0o620}, {config.HostKey, 0o602}, {dir, 0o777}} {
		check(t, os.Chmod(c.path, c.mode))
		_, err := Listen(config)
		if !fault.IsInput(err) {
			t.Fatalf("%s with mode %o: got %v", c.path, c.mode, err)
		}
		_, fix, _ := strings.Cut(err.Error(), ": run ")
		check(t, exec.Command("sh", "-c", fix).Run())
		server, err := Listen(config)
		check(t, err)
		check(t, server.Close())
	}
}

func TestAKeyFileThatBecomesWritableAdmitsNobodyNew(t *testing.T) {
	l := startDrivenLab(t, setUp{})
	desk := l.logIn(l.desk)
	check(t, os.Chmod(string(l.server.keys.file), 0o666))
	_, err := sshtest.Dial(t, l.address(), ssh.PublicKeys(l.rack))
	refused(t, err, "its log gives the chmod")
	l.awaitLog("chmod go-w", 1)
	l.disarmBy(desk)
}

func TestDisarmDoesNotWaitForAHungKeyFile(t *testing.T) {
	l := startDrivenLab(t, setUp{limit: func(l *limits) { l.keyRead = defaultLimits.keyRead }})
	// Reading a named pipe hangs for as long as it is open for writing.
	path := string(l.server.keys.file)
	check(t, os.Remove(path))
	check(t, syscall.Mkfifo(path, 0o600))
	pipe, err := os.OpenFile(path, os.O_RDWR, 0)
	check(t, err)
	defer pipe.Close()

	desk := l.logIn(l.desk)
	l.disarmBy(desk)

	// Any other command waits for the file, which turns out not to list the key.
	session, err := desk.NewSession()
	check(t, err)
	check(t, session.Start("arm"))
	l.authorise(l.rack.Line())
	check(t, pipe.Close())
	if session.Wait() == nil || l.session.Status().Armed {
		t.Error("a key that was taken on trust could arm")
	}
}
