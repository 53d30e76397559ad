package remote

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/tui"
	"github.com/qconsole/qconsole/tui/internal/frames"
)

// attach shows the screen until the user detaches or the run ends.
func (s *session) attach(ctx context.Context, line commandLine) error {
	ascii := line.flags.Bool("ascii", s.lab.ASCII, "")
	if _, err := line.arguments(0, 0); err != nil {
		return err
	}
	if !s.terminal {
		return fault.Inputf("the screen needs a terminal: connect with ssh -t, or give a command such as status or help")
	}
	if err := s.show(ctx, *ascii); err != nil {
		s.log.Error("screen failed", "error", err)
		return errPanic
	}
	if ctx.Err() == nil && !snapshot(s.console).Status.Ended {
		s.say("Detached. The run goes on.")
		return nil
	}
	return s.awaitEnd(ctx)
}

// awaitEnd waits for the server to finish with the run, and says how it ended.
func (s *session) awaitEnd(ctx context.Context) error {
	<-ctx.Done()
	cause := context.Cause(ctx)
	if errors.Is(cause, ErrRunFailed) || errors.Is(cause, errRevoked) {
		return cause
	}
	s.say("qconsole: %s", text.Lines(cause.Error()))
	return nil
}

func (s *session) show(ctx context.Context, ascii bool) error {
	s.log.Info("attached")
	defer s.log.Info("detached")

	output, sizes := frames.New(), make(chan tui.Size, 1)
	pacer := &pacer{deliver: s.deliver, schedule: &s.schedule, budget: s.limits.bytesPerSecond}
	var helpers sync.WaitGroup
	defer helpers.Wait()
	// These outlast ctx, since the terminal is restored after it has ended.
	drawing, finish := context.WithCancel(context.WithoutCancel(ctx))
	defer finish()
	goSafely(&helpers, s.log, func() {
		_ = pacer.run(drawing, output) // it fails when the channel closes, which ends ctx too
	})
	goSafely(&helpers, s.log, func() {
		for {
			select {
			case size := <-s.sizes:
				pacer.setBudget(s.limits.budget(size), drawTime(size))
				replace(sizes, size)
			case <-drawing.Done():
				return
			}
		}
	})

	var environ []string
	for name, value := range s.environ {
		environ = append(environ, name+"="+value)
	}
	defer s.roster.join(s.user)()
	return tui.Run(ctx, tui.Options{
		Source: s.console, Library: s.lab.Library, Catalogue: s.catalogue.entries, Rate: s.lab.Rate,
		Input: s.channel, Output: output, Environ: environ, ASCII: ascii,
		Remote: &tui.Remote{Actor: s.user.actor(), Sizes: sizes, Attached: s.roster.names, Pace: pacer.pause},
	})
}

// deliver sends an update, and then a request that the client can answer only
// when it has received all that went before.
func (s *session) deliver(update []byte) error {
	stalled := time.AfterFunc(s.limits.silence, func() { s.drop("it stopped taking frames") })
	defer stalled.Stop()
	if _, err := s.channel.Write(update); err != nil {
		return err
	}
	_, err := s.channel.SendRequest(keepAliveRequest, true, nil)
	return err
}
