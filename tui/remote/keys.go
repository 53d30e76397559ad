package remote

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/crypto/ssh"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/text"
)

// keyFile is the path of an authorized_keys file. It is read afresh for every
// question, so that an edit needs no restart.
type keyFile string

// keyLine is a line of the file that is neither blank nor a comment.
type keyLine struct {
	number  int
	key     ssh.PublicKey // nil if the line cannot be read
	user    user
	problem error // why the line lets nobody in
}

// user is who a key stands for.
type user struct {
	comment, fingerprint string
	watch                bool
}

func (u user) actor() engine.Actor {
	return engine.Actor{Name: u.comment + " " + u.fingerprint, Watch: u.watch}
}

var (
	errUnknownKey = errors.New("the key is not among the authorised keys")
	errUnenforced = errors.New("qconsole does not enforce")
)

func (f keyFile) read() ([]keyLine, error) {
	file, err := os.Open(string(f))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	decoded, _ := text.Decode(file)
	content, err := io.ReadAll(decoded)
	if err != nil {
		return nil, err
	}
	var lines []keyLine
	for i, source := range strings.Split(string(content), "\n") {
		if source = strings.TrimSpace(source); source != "" && source[0] != '#' {
			line := parseKeyLine(source)
			line.number = i + 1
			lines = append(lines, line)
		}
	}
	return lines, nil
}

func parseKeyLine(source string) keyLine {
	key, comment, options, _, err := ssh.ParseAuthorizedKey([]byte(source))
	if err != nil {
		return keyLine{problem: errors.New("this is not a public key: give the one line of a .pub file")}
	}
	fingerprint := ssh.FingerprintSHA256(key)
	comment = cmp.Or(comment, "key-"+strings.TrimPrefix(fingerprint, "SHA256:")[:6])
	line := keyLine{key: key, user: user{comment: text.Shorten(text.Line(comment), 80), fingerprint: fingerprint}}
	if _, certified := key.(*ssh.Certificate); certified {
		line.problem = fmt.Errorf("%w a certificate's limits: list the plain key", errUnenforced)
	}
	for _, option := range options {
		if name, _, _ := strings.Cut(option, "="); strings.EqualFold(option, "watch") {
			line.user.watch = true
		} else {
			line.problem = fmt.Errorf(`%w the option %q: the only one is a bare "watch"`, errUnenforced, name)
		}
	}
	return line
}

// find returns a key's user. If several lines list it, the strictest counts.
func (f keyFile) find(key ssh.PublicKey) (user, error) {
	lines, err := f.read()
	if err != nil {
		return user{}, err
	}
	found, err := user{}, errUnknownKey
	for _, line := range lines {
		switch {
		case line.key == nil || !bytes.Equal(line.key.Marshal(), key.Marshal()):
		case line.problem != nil:
			return user{}, fmt.Errorf("line %d of the authorised keys: %w", line.number, line.problem)
		case err != nil || line.user.watch:
			found, err = line.user, nil
		}
	}
	return found, err
}

// check warns of each line that lets nobody in, and fails if they all do.
func (f keyFile) check(log *slog.Logger) error {
	lines, err := f.read()
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fault.Inputf("cannot read the authorised keys: %w", err)
	}
	usable := false
	for _, line := range lines {
		if line.problem != nil {
			log.Warn("key line refused", "file", string(f), "line", line.number, "reason", line.problem)
		}
		usable = usable || line.problem == nil
	}
	if !usable {
		return fault.Inputf("%s has no usable key, so nobody could log in. Add yours (ssh-keygen makes one):\n  mkdir -p %s && cat ~/.ssh/id_ed25519.pub >> %s",
			f, shellQuote(filepath.Dir(string(f))), shellQuote(string(f)))
	}
	return nil
}
