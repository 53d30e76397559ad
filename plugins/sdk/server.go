package sdk

import (
	"cmp"
	"context"
	"errors"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/plugins/internal/wire"
)

// server adapts a Plugin to the wire protocol.
type server struct {
	wire.UnimplementedControllerServer
	plugin   Plugin
	stderr   *os.File
	redirect sync.Once
	prepared atomic.Pointer[prepared]
}

func (s *server) Describe(_ context.Context, r *wire.DescribeRequest) (*wire.Description, error) {
	// By now go-plugin has diverted both into gRPC, where the last words before
	// a crash would be lost.
	s.redirect.Do(func() { os.Stdout, os.Stderr = s.stderr, s.stderr })
	d := &wire.Description{Name: s.plugin.Name, Summary: s.plugin.Summary, Revision: wire.Revision, Instead: s.plugin.Instead}
	for _, p := range s.plugin.Params {
		d.Parameters = append(d.Parameters, wire.NewParameter(p, r.GetRevision()))
	}
	if s.plugin.PrepareVector == nil {
		return d, nil
	}
	for _, shape := range s.plugin.Shapes {
		d.Shapes = append(d.Shapes, &wire.Shape{Levels: uint32(shape.Levels), Inputs: uint32(shape.Inputs), Outputs: uint32(shape.Outputs)})
	}
	if d.Shapes == nil {
		d.Shapes = []*wire.Shape{{}}
	}
	d.Qubit, d.VectorDefaults = s.plugin.Prepare != nil, map[string]*wire.Value{}
	for name, value := range s.plugin.VectorDefaults {
		d.VectorDefaults[name] = cmp.Or(wire.NewValue(value), &wire.Value{})
	}
	return d, nil
}

const progressInterval = 50 * time.Millisecond

func (s *server) Prepare(r *wire.PrepareRequest, stream grpc.ServerStreamingServer[wire.Progress]) error {
	if s.plugin.Prepare == nil && s.plugin.PrepareVector == nil {
		return status.Error(codes.Unimplemented, "its sdk.Plugin has no Prepare function: give it one, or PrepareVector")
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
	p, err := s.plugin.prepare(stream.Context(), setup, r.Revision)
	sending.Lock() // never unlocked: gRPC forbids sending after this call returns
	if blamed := new(param.Error); errors.As(err, &blamed) {
		stream.SetTrailer(metadata.Pairs(wire.BlameKey, blamed.Name))
	}
	switch {
	case err != nil:
		return status.Error(codes.InvalidArgument, err.Error())
	case p.qubit == nil && p.vector == nil:
		return status.Error(codes.Internal, "Prepare returned neither a factory nor an error")
	}
	s.prepared.Store(p)
	done := &wire.Progress{Fraction: 1, Note: setup.Note, Wants: p.wants}
	if t := setup.Target; t != nil {
		done.Target = &wire.Vector{X: t.X, Y: t.Y, Z: t.Z}
	}
	return stream.Send(done)
}

// prepare calls whichever of the plugin's two forms suits the experiment.
func (p *Plugin) prepare(ctx context.Context, s *Setup, revision uint32) (*prepared, error) {
	e := s.Experiment
	result := &prepared{dt: e.System.Dt}
	var err error
	switch {
	case p.Prepare != nil && e.Model != nil:
		result.qubit, err = p.Prepare(ctx, s)
	case p.PrepareVector == nil:
		err = errors.New("this controller is for a two-level system with one input and one output")
	case revision == 0:
		err = errors.New("this controller needs a later qconsole than the one that started it")
	default:
		if result.vector, err = p.PrepareVector(ctx, s); err == nil {
			result.wants, err = s.wants()
		}
	}
	result.format = wire.NewFormat(e.System.Shape(), result.wants)
	return result, err
}

func newSetup(r *wire.PrepareRequest, declared []Param) (*Setup, error) {
	e, err := experiment.Parse("the experiment", r.Experiment)
	if err != nil {
		return nil, err
	}
	state := quantum.Density(r.State)
	if len(state) != len(e.System.Initial) {
		return nil, errors.New("the state does not have the size of the experiment's")
	}
	setup := &Setup{Experiment: e, Density: state, State: state.Qubit(), Steps: r.Steps, Hardware: r.Hardware, Values: map[string]any{}}
	setup.declared = append([]Param{}, declared...) // not nil, even if it is empty
	for name, v := range r.Parameters {
		setup.Values[name] = v.Decode()
	}
	return setup, nil
}
