package host

import (
	"errors"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/qconsole/qconsole/internal/text"
)

const (
	tailBytes  = 64 << 10
	tailLines  = 12
	lineLength = 200
	floodBytes = 1 << 20 // in one second
)

var errFlood = errors.New("it flooded its log with over 1 MiB in a second: print less often")

// logTail keeps the end of a plugin's standard error.
type logTail struct {
	onFlood func(error)

	mu     sync.Mutex
	tail   []byte
	since  time.Time
	recent int // bytes since then
}

func (l *logTail) Write(b []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.tail = append(l.tail, b...)
	if len(l.tail) > 2*tailBytes {
		l.tail = slices.Delete(l.tail, 0, len(l.tail)-tailBytes)
	}
	if time.Since(l.since) > time.Second {
		l.since, l.recent = time.Now(), 0
	}
	l.recent += len(b)
	if l.recent > floodBytes {
		l.onFlood(errFlood)
	}
	return len(b), nil
}

// lines returns the last lines, safe to show. After a Go panic it returns
// those from the panic on instead, since its message comes before the stacks.
func (l *logTail) lines() []string {
	l.mu.Lock()
	lines := strings.Split(string(l.tail), "\n")
	l.mu.Unlock()
	lines = slices.DeleteFunc(lines, func(line string) bool { return strings.TrimSpace(line) == "" })
	first := max(len(lines)-tailLines, 0)
	if i := slices.IndexFunc(lines, isGoCrash); i >= 0 {
		first = min(first, i)
	}
	lines = lines[first:min(first+tailLines, len(lines))]
	for i, line := range lines {
		lines[i] = text.Line(text.Shorten(strings.ReplaceAll(line, "\t", "    "), lineLength))
	}
	return lines
}

func isGoCrash(line string) bool {
	return strings.HasPrefix(line, "panic: ") || strings.HasPrefix(line, "fatal error: ")
}
