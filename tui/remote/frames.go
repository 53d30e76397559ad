package remote

import (
	"bytes"
	"fmt"
	"sync"
)

// frames takes a screen's output, and never makes it wait: a screen that waited
// for a bad link would not hear the key that disarms. It keeps only the newest
// unsent version of each row, so frames that the link has no room for merge
// into one rather than queue.
type frames struct {
	ready chan struct{} // holds a token when there may be something to take

	mu      sync.Mutex
	settled []byte // to be sent as it is, before the rows
	rows    []row
}

func newFrames() *frames { return &frames{ready: make(chan struct{}, 1)} }

// Write relies on how bubbletea writes a frame: in one piece, which moves the
// cursor home, has a line for each row that is empty if the row has not
// changed, and ends by parking the cursor. All else sets the terminal's modes.
func (f *frames) Write(p []byte) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	frame, home := bytes.CutPrefix(p, []byte(escape+"H"))
	if parking := bytes.LastIndex(frame, []byte(escape)); home && parking >= 0 {
		f.merge(bytes.Split(frame[:parking], []byte("\n")))
	} else {
		f.settle()
		f.forget()
		f.settled = append(f.settled, p...)
	}
	select {
	case f.ready <- struct{}{}:
	default:
	}
	return len(p), nil
}

func (f *frames) merge(lines [][]byte) {
	if len(lines) != len(f.rows) { // after a resize, every row is drawn again
		f.rows = make([]row, len(lines))
	}
	repaint := true
	for i, line := range lines {
		if len(line) == 0 {
			repaint = false
		} else {
			f.rows[i].unsent = append(f.rows[i].unsent[:0], bytes.TrimSuffix(line, []byte("\r"))...)
		}
	}
	if repaint { // which mends whatever a resize did to the terminal
		f.forget()
	}
}

func (f *frames) forget() {
	for i := range f.rows {
		f.rows[i].known = false
	}
}

func (f *frames) settle() {
	for i := range f.rows {
		if r := &f.rows[i]; len(r.unsent) > 0 {
			f.settled = r.flush(fmt.Appendf(f.settled, escape+"%dH", i+1))
		}
	}
}

// take returns what brings the terminal up to date. It reuses spare's memory.
func (f *frames) take(spare []byte) []byte {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.settle()
	update := f.settled
	f.settled = spare[:0]
	return update
}
