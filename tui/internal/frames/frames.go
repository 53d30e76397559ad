// Package frames stands between a screen and a terminal that may be slow or stuck.
package frames

import (
	"bytes"
	"fmt"
	"sync"

	"github.com/qconsole/qconsole/internal/fault"
)

// Buffer takes a screen's output without ever blocking: a screen that waited for
// its terminal would not read the key that disarms. It keeps only the newest
// unsent version of each row, so frames merge into one rather than queue.
type Buffer struct {
	ready chan struct{} // holds a token when there may be something to take

	mu      sync.Mutex
	pending []byte // to be sent as it is, before the rows
	rows    []row
}

// New returns an empty buffer.
func New() *Buffer { return &Buffer{ready: make(chan struct{}, 1)} }

// Ready receives when there may be something to Take.
func (b *Buffer) Ready() <-chan struct{} { return b.ready }

// Write implements [io.Writer]. bubbletea calls it on a goroutine where a panic
// would end the process, so one is returned as an error.
func (b *Buffer) Write(p []byte) (int, error) { return len(p), fault.Catch(func() { b.add(p) }) }

// add relies on how bubbletea writes a frame: in one piece, which moves the
// cursor home, has a line for each row that is empty if the row has not
// changed, and ends by parking the cursor. All else sets the terminal's modes.
func (b *Buffer) add(p []byte) {
	b.mu.Lock()
	defer b.mu.Unlock()
	frame, home := bytes.CutPrefix(p, []byte(escape+"H"))
	if parking := bytes.LastIndex(frame, []byte(escape)); home && parking >= 0 {
		b.merge(bytes.Split(frame[:parking], []byte("\n")))
	} else {
		b.flushRows()
		b.invalidate()
		b.pending = append(b.pending, p...)
	}
	select {
	case b.ready <- struct{}{}:
	default:
	}
}

func (b *Buffer) merge(lines [][]byte) {
	if len(lines) != len(b.rows) { // after a resize, every row is drawn again
		b.rows = make([]row, len(lines))
	}
	repaint := true
	for i, line := range lines {
		if len(line) == 0 {
			repaint = false
		} else {
			b.rows[i].unsent = append(b.rows[i].unsent[:0], bytes.TrimSuffix(line, []byte("\r"))...)
		}
	}
	if repaint { // after a resize the terminal may show anything
		b.invalidate()
	}
}

func (b *Buffer) invalidate() {
	for i := range b.rows {
		b.rows[i].known = false
	}
}

func (b *Buffer) flushRows() {
	for i := range b.rows {
		if r := &b.rows[i]; len(r.unsent) > 0 {
			b.pending = r.flush(fmt.Appendf(b.pending, escape+"%dH", i+1))
		}
	}
}

// Take returns what brings the terminal up to date. It reuses spare's memory.
func (b *Buffer) Take(spare []byte) []byte {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.flushRows()
	update := b.pending
	b.pending = spare[:0]
	return update
}
