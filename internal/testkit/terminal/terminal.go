//go:build unix

// Package terminal runs a program in a real pseudo-terminal and emulates the
// screen, for tests and screenshots. Like a bare serial line, it answers no
// queries.
package terminal

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/charmbracelet/x/vt"
	"github.com/creack/pty"
	"golang.org/x/term"
)

// Terminal is a pseudo-terminal with a program in it.
type Terminal struct {
	Cmd *exec.Cmd

	master, slave *os.File
	modes         *term.State // before the program started
	exited        chan struct{}

	mu     sync.Mutex
	screen *vt.Emulator
	raw    []byte // the latest output
}

// Start starts cmd on a terminal of the given size.
func Start(cmd *exec.Cmd, width, height int) (*Terminal, error) {
	master, slave, err := pty.Open()
	if err != nil {
		return nil, err
	}
	t := &Terminal{Cmd: cmd, master: master, slave: slave, exited: make(chan struct{}), screen: vt.NewEmulator(width, height)}
	cmd.Stdin, cmd.Stdout, cmd.Stderr = slave, slave, slave
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true}
	t.modes, err = term.GetState(int(slave.Fd()))
	err = errors.Join(err, t.Resize(width, height))
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return nil, errors.Join(err, master.Close(), slave.Close())
	}
	go func() { _, _ = io.Copy(io.Discard, t.screen) }() // the emulator's replies
	go func() { _, _ = io.Copy(t, master) }()
	go func() {
		_ = cmd.Wait() // Wait reports the exit code
		close(t.exited)
	}()
	return t, nil
}

// Write takes the program's output.
func (t *Terminal) Write(output []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.raw = append(t.raw[max(len(t.raw)-1<<20, 0):], output...)
	return t.screen.Write(output)
}

// Type sends keys.
func (t *Terminal) Type(keys string) { _, _ = t.master.WriteString(keys) }

// Resize changes the window's size.
func (t *Terminal) Resize(width, height int) error {
	t.Look(func(screen *vt.Emulator) { screen.Resize(width, height) })
	return pty.Setsize(t.master, &pty.Winsize{Cols: uint16(width), Rows: uint16(height)})
}

// Look calls f with the screen locked.
func (t *Terminal) Look(f func(*vt.Emulator)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	f(t.screen)
}

// Text returns what is on the screen.
func (t *Terminal) Text() (text string) {
	t.Look(func(screen *vt.Emulator) { text = screen.String() })
	return text
}

// Raw returns the last megabyte or so of output, escape sequences included.
func (t *Terminal) Raw() (raw string) {
	t.Look(func(*vt.Emulator) { raw = string(t.raw) })
	return raw
}

// timeout is long, so that a loaded machine does not fail a test.
const timeout = time.Minute

// Await waits until the screen shows a phrase.
func (t *Terminal) Await(phrase string) error {
	for deadline := time.Now().Add(timeout); !strings.Contains(t.Text(), phrase); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			return fmt.Errorf("the screen never showed %q:\n%s", phrase, t.Text())
		}
	}
	return nil
}

// Wait waits for the program to end, and returns its exit code.
func (t *Terminal) Wait() (int, error) {
	select {
	case <-t.exited:
		return t.Cmd.ProcessState.ExitCode(), nil
	case <-time.After(timeout):
		return 0, fmt.Errorf("the program did not end:\n%s", t.Text())
	}
}

// Restored reports whether the terminal is as it was before the program: the
// same modes, the main screen and a visible cursor.
func (t *Terminal) Restored() bool {
	modes, err := term.GetState(int(t.slave.Fd()))
	restored := err == nil && *modes == *t.modes
	t.Look(func(screen *vt.Emulator) { restored = restored && !screen.IsAltScreen() && !screen.CursorHidden() })
	return restored
}

// Close kills the program if it is still running, and closes the terminal.
func (t *Terminal) Close() {
	_ = t.Cmd.Process.Kill()
	<-t.exited
	_, _ = t.slave.Close(), t.master.Close()
}
