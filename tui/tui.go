// Package tui is the console's screen. It draws any [feed.Source], live or
// replayed, on any terminal, local or remote, and pulls snapshots on its own
// clock, so that a slow terminal can never hold the loop up.
//
// Each panel and each dialog has a file of its own, and keys.go holds the one
// table from which keys are dispatched, hinted and documented.
package tui

import (
	"context"
	"errors"
	"io"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/plugins/host"
	"github.com/qconsole/qconsole/tui/internal/timescale"
)

// Options say what to show, and where.
type Options struct {
	// Source is a live console or a tape, which stays the caller's to close.
	// If it is nil, the screen opens on the Library.
	Source    feed.Source
	Library   feed.Library                       // nil if there are no recordings to browse
	Catalogue func(context.Context) []host.Entry // the controllers to pick from
	Rate      float64                            // steps a second, to choose the first zoom; 0 if unknown

	Input   io.Reader
	Output  io.Writer
	Environ []string // the terminal's, which says what colours it takes
	ASCII   bool     // for fonts without braille

	Remote *Remote // nil at the lab's own terminal

	// OnQuit, if set, is called as soon as the screen stops reading keys. Stop a
	// run there: Run itself returns only when the terminal takes output again.
	OnQuit func()
}

// Remote is what differs for a terminal at the far end of a connection. There,
// q detaches, and stopping the run is a separate, confirmed action.
type Remote struct {
	Actor    engine.Actor
	Sizes    <-chan Size     // the first size, and every change
	Attached func() []string // the names of those who are attached
	// Pace returns the least time to leave after a frame of so many bytes.
	// It must return at once.
	Pace func(bytes int) time.Duration
}

// Size is a terminal's size in cells.
type Size struct{ Width, Height int }

// Pace returns the steps a second at which a simulation of an experiment is easy to
// follow: about one decay time or one oscillation, whichever is shorter.
func Pace(e *experiment.Experiment) float64 { return timescale.Of(e).Pace() }

// Run shows the screen until the user quits, the live run ends or ctx ends,
// and restores the terminal. It handles no signals, and returns a panic as an
// error. The keys that disarm and quit wait for neither Output nor Source.
func Run(ctx context.Context, o Options) error {
	running, cancel := context.WithCancel(ctx)
	defer cancel()
	output, flush := bufferOutput(o.Output)
	loop := &inputLoop{}
	var err error
	panicked := fault.Catch(func() {
		loop.model = newModel(running, o)
		program := tea.NewProgram(loop, tea.WithInput(o.Input), tea.WithOutput(output), tea.WithAltScreen(),
			tea.WithoutSignalHandler(), tea.WithoutCatchPanics(), tea.WithFPS(2*int(time.Second/frameInterval)))
		defer context.AfterFunc(running, program.Quit)()
		if o.Remote != nil {
			go relaySizes(running, o.Remote.Sizes, program)
		}
		_, err = program.Run()
	})
	if ctx.Err() != nil {
		err = nil // as when the terminal has hung up
	}
	cancel()
	if o.OnQuit != nil {
		o.OnQuit()
	}
	return errors.Join(panicked, loop.err, err, flush(), fault.Catch(loop.close))
}

func relaySizes(ctx context.Context, sizes <-chan Size, program *tea.Program) {
	for {
		select {
		case size, open := <-sizes:
			if !open {
				return
			}
			program.Send(tea.WindowSizeMsg(size))
		case <-ctx.Done():
			return
		}
	}
}
