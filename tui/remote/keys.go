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
	"strings"

	"golang.org/x/crypto/ssh"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/text"
)

// keyFile is the path of an authorized_keys file.
type keyFile string

// keyLine is a line of the file that is neither blank nor a comment.
type keyLine struct {
	number  int
	key     ssh.PublicKey // nil if the line cannot be read
	user    user
	problem error // why the line lets nobody in
}

type keyLines []keyLine

// keyLineError says why a key that is listed cannot log in.
type keyLineError struct {
	number  int
	problem error
}

func (e *keyLineError) Error() string {
	return fmt.Sprintf("line %d of the authorised keys: %v", e.number, e.problem)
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
	errUnknownKey     = errors.New("the key is not among the authorised keys")
	errOthersMayWrite = errors.New("other users may write")
)

func (f keyFile) read() (keyLines, error) {
	file, err := os.Open(string(f))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if info.Mode()&fs.ModeCharDevice == 0 { // such as /dev/null, which merely has no keys
		if err := checkWriters(string(f), info); err != nil {
			return nil, err
		}
	}
	decoded, _ := text.Decode(file)
	content, err := io.ReadAll(decoded)
	if err != nil {
		return nil, err
	}
	var lines keyLines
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
	line.problem = checkStrength(key)
	if _, certified := key.(*ssh.Certificate); certified {
		line.problem = errors.New("qconsole does not enforce a certificate's limits: list the plain key")
	}
	for _, option := range options {
		if name, _, _ := strings.Cut(option, "="); strings.EqualFold(option, "watch") {
			line.user.watch = true
		} else {
			line.problem = fmt.Errorf(`qconsole does not enforce the option %q: the only one is a bare "watch"`, name)
		}
	}
	return line
}

// find returns a key's user. If several lines list it, the strictest counts.
func (lines keyLines) find(key ssh.PublicKey) (user, error) {
	found, err := user{}, errUnknownKey
	for _, line := range lines {
		switch {
		case line.key == nil || !bytes.Equal(line.key.Marshal(), key.Marshal()):
		case line.problem != nil:
			return user{}, &keyLineError{line.number, line.problem}
		case err != nil || line.user.watch:
			found, err = line.user, nil
		}
	}
	return found, err
}

// check warns of each line that lets nobody in, and fails if they all do.
func (f keyFile) check(log *slog.Logger) (keyLines, error) {
	lines, err := f.read()
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fault.Inputf("cannot use the authorised keys: %w", err)
	}
	usable := false
	for _, line := range lines {
		if line.problem != nil {
			log.Warn("key line refused", "file", string(f), "line", line.number, "reason", line.problem)
		}
		usable = usable || line.problem == nil
	}
	if !usable {
		return nil, fault.Inputf("%s has no usable key, so nobody could log in. Add yours (ssh-keygen makes one):\n  %s", f, addKeyCommand(string(f)))
	}
	return lines, nil
}
