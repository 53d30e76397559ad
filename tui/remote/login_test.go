package remote

import (
	"errors"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/agent"
	"golang.org/x/text/encoding/unicode"

	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/testkit/sshtest"
)

func TestOnlyListedKeysLogIn(t *testing.T) {
	l := startLab(t, setUp{})
	for name, auth := range map[string]ssh.AuthMethod{
		"an unknown key": ssh.PublicKeys(sshtest.NewKey(t, "desk")),
		"a password":     ssh.Password("secret"),
		"a questionnaire": ssh.KeyboardInteractive(func(_, _ string, questions []string, _ []bool) ([]string, error) {
			return make([]string, len(questions)), nil
		}),
	} {
		if _, err := sshtest.Dial(t, l.address(), auth); err == nil || !strings.Contains(err.Error(), "unable to authenticate") {
			t.Errorf("%s: got %v", name, err)
		}
	}
	l.awaitLog("login refused", 3)

	newcomer := sshtest.NewKey(t, "newcomer")
	l.authorise(newcomer.Line())
	l.logIn(newcomer).Exits(0, "status")
	_, err := sshtest.Dial(t, l.address(), ssh.PublicKeys(l.desk))
	refused(t, err, "unable to authenticate")
}

// borrowed offers one key, but can sign only with another.
type borrowed struct {
	ssh.Signer
	offered ssh.PublicKey
}

func (b borrowed) PublicKey() ssh.PublicKey { return b.offered }

func TestTheRoleIsThatOfTheKeyThatWasProved(t *testing.T) {
	l := startLab(t, setUp{})
	if c, err := sshtest.Dial(t, l.address(), ssh.PublicKeys(borrowed{l.wall, l.desk.PublicKey()}, l.wall)); err == nil {
		defer c.Close()
		c.Exits(1, "pause", "may watch")
	}
	if l.session.Status().Paused {
		t.Error("a watcher who offered an operator's public key paused the run")
	}
}

func TestRevokingOrDemotingAKeyDropsItsTerminals(t *testing.T) {
	l := startLab(t, setUp{limit: func(l *limits) { l.keepAlive = 20 * time.Millisecond }})
	desk, rack, wall := l.attach(l.desk), l.attach(l.rack), l.attach(l.wall)
	l.authorise("watch " + l.rack.Line() + "watch " + l.wall.Line())
	if desk.Wait() == nil || rack.Wait() == nil {
		t.Error("a dropped terminal ended as if it had detached")
	}
	desk.shows("your key has been removed")
	wall.shows("[wall]")
	l.logIn(l.rack).Exits(1, "pause", "may watch")
}

func TestARevokedKeyOpensNothingOnAnOldConnection(t *testing.T) {
	l := startLab(t, setUp{limit: func(l *limits) { l.keepAlive = time.Hour }})
	desk := l.logIn(l.desk)
	l.authorise(l.rack.Line())
	if _, err := desk.NewSession(); err == nil {
		t.Error("a session was opened")
	}
}

func TestAnOptionThatIsNotEnforcedRefusesTheKey(t *testing.T) {
	l := startLab(t, setUp{})
	for options, named := range map[string]string{
		`from="192.0.2.1"`: "from", `command="status"`: "command", "restrict": "restrict", "cert-authority": "cert-authority",
		`watch,expiry-time="20200101"`: "expiry-time", "wacth": "wacth", `watch="no"`: "watch",
	} {
		l.authorise(l.desk.Line() + options + " " + l.desk.Line()) // the plain line must not win
		_, err := sshtest.Dial(t, l.address(), ssh.PublicKeys(l.desk))
		refused(t, err, `line 2 of the authorised keys: qconsole does not enforce the option "`+named+`"`)
	}
}

