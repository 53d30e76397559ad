package sdk

import (
	"context"
	"errors"
	"io"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/plugins/internal/lane"
	"github.com/qconsole/qconsole/plugins/internal/wire"
)

// server adapts a Plugin to the wire protocol.
type server struct {
	wire.UnimplementedControllerServer
	plugin   Plugin
	stderr   *os.File
	redirect sync.Once
	prepared atomic.Pointer[paths] // with no paths yet: each stream takes a copy
}

func (s *server) Describe(context.Context, *wire.DescribeRequest) (*wire.Description, error) {
	// By now go-plugin has diverted both into gRPC, where the last words before
	// a crash would be lost.
	s.redirect.Do(func() { os.Stdout, os.Stderr = s.stderr, s.stderr })
	d := &wire.Description{Name: s.plugin.Name, Summary: s.plugin.Summary}
	for _, p := range s.plugin.Params {
		d.Parameters = append(d.Parameters, wire.NewParameter(p))
	}
	return d, nil
}

const progressInterval = 50 * time.Millisecond

func (s *server) Prepare(r *wire.PrepareRequest, stream grpc.ServerStreamingServer[wire.Progress]) error {
	if s.plugin.Prepare == nil {
		return status.Error(codes.Unimplemented, "its sdk.Plugin has no Prepare function: give it one")
	}
	setup, err := newSetup(r, s.plugin.Params)
	if err != nil {
		return status.Error(codes.InvalidArgument, err.Error())
	}
	var sending sync.Mutex
	var last time.Time
	setup.Progress = func(fraction float64, doing string) {
		if sending.TryLock() {
			defer sending.Unlock()
			if time.Since(last) >= progressInterval {
				last = time.Now()
				_ = stream.Send(&wire.Progress{Fraction: fraction, Doing: doing}) // a broken stream also ends the context
			}
		}
	}
	factory, err := s.plugin.Prepare(stream.Context(), setup)
	sending.Lock() // never unlocked: gRPC forbids sending after this call returns
	switch {
	case err != nil:
		return status.Error(codes.InvalidArgument, err.Error())
	case factory == nil:
		return status.Error(codes.Internal, "Prepare returned neither a factory nor an error")
	}
	s.prepared.Store(&paths{factory: factory, dt: setup.Experiment.Model.Dt})
	done := &wire.Progress{Fraction: 1, Note: setup.Note}
	if t := setup.Target; t != nil {
		done.Target = &wire.Vector{X: t.X, Y: t.Y, Z: t.Z}
	}
	return stream.Send(done)
}

func newSetup(r *wire.PrepareRequest, declared []Param) (*Setup, error) {
	if r.Dimension != wire.Dimension || r.Inputs != wire.Channels || r.Outputs != wire.Channels || len(r.State) != 4 {
		return nil, errors.New("this controller is for a two-level system with one input and one output")
	}
	e, err := experiment.Parse("the experiment", r.Experiment)
	if err != nil {
		return nil, err
	}
	setup := &Setup{Experiment: e, State: wire.State(r.State), Steps: r.Steps, Hardware: r.Hardware, Values: map[string]any{}}
	setup.declared = append([]Param{}, declared...) // not nil, even if it is empty
	for name, v := range r.Parameters {
		setup.Values[name] = v.Decode()
	}
	return setup, nil
}

// paths holds the laws of one stream's paths.
type paths struct {
	factory Factory
	dt      float64
	laws    []Law
}

func (s *server) newPaths() (*paths, error) {
	prepared := s.prepared.Load()
	if prepared == nil {
		return nil, status.Error(codes.FailedPrecondition, "Prepare must come first")
	}
	return &paths{factory: prepared.factory, dt: prepared.dt}, nil
}

func (p *paths) answer(b *lane.Batch, answers []float64) {
	if b.Fresh {
		p.laws = p.laws[:0]
	}
	for len(p.laws) < len(b.Paths) {
		p.laws = append(p.laws, p.factory())
	}
	t := float64(b.Step-1) * p.dt
	for i := range b.Paths {
		path := &b.Paths[i]
		answers[i] = p.laws[i](Input{b.Step, t, path.State, path.DY, path.U})
	}
}

func (s *server) Run(stream grpc.BidiStreamingServer[wire.StepRequest, wire.StepReply]) error {
	p, err := s.newPaths()
	var batch lane.Batch
	var reply wire.StepReply
	for err == nil {
		var request *wire.StepRequest
		if request, err = stream.Recv(); err != nil {
			break
		}
		if err = request.Decode(&batch); err != nil {
			break
		}
		reply.Step = batch.Step
		reply.U = slices.Grow(reply.U[:0], len(batch.Paths))[:len(batch.Paths)]
		p.answer(&batch, reply.U)
		err = stream.Send(&reply)
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func (s *server) Lane(r *wire.LaneRequest, stream grpc.ServerStreamingServer[wire.LaneReady]) error {
	if r.Layout != lane.Layout {
		return status.Errorf(codes.Unimplemented, "lane layout %d is not known", r.Layout)
	}
	p, err := s.newPaths()
	if err != nil {
		return err
	}
	ready := func() error { return stream.Send(&wire.LaneReady{}) }
	return lane.Serve(r.Path, int(r.Paths), stream.Context().Done(), ready, p.answer)
}
