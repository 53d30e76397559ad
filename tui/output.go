package tui

import (
	"io"
	"os"

	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/tui/internal/frames"
)

// bufferOutput returns a writer for bubbletea that never blocks, so that keys are
// still read when the terminal takes no output. flush waits until the terminal
// has everything.
func bufferOutput(terminal io.Writer) (buffered io.Writer, flush func() error) {
	if _, ok := terminal.(*frames.Buffer); ok {
		return terminal, func() error { return nil }
	}
	if terminal == nil {
		terminal = os.Stdout
	}
	buffer, closing, done := frames.New(), make(chan struct{}), make(chan error, 1)
	go func() { done <- fault.Catch(func() { copyFrames(terminal, buffer, closing) }) }()
	flush = func() error {
		close(closing)
		return <-done
	}
	if file, ok := terminal.(*os.File); ok {
		return bufferedFile{file, buffer}, flush
	}
	return buffer, flush
}

func copyFrames(terminal io.Writer, buffer *frames.Buffer, closing <-chan struct{}) {
	var update []byte
	for last := false; !last; {
		select {
		case <-buffer.Ready():
		case <-closing:
			last = true
		}
		if update = buffer.Take(update); len(update) > 0 {
			_, _ = terminal.Write(update) // a terminal that has gone ends the input too
		}
	}
}

// bufferedFile still looks like a file, from which bubbletea gets the window's size.
type bufferedFile struct {
	*os.File
	buffer *frames.Buffer
}

func (f bufferedFile) Write(p []byte) (int, error)       { return f.buffer.Write(p) }
func (f bufferedFile) WriteString(s string) (int, error) { return f.buffer.Write([]byte(s)) }
