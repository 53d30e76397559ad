package host

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"google.golang.org/grpc"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/plugins/internal/lane"
	"github.com/qconsole/qconsole/plugins/internal/wire"
)

// Path is what a controller is told about one path: its State, its last
// observation DY and its last control U.
type Path = lane.Path

// Channel steps a set of paths through a controller, over the lane if the
// plugin offers it and over a gRPC stream if not. Each channel has controller
// state of its own, and is for one goroutine at a time.
type Channel struct {
	conn   *connection
	cancel context.CancelFunc
	lane   *lane.Host

	// For the stream. A goroutine makes the calls, since they have no deadline.
	dt       float64
	request  wire.StepRequest
	requests chan struct{}
	replies  chan streamReply
	timer    *time.Timer
}

type streamReply struct {
	*wire.StepReply
	err error
}

// Open opens a channel for up to the given number of paths.
func (c *Controller) Open(paths int) (*Channel, error) {
	ctx, cancel := context.WithCancel(c.conn.life)
	ch := &Channel{conn: c.conn, cancel: cancel, dt: c.dt}
	// A plugin that freezes now would otherwise keep us here for ever.
	watchdog := time.AfterFunc(startTimeout, func() { c.conn.abort(fmt.Errorf("it did not accept steps within %v", startTimeout)) })
	defer watchdog.Stop()
	if !c.noLane && ch.openLane(ctx, paths) {
		return ch, nil
	}
	stream, err := c.conn.rpc.Run(ctx)
	if err != nil {
		cancel()
		return nil, c.conn.explain(err)
	}
	ch.requests, ch.replies, ch.timer = make(chan struct{}, 1), make(chan streamReply, 1), time.NewTimer(0)
	go ch.pump(ctx, stream)
	return ch, nil
}

func (ch *Channel) openLane(ctx context.Context, paths int) bool {
	shared, err := lane.New(paths)
	if err != nil {
		return false
	}
	call, err := ch.conn.rpc.Lane(ctx, &wire.LaneRequest{Path: shared.Path, Layout: lane.Layout, Paths: uint32(paths)})
	if err == nil {
		_, err = call.Recv()
	}
	if err != nil {
		shared.Close()
		return false
	}
	ch.lane = shared
	return true
}

func (ch *Channel) pump(ctx context.Context, stream grpc.BidiStreamingClient[wire.StepRequest, wire.StepReply]) {
	for {
		select {
		case <-ch.requests:
		case <-ctx.Done():
			return
		}
		_ = stream.Send(&ch.request) // Recv gives the reason for any failure
		reply, err := stream.Recv()
		ch.replies <- streamReply{reply, err}
	}
}

// Send asks for one step's controls, without waiting for them. Fresh gives
// every path new controller state, and must be set whenever the number of
// paths changes. The request before must have been received.
func (ch *Channel) Send(step int64, fresh bool, paths []Path) {
	batch := lane.Batch{Step: step, Fresh: fresh, Paths: paths}
	if ch.lane != nil {
		ch.lane.Send(batch)
		return
	}
	ch.request.Encode(batch, ch.dt)
	ch.requests <- struct{}{}
}

// Receive waits for the answers, one for each path sent. They are as the
// plugin gave them: unclamped, and possibly not finite. After [engine.ErrLate]
// it may be called again; any other error is the end of the controller.
func (ch *Channel) Receive(answers []float64, within time.Duration) error {
	life := ch.conn.life
	if ch.lane != nil {
		answered := ch.lane.Receive(answers, within, life.Done())
		switch {
		case life.Err() != nil:
			return context.Cause(life)
		case !answered:
			return engine.ErrLate
		}
		return nil
	}
	deadline := time.Now().Add(within)
	ch.timer.Reset(within)
	for excused := false; ; excused = true {
		select {
		case reply := <-ch.replies:
			return ch.accept(reply, answers)
		case <-life.Done():
			return context.Cause(life)
		case <-ch.timer.C:
		}
		if excused || time.Since(deadline) < suspension {
			return engine.ErrLate
		}
		ch.timer.Reset(within)
	}
}

// suspension is how late a timer must fire to show that the host itself stood
// still, as after Ctrl+Z. The answer may then be waiting, unread, in the socket.
const suspension = 100 * time.Millisecond

func (ch *Channel) accept(reply streamReply, answers []float64) error {
	switch {
	case errors.Is(reply.err, io.EOF):
		return errors.New("it closed the stream of steps")
	case reply.err != nil:
		return ch.conn.explain(reply.err)
	case reply.Step != ch.request.Step:
		return fmt.Errorf("it answered step %d when asked for step %d: send one reply to each request, with that request's step", reply.Step, ch.request.Step)
	case len(reply.U) != len(answers):
		return fmt.Errorf("it gave %d answers for %d paths", len(reply.U), len(answers))
	}
	copy(answers, reply.U)
	return context.Cause(ch.conn.life)
}

// Close ends the channel.
func (ch *Channel) Close() {
	ch.cancel()
	if ch.lane != nil {
		ch.lane.Close()
	}
}
