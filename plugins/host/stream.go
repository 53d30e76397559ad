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

// suspension is how late a timer must fire to show that the host itself stood
// still, as after Ctrl+Z. The answer may then be waiting, unread, in the socket.
const suspension = 100 * time.Millisecond

// stepStream carries one request at a time over gRPC. A goroutine makes the
// calls, since they have no deadline.
type stepStream struct {
	format   wire.Format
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

func (c *connection) openStream(ctx context.Context, format wire.Format, dt float64) (*stepStream, error) {
	call, err := c.rpc.Run(ctx)
	if err != nil {
		return nil, c.explain(err)
	}
	s := &stepStream{
		format: format, dt: dt,
		requests: make(chan struct{}, 1), replies: make(chan streamReply, 1), timer: time.NewTimer(0),
	}
	go c.guard(func() { s.forward(ctx, c, call) })
	return s, nil
}

// forward makes a call for each request, until ctx ends.
func (s *stepStream) forward(ctx context.Context, c *connection, call grpc.BidiStreamingClient[wire.StepRequest, wire.StepReply]) {
	for {
		select {
		case <-s.requests:
		case <-ctx.Done():
			return
		}
		_ = call.Send(&s.request) // Recv gives the reason for any failure
		reply, err := call.Recv()
		if errors.Is(err, io.EOF) {
			err = errors.New("it closed the stream of steps")
		} else if err != nil {
			err = c.explain(err) // may wait for the process, which the control loop must not
		}
		s.replies <- streamReply{reply, err}
	}
}

func (s *stepStream) send(r lane.Request, numbers []float64) {
	s.request.Encode(r, s.format, numbers, s.dt)
	s.requests <- struct{}{}
}

func (s *stepStream) receive(ctx context.Context, answers []float64, within time.Duration) error {
	deadline := time.Now().Add(max(within, 0))
	s.timer.Reset(within)
	for retried := false; ; retried = true {
		select {
		case reply := <-s.replies:
			return s.accept(reply, answers)
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-s.timer.C:
		}
		if retried || time.Since(deadline) < suspension {
			return engine.ErrLate
		}
		s.timer.Reset(within)
	}
}

func (s *stepStream) accept(reply streamReply, answers []float64) error {
	switch {
	case reply.err != nil:
		return reply.err
	case reply.Step != s.request.Step:
		return fmt.Errorf("it answered step %d when asked for step %d: send one reply to each request, with that request's step", reply.Step, s.request.Step)
	case len(reply.U) != len(answers):
		return fmt.Errorf("it gave %d answers for %d paths, and each has %s",
			len(reply.U), len(answers)/s.format.Outputs, count(s.format.Outputs, "control"))
	}
	copy(answers, reply.U)
	return nil
}
