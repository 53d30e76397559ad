// Package progress draws a one-line progress bar on a terminal.
package progress

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/qconsole/qconsole/internal/text"
)

const (
	barWidth = 24
	interval = 100 * time.Millisecond
)

// Bar is safe for concurrent use. It draws nothing unless it writes to a
// terminal, nor for work that is over within a tenth of a second.
type Bar struct {
	terminal *os.File
	lines    io.Writer // set by AsLines

	mu    sync.Mutex
	last  time.Time
	drawn bool
}

var asLines bool

// AsLines makes every later bar write lines of "progress FRACTION DOING", for a
// program that draws its own. Call it before any other goroutine starts.
func AsLines() { asLines = true }

// New returns a bar that writes to w.
func New(w io.Writer) *Bar {
	b := &Bar{last: time.Now()}
	if asLines {
		b.lines = w
	} else if file, ok := w.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		b.terminal = file
	}
	return b
}

// Set shows a fraction from 0 to 1, and what is being done.
func (b *Bar) Set(fraction float64, doing string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.terminal == nil && b.lines == nil || time.Since(b.last) < interval {
		return
	}
	b.last = time.Now()
	if b.lines != nil {
		fmt.Fprintf(b.lines, "progress %.4f %s\n", fraction, text.Line(doing))
		return
	}
	b.drawn = true
	line := fmt.Sprintf("%s %3.0f %%  %s", gauge(fraction, barWidth), 100*fraction, text.Line(doing))
	if width, _, err := term.GetSize(int(b.terminal.Fd())); err == nil && width > 1 {
		line = text.Shorten(line, width-1)
	}
	fmt.Fprint(b.terminal, "\r", line, "\x1b[K")
}

// Clear takes the bar off the screen, until the next Set.
func (b *Bar) Clear() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.drawn {
		fmt.Fprint(b.terminal, "\r\x1b[K")
		b.drawn = false
	}
}

// gauge returns a bar of the given width, filled to a fraction from 0 to 1.
func gauge(fraction float64, width int) string {
	full := min(max(int(fraction*float64(width)+0.5), 0), width)
	return strings.Repeat("█", full) + strings.Repeat("░", width-full)
}
