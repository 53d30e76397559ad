package sshtest

import (
	"bytes"
	"sync"

	"github.com/charmbracelet/x/vt"
)

// Buffer collects output from any goroutine.
type Buffer struct {
	mu      sync.Mutex
	written bytes.Buffer
}

func (b *Buffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.written.Write(p)
}

func (b *Buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.written.String()
}

// Display is an emulated terminal.
type Display struct {
	Buffer   // all that it was sent
	emulator *vt.Emulator
}

// NewDisplay returns a blank terminal.
func NewDisplay(width, height int) *Display { return &Display{emulator: vt.NewEmulator(width, height)} }

func (d *Display) Write(p []byte) (int, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.written.Write(p)
	return d.emulator.Write(p)
}

// Text returns what is on the screen.
func (d *Display) Text() string {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.emulator.String()
}

// Restored reports whether the main screen and the cursor are showing.
func (d *Display) Restored() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return !d.emulator.IsAltScreen() && !d.emulator.CursorHidden()
}
