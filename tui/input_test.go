package tui

import (
	"context"
	"io"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/plugins/host"
)

// commandLog is a console that can be given commands from any goroutine.
type commandLog struct {
	feed.Source
	mu    sync.Mutex
	verbs []engine.Verb
}

func (c *commandLog) Do(_ context.Context, command engine.Command) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.verbs = append(c.verbs, command.Verb)
	return nil
}

func (c *commandLog) sent() []engine.Verb {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.verbs)
}

// hungLibrary cannot open a recording until its disk comes back.
type hungLibrary struct {
	fakeLibrary
	back chan struct{}
}

func (h hungLibrary) Open(string) (feed.Tape, error) {
	<-h.back
	return nil, io.ErrUnexpectedEOF
}

// runScreen runs a real screen in a synctest bubble. Each call of press returns
// when the screen has done all that it can.
func runScreen(t *testing.T, o Options) (press func(keys ...string), result <-chan error) {
	input, keyboard := io.Pipe()
	t.Cleanup(func() { _ = keyboard.Close() })
	o.Input, o.Output = input, io.Discard
	done := make(chan error, 1)
	go func() { done <- Run(t.Context(), o) }()
	return func(keys ...string) {
		for _, key := range keys {
			_, _ = io.WriteString(keyboard, key)
			time.Sleep(time.Second)
			synctest.Wait()
		}
	}, done
}

func TestDisarmAndQuitDoNotWaitForAStuckScreen(t *testing.T) {
	run := newStill(t, 100, "demo")
	synctest.Test(t, func(t *testing.T) {
		console, library, quit := &commandLog{Source: run}, hungLibrary{back: make(chan struct{})}, make(chan struct{})
		press, result := runScreen(t, Options{Source: console, Library: library, OnQuit: func() { close(quit) }})
		press("b", "\r", "d", "\x18", "\x1b\x18")
		if sent := console.sent(); !slices.Equal(sent, slices.Repeat([]engine.Verb{engine.Disarm}, 3)) {
			t.Errorf("sent %v, want three disarms", sent)
		}
		press("m", "d") // which may be the start of a note
		if sent := console.sent(); len(sent) != 3 {
			t.Errorf("sent %v", sent)
		}
		go func() { // Run then waits for a mutex, which stops the bubble's clock
			<-quit
			close(library.back)
		}()
		press("\x03")
		if err := <-result; err != nil {
			t.Error(err)
		}
	})
}

func TestKeysTypedAheadKeepTheirMeaningAndOrder(t *testing.T) {
	run := newStill(t, 100, "demo")
	synctest.Test(t, func(t *testing.T) {
		console := &commandLog{Source: run}
		press, result := runScreen(t, Options{Source: console})
		press("mdoor opened\r")
		if sent := console.sent(); !slices.Equal(sent, []engine.Verb{engine.Mark}) {
			t.Errorf("a note sent %v", sent)
		}
		for _, keys := range []string{"Ad", "A\x18"} {
			press(keys)
			if sent := console.sent(); sent[len(sent)-1] != engine.Disarm {
				t.Errorf("%q left it armed: %v", keys, sent)
			}
		}
		press("q")
		if err := <-result; err != nil {
			t.Error(err)
		}
	})
}

func TestAPanicInBackgroundWorkEndsTheScreenWithAnError(t *testing.T) {
	run := newStill(t, 100, "demo")
	synctest.Test(t, func(t *testing.T) {
		quit := false
		press, result := runScreen(t, Options{
			Source: run, OnQuit: func() { quit = true },
			Catalogue: func(context.Context) []host.Entry { panic("deliberate") },
		})
		press("c+")
		if err := <-result; err == nil || !strings.Contains(err.Error(), "deliberate") || !quit {
			t.Errorf("got %v, and OnQuit was called: %v", err, quit)
		}
	})
}

func TestOnlyFormKeysOpenForms(t *testing.T) {
	run := newStill(t, 100, "demo")
	for _, before := range []string{"", "c", "b", "b enter", "?"} {
		for key := '!'; key <= '~'; key++ {
			m := open(t, Options{Source: run, Library: fakeLibrary{&stillTape{run: run}}}, 0, 0)
			m.keys(before)
			m.deliver(tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune{key}})
			if m.scope()&inForms != 0 && !strings.ContainsRune(formKeys, key) {
				t.Errorf("%q opens a form after %q, so formKeys must list it", key, before)
			}
		}
	}
}
