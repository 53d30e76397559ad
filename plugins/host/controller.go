package host

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/plugins/internal/lane"
	"github.com/qconsole/qconsole/plugins/internal/wire"
)

// Controller is a running, prepared plugin. It implements
// [engine.Controller] for one path; [Controller.Open] serves many at once.
type Controller struct {
	conn   *connection
	info   engine.ControllerInfo
	dt     float64
	noLane bool

	single  *Channel // Step's; its mutex guards the fields below
	path    [1]Path
	answer  [1]float64
	skipped bool // the last input was not sent
	closed  sync.Once
}

// Launch is [Host.Start] as an [engine.Launcher].
func (h Host) Launch(ctx context.Context, l engine.Launch) (engine.Controller, error) {
	c, err := h.Start(ctx, l)
	if err != nil {
		return nil, err
	}
	return c, nil
}

// Start starts the plugin's executable as it is on disk now, checks the
// parameters and waits until it has prepared. Ending ctx cancels that, but
// does not affect a controller that has been returned.
func (h Host) Start(ctx context.Context, l engine.Launch) (*Controller, error) {
	if l.Experiment == nil {
		return nil, errors.New("the launch has no Experiment: give it one, as from experiment.Load")
	}
	source := settings{l.Experiment, l.Controller}
	p, err := h.Find(source.name())
	if err != nil {
		return nil, source.blameName(err)
	}
	if err := p.runnable(); err != nil {
		return nil, source.blameName(err)
	}
	hash := startHash(p.Path)
	conn, err := connect(ctx, p)
	if err != nil {
		return nil, err
	}
	c := &Controller{conn: conn, dt: l.Experiment.Model.Dt, noLane: h.NoLane}
	c.info = engine.ControllerInfo{Name: oneLine(p.Name), Declared: conn.description.Params}
	c.info.Hash, err = hash()
	if err == nil {
		c.info.Params, err = source.params(c.info.Declared)
	}
	if err == nil {
		err = c.prepare(ctx, l)
	}
	if err == nil {
		err = c.openSingle(ctx)
	}
	if err != nil {
		return nil, conn.abandon(err)
	}
	return c, nil
}

// openSingle opens Step's channel, unless ctx ends first.
func (c *Controller) openSingle(ctx context.Context) (err error) {
	stopWatching := context.AfterFunc(ctx, func() { c.conn.abort(ctx.Err()) })
	c.single, err = c.Open(1)
	if !stopWatching() && err == nil {
		c.single.Close()
		return ctx.Err()
	}
	return err
}

func (c *Controller) prepare(ctx context.Context, l engine.Launch) error {
	e := l.Experiment
	request := &wire.PrepareRequest{
		Dimension: wire.Dimension, Inputs: wire.Channels, Outputs: wire.Channels,
		Parameters: map[string]*wire.Value{},
		Experiment: e.TOML("plant", "controller", "device"),
		Dt:         e.Model.Dt, Detector: string(e.Model.Detector.Kind),
		ControlMin: e.Control.Min, ControlMax: e.Control.Max, ControlSafe: e.Control.Safe, ControlDelay: uint32(e.Control.Delay),
		State: wire.AppendState(nil, l.State), Steps: l.Steps, Hardware: l.Hardware,
	}
	for name, value := range c.info.Params {
		request.Parameters[name] = wire.NewValue(value)
	}
	stream, err := c.conn.rpc.Prepare(ctx, request)
	for err == nil {
		var progress *wire.Progress
		if progress, err = stream.Recv(); err == nil {
			c.takeProgress(progress, l.Progress)
		}
	}
	switch {
	case errors.Is(err, io.EOF):
		return nil
	case ctx.Err() != nil:
		return ctx.Err()
	case status.Code(err) == codes.InvalidArgument:
		return fault.Input(fmt.Errorf("%s: %w", c.info.Name, c.conn.explain(err)))
	}
	return c.conn.explain(err)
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

// Info implements [engine.Controller].
func (c *Controller) Info() engine.ControllerInfo { return c.info }

// Log implements [engine.Controller].
func (c *Controller) Log() []string {
	if c.conn == nil {
		return nil
	}
	return c.conn.log.lines()
}

// OnLane reports whether steps travel through shared memory.
func (c *Controller) OnLane() bool { return c.single != nil && c.single.lane != nil }

// Step implements [engine.Controller]. While a late answer is still to come,
// the plugin is not sent the steps that it is missing.
func (c *Controller) Step(in engine.Input, within time.Duration) (float64, error) {
	ch := c.single
	if ch == nil {
		return 0, errNotStarted
	}
	ch.mu.Lock()
	defer ch.mu.Unlock()
	c.skipped = false
	if ch.pending {
		start := time.Now()
		if err := ch.receive(c.answer[:], within); err != nil {
			c.skipped = true
			return 0, err
		}
		within = max(within, 0) - time.Since(start)
	}
	c.path[0] = Path{State: in.State, DY: in.DY, U: in.U}
	ch.send(lane.Batch{Step: in.Step, Fresh: in.Fresh, Paths: c.path[:]})
	if err := ch.receive(c.answer[:], within); err != nil {
		return 0, err
	}
	return c.answer[0], nil
}

// Skipped reports whether the last Step's input was kept from the plugin,
// because an earlier answer was still to come. Call it from Step's goroutine.
func (c *Controller) Skipped() bool { return c.skipped }

// Close stops the plugin and all that it started, within a fraction of a
// second whatever state it is in. It interrupts a Step that is waiting, and
// later ones fail. Channels from Open are to be closed as well.
func (c *Controller) Close() error {
	if c.conn == nil {
		return nil
	}
	c.closed.Do(func() {
		c.single.Close()
		c.conn.close()
	})
	return nil
}