func TestKeyFilesAsPeopleSaveThem(t *testing.T) {
	key, bare := sshtest.NewKey(t, "Lab 2\x1b[2J"), sshtest.NewKey(t, "")
	content := "# the group\r\n\r\nnot a key\r\n" + key.Line() + "  WATCH " + key.Line() + key.Line() + strings.TrimSpace(bare.Line())
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(content)
	check(t, err)
	for _, saved := range []string{content, "\ufeff" + content, utf16} {
		file, log := keyFile(filepath.Join(t.TempDir(), "keys")), &sshtest.Buffer{}
		check(t, os.WriteFile(string(file), []byte(saved), 0o600))
		lines, err := file.check(slog.New(slog.NewTextHandler(log, nil)))
		check(t, err)
		if warnings := log.String(); strings.Count(warnings, "\n") != 1 || !strings.Contains(warnings, "line=3") {
			t.Errorf("want one warning, of line 3:\n%s", warnings)
		}
		if u, err := lines.find(key.PublicKey()); err != nil || !u.watch || u.comment != "Lab 2\ufffd[2J" {
			t.Errorf("got %+v, %v; want a watcher with a harmless name", u, err)
		}
		if u, err := lines.find(bare.PublicKey()); err != nil || u.watch || !strings.HasPrefix(u.comment, "key-") {
			t.Errorf("got %+v, %v; want an operator named after the key", u, err)
		}
	}
}

func TestTheHostKeyIsMadeOnceAndKeptPrivate(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "host_key")
	first, err := loadHostKey(path)
	check(t, err)
	second, err := loadHostKey(path)
	check(t, err)
	info, err := os.Stat(path)
	check(t, err)
	if a, b := first.PublicKey(), second.PublicKey(); a.Type() != ssh.KeyAlgoED25519 || ssh.FingerprintSHA256(a) != ssh.FingerprintSHA256(b) || info.Mode() != 0o600 {
		t.Errorf("got %s then %s, with mode %v", ssh.MarshalAuthorizedKey(a), ssh.MarshalAuthorizedKey(b), info.Mode())
	}

	check(t, os.Chmod(path, 0o644))
	_, err = loadHostKey(path)
	refused(t, err, "chmod 600")

	check(t, os.WriteFile(path, []byte("notes"), 0o600))
	_, err = loadHostKey(path)
	if kept, _ := os.ReadFile(path); !fault.IsInput(err) || string(kept) != "notes" {
		t.Errorf("got %v, and the file now holds %q", err, kept)
	}
}

func TestNothingIsForwardedAndThereIsNoShell(t *testing.T) {
	l := startLab(t, setUp{})
	desk := l.logIn(l.desk)
	_, err := desk.Dial("tcp", l.address())
	refused(t, err, "forwards nothing")
	_, err = desk.Dial("unix", filepath.Join(t.TempDir(), "socket"))
	refused(t, err, "forwards nothing")
	_, err = desk.Listen("tcp", "127.0.0.1:0")
	refused(t, err, "denied")

	session, err := desk.NewSession()
	check(t, err)
	refused(t, agent.RequestAgentForwarding(session), "denied")
	refused(t, session.RequestSubsystem("sftp"), "failed")
	refused(t, session.Setenv("QCONSOLE_PLUGIN_PATH", "here"), "failed")
	refused(t, session.Setenv("TERM", "../terminfo"), "failed")

	witness := filepath.Join(t.TempDir(), "witness")
	desk.Exits(2, "touch "+witness, "no shell")
	desk.Exits(2, "status ; touch "+witness, "unexpected argument")
	desk.Exits(0, "mark $(touch "+witness+")")
	if _, err := os.Stat(witness); !errors.Is(err, os.ErrNotExist) {
		t.Error("a shell ran")
	}
}

func TestASilentConnectionIsClosed(t *testing.T) {
	l := startLab(t, setUp{limit: func(l *limits) { l.handshake, l.silence = 50*time.Millisecond, time.Hour }})
	conn, err := net.Dial("tcp", l.address())
	check(t, err)
	defer conn.Close()
	check(t, conn.SetDeadline(time.Now().Add(time.Minute)))
	_, err = io.ReadAll(conn)
	check(t, err)
}

func TestWatchersCannotUseUpTheServer(t *testing.T) {
	l := startLab(t, setUp{limit: func(l *limits) { l.share = share{each: 2, all: 2} }})
	first, second := l.logIn(l.wall), l.logIn(l.wall)
	l.awaitLog("logged in", 2)
	_, err := l.logIn(l.wall).NewSession()
	refused(t, err, "too many connections")

	held, err := first.NewSession()
	check(t, err)
	_, err = second.NewSession()
	check(t, err)
	_, err = second.NewSession()
	refused(t, err, "too many sessions")

	l.logIn(l.desk).Exits(0, "status")

	check(t, held.Close())
	eventually(t, "a closed session's place to come free", func() bool {
		_, err := second.NewSession()
		return err == nil
	})
}
