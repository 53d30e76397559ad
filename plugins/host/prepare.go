package host

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/expr"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/plugins/internal/wire"
)

// hidden are the sections of an experiment that a controller never sees.
var hidden = []string{"plant", "controller", "device"}

func (c *Controller) prepare(ctx context.Context, l engine.Launch) error {
	request := c.prepareRequest(l)
	var unreadable error
	if c.conn.described.GetRevision() == 0 {
		unreadable = c.respell(request, l.Experiment)
	}
	var wants *wire.Wants
	stream, err := c.conn.rpc.Prepare(ctx, request)
	for err == nil {
		var progress *wire.Progress
		if progress, err = stream.Recv(); err == nil {
			c.takeProgress(progress, l.Progress)
		}
		if progress.GetWants() != nil {
			wants = progress.GetWants()
		}
	}
	switch {
	case errors.Is(err, io.EOF):
		c.packer, err = newPacker(l.Experiment, wants)
		return err
	case ctx.Err() != nil:
		return ctx.Err()
	case status.Code(err) != codes.InvalidArgument || stream == nil:
		return c.conn.explain(err)
	case unreadable != nil:
		return fault.Inputf("%s: %w\nIt was built with the first SDK, so rebuild it, or mend this: %w", c.info.Name, c.conn.explain(err), unreadable)
	}
	return c.refusal(settings{l.Experiment, l.Controller}, c.conn.explain(err), stream.Trailer())
}

// refusal words a plugin's reason, and points to the parameter that it blames.
func (c *Controller) refusal(source settings, reason error, trailer metadata.MD) error {
	for _, name := range trailer.Get(wire.BlameKey) {
		if _, given := source.want.Params[name]; given {
			return source.blameParam(&param.Error{Name: name, Err: errors.New(strings.TrimPrefix(reason.Error(), name+": "))})
		}
	}
	return fault.Input(fmt.Errorf("%s: %w", c.info.Name, reason))
}

func (c *Controller) prepareRequest(l engine.Launch) *wire.PrepareRequest {
	e, shape := l.Experiment, l.Experiment.System.Shape()
	request := &wire.PrepareRequest{
		Revision: wire.Revision, General: e.Model == nil,
		Dimension: uint32(shape.Levels), Inputs: uint32(shape.Inputs), Outputs: uint32(shape.Outputs),
		Parameters: map[string]*wire.Value{},
		Experiment: e.TOML(hidden...), Dt: e.System.Dt,
		ControlMin: e.Control.Min, ControlMax: e.Control.Max, ControlSafe: e.Control.Safe, ControlDelay: uint32(e.Control.Delay),
		State: launchState(l), Steps: l.Steps, Hardware: l.Hardware,
	}
	if len(e.System.Channels) > 0 {
		request.Detector = string(e.System.Channels[0].Kind)
	}
	for name, value := range c.info.Params {
		request.Parameters[name] = wire.NewValue(value)
	}
	if c.conn.described.GetWantsSystem() {
		request.System = encodeSystem(e, c.info)
	}
	return request
}

func launchState(l engine.Launch) quantum.Density {
	initial := l.Experiment.System.Initial
	switch {
	case l.Density != nil:
		return l.Density
	case len(initial) == 4 && l.State != quantum.State{}:
		return l.State.Density()
	}
	return initial
}

// respell rewrites a request for a plugin of revision 0, which knows no units and
// few functions. What cannot be rewritten is left, since the plugin may never read
// it, and the error says what that was.
func (c *Controller) respell(request *wire.PrepareRequest, e *experiment.Experiment) error {
	plain, err := e.PlainTOML(hidden...)
	if err == nil {
		request.Experiment = plain
	}
	for _, p := range c.info.Declared {
		if source, given := c.info.Params[p.Name].(string); given && p.Type == param.Expression {
			compiled, _ := expr.Compile(source, expr.Scope{Variables: []string{"t"}, Constants: e.Constants()}) // it has been checked
			if compiled.Plain != "" {
				request.Parameters[p.Name] = wire.NewValue(compiled.Plain)
			}
		}
	}
	return err
}

func (c *Controller) takeProgress(p *wire.Progress, report func(float64, string)) {
	if p.GetNote() != "" {
		c.info.Note = oneLine(p.GetNote())
	}
	if t := p.GetTarget(); t != nil {
		if target := (quantum.Bloch{X: t.GetX(), Y: t.GetY(), Z: t.GetZ()}); target.Length() <= 1+1e-9 {
			c.info.Target = &target
		}
	}
	if fraction := p.GetFraction(); report != nil && fraction >= 0 { // false for NaN
		report(min(fraction, 1), oneLine(p.GetDoing()))
	}
}
