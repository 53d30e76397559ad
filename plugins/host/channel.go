package host

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/plugins/internal/lane"
	"github.com/qconsole/qconsole/plugins/internal/wire"
)

// Path is what a controller is told about one path: its State, its last
// observation DY and its last control U.
type Path = lane.Path

// Channel steps a set of paths through a controller, over the lane if the
// plugin offers it and over a gRPC stream if not. Each channel has controller
// state of its own. It is for one goroutine at a time, but any may close it.
type Channel struct {
	life     context.Context // ends, with the cause, when the channel or its plugin does
	end      context.CancelCauseFunc
	maxPaths int
	packer   packer
	numbers  []float64  // of the next request: in the lane, if there is one
	lane     *lane.Host // nil if the stream is used
	stream   *stepStream

	mu      sync.Mutex // held throughout a call, so that Close cannot unmap the lane under it
	pending bool       // a request has yet to be received
	sent    int        // how many answers it asks for
}

var (
	errNotStarted = errors.New("the controller was never started: get one from Host.Start")
	errNotOpened  = errors.New("the channel was never opened: get one from Controller.Open")
	errClosed     = errors.New("it was used after Close")
)

// Open opens a channel for up to the given number of paths.
func (c *Controller) Open(paths int) (*Channel, error) {
	switch {
	case c.conn == nil:
		return nil, errNotStarted
	case paths < 1:
		return nil, fmt.Errorf("a channel needs at least 1 path, not %d", paths)
	}
	ch := &Channel{maxPaths: paths, packer: *c.packer}
	ch.life, ch.end = context.WithCancelCause(c.conn.life)
	// A plugin that freezes now would otherwise keep us here for ever.
	watchdog := time.AfterFunc(startTimeout, func() { c.conn.abort(fmt.Errorf("it did not accept steps within %v", startTimeout)) })
	defer watchdog.Stop()
	if !c.noLane {
		ch.lane = c.conn.openLane(ch.life, c.packer.format, paths)
	}
	if ch.lane != nil {
		ch.numbers = ch.lane.Numbers()
		return ch, nil
	}
	var err error
	ch.numbers = make([]float64, paths*c.packer.format.Size(paths).In)
	ch.stream, err = c.conn.openStream(ch.life, c.packer.format, c.packer.experiment.System.Dt)
	if err != nil {
		ch.end(err)
		return nil, err
	}
	return ch, nil
}

// openLane returns nil if this system or the plugin has no lane.
func (c *connection) openLane(ctx context.Context, format wire.Format, paths int) *lane.Host {
	shared, err := lane.New(format.Size(paths))
	if err != nil {
		return nil
	}
	call, err := c.rpc.Lane(ctx, &wire.LaneRequest{Path: shared.Path, Layout: format.Layout, Paths: uint32(paths)})
	if err == nil {
		_, err = call.Recv()
	}
	if err != nil {
		shared.Close()
		return nil
	}
	return shared
}

// Send asks for one step's controls, without waiting for them, on a two-level
// system with one input and one output. Fresh gives every path new controller
// state, and must be set whenever the number of paths changes.
//
// The request before must have been received, and there may be no more paths
// than the channel was opened for. Otherwise the channel ends, and Receive
// says why.
func (ch *Channel) Send(step int64, fresh bool, paths []Path) {
	ch.mu.Lock()
	defer ch.mu.Unlock()
	if ch.life != nil {
		ch.sendPaths(step, fresh, paths)
	}
}

func (ch *Channel) sendPaths(step int64, fresh bool, paths []Path) {
	request := lane.Request{Step: step, Fresh: fresh, Paths: len(paths)}
	ch.send(request, func() error { return ch.packer.packPaths(ch.numbers, paths) })
}

func (ch *Channel) sendInput(in *engine.VectorInput, fresh bool) {
	request := lane.Request{Step: in.Step, Fresh: fresh, Paths: in.State.Len(), Lag: in.Step - 1 - in.State.Clock}
	ch.send(request, func() error { return ch.packer.pack(ch.numbers, in) })
}

// send posts a request, once pack has written its numbers.
func (ch *Channel) send(r lane.Request, pack func() error) {
	var err error
	switch {
	case ch.life.Err() != nil:
		err = ch.life.Err()
	case ch.pending:
		err = errors.New("a request was sent before the last was received: call Receive after each Send")
	case r.Paths > ch.maxPaths:
		err = fmt.Errorf("%d paths were sent on a channel for %d: open it for more", r.Paths, ch.maxPaths)
	default:
		err = pack()
	}
	if err == nil && ch.lane != nil {
		err = ch.lane.Send(r)
	} else if err == nil {
		ch.stream.send(r, ch.numbers)
	}
	if err != nil {
		ch.end(err)
	}
	ch.pending, ch.sent = true, r.Paths*ch.packer.format.Outputs
}

// Receive waits for the answers, one for each path sent. They are as the
// plugin gave them: unclamped, and possibly not finite. After [engine.ErrLate]
// it may be called again; any other error is the end of the channel.
func (ch *Channel) Receive(answers []float64, within time.Duration) error {
	ch.mu.Lock()
	defer ch.mu.Unlock()
	if ch.life == nil {
		return errNotOpened
	}
	return ch.receive(answers, within)
}

func (ch *Channel) receive(answers []float64, within time.Duration) error {
	var err error
	switch {
	case ch.life.Err() != nil:
	case !ch.pending:
		err = errors.New("there is no request to receive: call Send first")
	case len(answers) < ch.sent:
		err = fmt.Errorf("there is room for %d answers, and %d were asked for: give room for each", len(answers), ch.sent)
	case ch.lane == nil:
		err = ch.stream.receive(ch.life, answers[:ch.sent], within)
	case !ch.lane.Receive(answers[:ch.sent], within, ch.life.Done()):
		err = engine.ErrLate
	}
	if err == nil {
		ch.pending = false
	} else if !errors.Is(err, engine.ErrLate) {
		ch.end(err)
	}
	if ch.life.Err() != nil {
		return context.Cause(ch.life)
	}
	return err
}

// Close ends the channel, and interrupts a Receive that is waiting. Further
// calls do nothing.
func (ch *Channel) Close() {
	if ch.life == nil {
		return
	}
	ch.end(errClosed)
	ch.mu.Lock()
	defer ch.mu.Unlock()
	if ch.lane != nil {
		ch.lane.Close()
	}
}
