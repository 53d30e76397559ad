package sdk

import (
	"errors"
	"io"
	"math"
	"slices"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/qconsole/qconsole/plugins/internal/lane"
	"github.com/qconsole/qconsole/plugins/internal/wire"
)

// prepared is what Prepare or PrepareVector made. It has one of the two factories.
type prepared struct {
	qubit  Factory
	vector VectorFactory
	wants  *wire.Wants // nil for a qubit's law
	format wire.Format
	dt     float64
}

// answerer answers the requests of one stream or lane, and holds their laws.
type answerer func(r lane.Request, numbers, answers []float64)

func (p *prepared) newAnswerer() answerer {
	if p.qubit != nil {
		return p.qubitAnswerer()
	}
	var law VectorLaw
	var in VectorInput
	return func(r lane.Request, numbers, answers []float64) {
		if r.Fresh || law == nil || r.Paths != in.Paths {
			law = p.vector(r.Paths)
		}
		in.Step, in.Time, in.Paths = r.Step, float64(r.Step-1)*p.dt, r.Paths
		in.ModelTime = r.ModelTime(p.dt)
		in.States, in.Expectations, in.Samples, in.U = p.format.Split(numbers, r.Paths)
		markUnset(answers)
		law(&in, answers)
	}
}

// markUnset makes a control that the law forgets a fault, rather than the last one again.
func markUnset(u []float64) {
	for i := range u {
		u[i] = math.NaN()
	}
}

func (p *prepared) qubitAnswerer() answerer {
	var laws []Law
	return func(r lane.Request, numbers, answers []float64) {
		if r.Fresh {
			laws = laws[:0]
		}
		for len(laws) < r.Paths {
			laws = append(laws, p.qubit())
		}
		t, paths := float64(r.Step-1)*p.dt, lane.Paths(numbers, r.Paths)
		for i := range paths {
			path := &paths[i]
			answers[i] = laws[i](Input{r.Step, t, path.State, path.DY, path.U})
		}
	}
}

var errNotPrepared = status.Error(codes.FailedPrecondition, "Prepare must come first")

func (s *server) Run(stream grpc.BidiStreamingServer[wire.StepRequest, wire.StepReply]) error {
	p := s.prepared.Load()
	if p == nil {
		return errNotPrepared
	}
	answer := p.newAnswerer()
	var head lane.Request
	var numbers []float64
	var reply wire.StepReply
	for {
		request, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if head, numbers, err = request.Decode(p.format, numbers[:0], p.dt); err != nil {
			return err
		}
		reply.Step = head.Step
		reply.U = slices.Grow(reply.U[:0], len(request.U))[:len(request.U)]
		answer(head, numbers, reply.U)
		if err := stream.Send(&reply); err != nil {
			return err
		}
	}
}

func (s *server) Lane(r *wire.LaneRequest, stream grpc.ServerStreamingServer[wire.LaneReady]) error {
	p := s.prepared.Load()
	if p == nil {
		return errNotPrepared
	}
	if r.Layout != p.format.Layout {
		return status.Errorf(codes.Unimplemented, "lane layout %d is not known", r.Layout)
	}
	ready := func() error { return stream.Send(&wire.LaneReady{}) }
	return lane.Serve(r.Path, p.format.Size(int(r.Paths)), stream.Context().Done(), ready, p.newAnswerer())
}
