package host

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"sync"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/plugins/internal/wire"
)

// Controller is a running, prepared plugin. It implements
// [engine.Controller] for one path; [Controller.Open] serves many at once.
type Controller struct {
	conn   *connection
	info   engine.ControllerInfo
	dt     float64
	noLane bool

	single *Channel
	path   [1]Path
	answer [1]float64
	owed   bool // a late answer is still to come
	closed sync.Once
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
	source := settings{l.Experiment, l.Controller}
	p, err := h.Find(source.name())
	if err != nil {
		return nil, source.blameName(err)
	}
	hash := make(chan string, 1)
	go func() { hash <- hashFile(p.Path) }()
	conn, err := connect(ctx, p)
	if err != nil {
		return nil, err
	}
	c := &Controller{conn: conn, dt: l.Experiment.Model.Dt, noLane: h.NoLane}
	c.info = engine.ControllerInfo{Name: oneLine(p.Name), Declared: conn.description.Params}
	if c.info.Params, err = source.params(c.info.Declared); err == nil {
		err = c.prepare(ctx, l)
	}
	if err == nil {
		c.single, err = c.Open(1)
	}
	if err != nil {
		return nil, conn.abandon(err)
	}
	c.info.Hash = <-hash
	return c, nil
}

func hashFile(path string) string {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return ""
	}
	file, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer file.Close()
	hash := sha256.New()
	if _, err := io.Copy(hash, file); err != nil {
		return ""
	}
	return hex.EncodeToString(hash.Sum(nil))
}

// settings tells what the experiment file asked for from what an operator
// did, since only the former has a line to blame and a folder for paths.
type settings struct {
	experiment *experiment.Experiment
	want       experiment.Controller
}

func (s settings) named() bool { return s.want.Name == s.experiment.Controller.Name }

func (s settings) gave(name string) bool {
	return s.named() && reflect.DeepEqual(s.want.Params[name], s.experiment.Controller.Params[name])
}

func (s settings) name() string {
	if s.named() && IsPath(s.want.Name) {
		return s.experiment.Path("controller.name", s.want.Name)
	}
	return s.want.Name
}

func (s settings) blameName(err error) error {
	if s.named() {
		return s.experiment.Blame("controller.name", err)
	}
	return err
}

func (s settings) params(declared []param.Param) (map[string]any, error) {
	values, err := param.Resolve(declared, s.want.Params, s.experiment.Params)
	if bad := new(param.Error); errors.As(err, &bad) && s.gave(bad.Name) {
		return nil, s.experiment.Blame("controller."+bad.Name, bad.Err)
	}
	for _, p := range declared {
		if path, ok := values[p.Name].(string); ok && p.Type == param.File && err == nil {
			if s.gave(p.Name) {
				path = s.experiment.Path("controller."+p.Name, path)
			}
			values[p.Name], err = filepath.Abs(path)
		}
	}
	return values, fault.Input(err)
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
func (c *Controller) Log() []string { return c.conn.log.lines() }

// OnLane reports whether steps travel through shared memory.
func (c *Controller) OnLane() bool { return c.single.lane != nil }

// Step implements [engine.Controller]. While a late answer is still owed, the
// plugin is not sent the steps that it is missing.
func (c *Controller) Step(in engine.Input, within time.Duration) (float64, error) {
	if c.owed {
		start := time.Now()
		if err := c.single.Receive(c.answer[:], within); err != nil {
			return 0, err
		}
		within -= time.Since(start)
	}
	c.path[0] = Path{State: in.State, DY: in.DY, U: in.U}
	c.single.Send(in.Step, in.Fresh, c.path[:])
	err := c.single.Receive(c.answer[:], within)
	if c.owed = err != nil; c.owed {
		return 0, err
	}
	return c.answer[0], nil
}

// Close stops the plugin and all that it started, within a fraction of a
// second whatever state it is in. Channels from Open are to be closed as well.
func (c *Controller) Close() error {
	c.closed.Do(func() {
		c.single.Close()
		c.conn.close()
	})
	return nil
}
