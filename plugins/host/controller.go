package host

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/qconsole/qconsole/engine"
)

// Controller is a running, prepared plugin. It implements
// [engine.VectorController] for one path; [Controller.OpenFeedback] serves many at once.
type Controller struct {
	conn   *connection
	info   engine.ControllerInfo
	packer *packer
	noLane bool

	single  *Channel // Step's; its mutex guards the fields below
	path    [1]Path
	answers []float64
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
	c := &Controller{conn: conn, answers: make([]float64, len(l.Experiment.Outputs)), noLane: h.NoLane}
	c.info = engine.ControllerInfo{Name: oneLine(p.Name), Declared: conn.description.ParamsFor(l.Experiment)}
	c.info.Hash, err = hash()
	if err == nil {
		err = c.refuseShape(source)
	}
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
	var u [1]float64
	err := c.step(u[:], within, func() {
		c.path[0] = Path{State: in.State, DY: in.DY, U: in.U}
		c.single.sendPaths(in.Step, in.Fresh, c.path[:])
	})
	return u[0], err
}

// StepAll implements [engine.VectorController], for one path of any experiment.
func (c *Controller) StepAll(in *engine.VectorInput, u []float64, within time.Duration) error {
	return c.step(u, within, func() { c.single.sendInput(in, in.Fresh) })
}

// step discards the late answer, if one is due, and then sends and receives.
func (c *Controller) step(u []float64, within time.Duration, send func()) error {
	ch := c.single
	if ch == nil {
		return errNotStarted
	}
	ch.mu.Lock()
	defer ch.mu.Unlock()
	c.skipped = false
	if ch.pending {
		start := time.Now()
		if err := ch.receive(c.answers, within); err != nil {
			c.skipped = true
			return err
		}
		within = max(within, 0) - time.Since(start)
	}
	send()
	return ch.receive(u, within)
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
