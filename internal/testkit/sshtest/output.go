package sshtest

import (
	"bytes"
	"strings"
	"sync"

	uv "github.com/charmbracelet/ultraviolet"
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

// Appearance is Text with each cell's style, as far as that can be seen.
func (d *Display) Appearance() string {
	d.mu.Lock()
	defer d.mu.Unlock()
	var out strings.Builder
	for y := range d.emulator.Height() {
		for x := range d.emulator.Width() {
			cell := d.emulator.CellAt(x, y)
			style := cell.Style
			if cell.Content == " " && style.Attrs&uv.AttrReverse == 0 {
				style.Fg, style.Attrs = nil, 0
			}
			out.WriteString(style.Styled(cell.Content))
		}
		out.WriteByte('\n')
	}
	return out.String()
}

// Restored reports whether the main screen and the cursor are showing.
func (d *Display) Restored() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return !d.emulator.IsAltScreen() && !d.emulator.CursorHidden()
}
