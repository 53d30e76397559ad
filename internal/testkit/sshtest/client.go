// Package sshtest helps tests to use the SSH server: it starts the real one, and
// is a client whose link can be made to misbehave.
package sshtest

import (
	"crypto/ed25519"
	"encoding/json"
	"errors"
	"io"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"golang.org/x/crypto/ssh"

	"github.com/qconsole/qconsole/engine"
)

// Key is a user's key pair.
type Key struct {
	ssh.Signer
	Comment string
}

// NewKey makes a key.
func NewKey(t testing.TB, comment string) Key {
	_, private, err := ed25519.GenerateKey(nil)
	check(t, err)
	signer, err := ssh.NewSignerFromKey(private)
	check(t, err)
	return Key{signer, comment}
}

// Line returns the key as a line of authorized_keys.
func (k Key) Line() string {
	return strings.TrimSpace(string(ssh.MarshalAuthorizedKey(k.PublicKey()))) + " " + k.Comment + "\n"
}

// Actor returns the name that the key's actions are recorded with.
func (k Key) Actor() string { return k.Comment + " " + ssh.FingerprintSHA256(k.PublicKey()) }

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Client is a connection that has logged in.
type Client struct {
	*ssh.Client
	t    testing.TB
	link *link
}

// Dial logs in. The error includes any banner that the server sent.
func Dial(t testing.TB, address string, auth ...ssh.AuthMethod) (*Client, error) {
	conn, err := net.Dial("tcp", address)
	if err != nil {
		return nil, err
	}
	var banner error
	link := &link{TCPConn: conn.(*net.TCPConn), frozen: make(chan struct{}), closed: make(chan struct{})}
	secured, channels, requests, err := ssh.NewClientConn(link, address, &ssh.ClientConfig{
		User: "anyone", Auth: auth, HostKeyCallback: ssh.InsecureIgnoreHostKey(),
		BannerCallback: func(message string) error {
			banner = errors.New(message)
			return nil
		},
	})
	if err != nil {
		return nil, errors.Join(err, banner)
	}
	return &Client{ssh.NewClient(secured, channels, requests), t, link}, nil
}

// LogIn logs in with a key, for no longer than the test lasts.
func LogIn(t testing.TB, address string, key Key) *Client {
	t.Helper()
	c, err := Dial(t, address, ssh.PublicKeys(key))
	check(t, err)
	t.Cleanup(func() { _ = c.Close() })
	return c
}

// Result is what a command printed, and its exit code.
type Result struct {
	Stdout, Stderr string
	Code           int
}

// Run runs a command without a terminal.
func (c *Client) Run(line string) Result {
	c.t.Helper()
	session, err := c.NewSession()
	check(c.t, err)
	defer session.Close()
	var stdout, stderr strings.Builder
	session.Stdout, session.Stderr = &stdout, &stderr
	code := 0
	if err, exit := session.Run(line), new(ssh.ExitError); errors.As(err, &exit) {
		code = exit.ExitStatus()
	} else {
		check(c.t, err)
	}
	return Result{stdout.String(), stderr.String(), code}
}

// Exits runs a command, and fails the test unless it exits with the given code
// and has each of the phrases in its message. It returns the standard output.
func (c *Client) Exits(code int, line string, phrases ...string) string {
	c.t.Helper()
	r := c.Run(line)
	if r.Code != code {
		c.t.Fatalf("%s: exit %d, want %d\n%s", line, r.Code, code, r.Stderr)
	}
	for _, phrase := range phrases {
		if !strings.Contains(r.Stderr, phrase) {
			c.t.Errorf("%s: no %q in the message:\n%s", line, phrase, r.Stderr)
		}
	}
	return r.Stdout
}

// Status is what a script reads from `status --json`.
type Status struct {
	engine.Status
	Recording string
	Attached  []string
	Server    struct {
		Goroutines int
		HeapBytes  uint64 `json:"heap_bytes"`
	}
}

// Status asks for the state of the run.
func (c *Client) Status() (s Status) {
	c.t.Helper()
	check(c.t, json.Unmarshal([]byte(c.Exits(0, "status --json")), &s))
	return s
}

// Terminal is a session with the screen open.
type Terminal struct {
	*ssh.Session
	keys io.Writer
}

// Attach opens the screen on a terminal of 256 colours, with the given
// NAME=value pairs in its environment. The output must be safe for concurrent
// use; if it is nil, nobody reads.
func (c *Client) Attach(width, height int, output io.Writer, environ ...string) *Terminal {
	c.t.Helper()
	session, err := c.NewSession()
	check(c.t, err)
	keys, err := session.StdinPipe()
	check(c.t, err)
	if session.Stdout, session.Stderr = output, output; output == nil {
		_, err = session.StdoutPipe()
		check(c.t, err)
	}
	for _, variable := range environ {
		name, value, _ := strings.Cut(variable, "=")
		check(c.t, session.Setenv(name, value))
	}
	check(c.t, session.RequestPty("xterm-256color", height, width, nil))
	check(c.t, session.Shell())
	return &Terminal{session, keys}
}

// Type sends keys.
func (t *Terminal) Type(keys string) { _, _ = io.WriteString(t.keys, keys) }

// Received returns how many bytes have come over the network.
func (c *Client) Received() int64 { return c.link.received.Load() }

// Freeze stops reading from the network for good, as a closed laptop does.
func (c *Client) Freeze() { close(c.link.frozen) }

// Kill resets the connection, as the death of the client's process may.
func (c *Client) Kill() {
	_ = c.link.SetLinger(0)
	_ = c.link.Close()
}

type link struct {
	*net.TCPConn
	frozen, closed chan struct{}
	closing        sync.Once
	received       atomic.Int64
}

func (l *link) Read(p []byte) (int, error) {
	n, err := l.TCPConn.Read(p)
	select {
	case <-l.frozen:
		<-l.closed
		return 0, net.ErrClosed
	default:
		l.received.Add(int64(n))
		return n, err
	}
}

func (l *link) Close() error {
	l.closing.Do(func() { close(l.closed) })
	return l.TCPConn.Close()
}
