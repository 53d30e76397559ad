package devices

import (
	"context"
	"io"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/devices/internal/drivertest"
	"github.com/qconsole/qconsole/engine"
)

// steady is a controller whose answer is always the same.
type steady struct{ engine.Controller }

func launchSteady(context.Context, engine.Launch) (engine.Controller, error) { return steady{}, nil }

func (steady) Info() engine.ControllerInfo { return engine.ControllerInfo{Name: "steady"} }
func (steady) Close() error                { return nil }
func (steady) Log() []string               { return nil }

func (steady) StepAll(_ *engine.VectorInput, u []float64, _ time.Duration) error {
	u[0], u[1] = -3, 5
	return nil
}

// gate is a sink that holds the loop up while it is shut.
type gate struct {
	shut          atomic.Bool
	stuck, opened chan struct{}
}

func (*gate) Step(*engine.Step) error { return nil }
func (*gate) Event(engine.Event)      {}

func (g *gate) Frame(*engine.Frame) error {
	if g.shut.CompareAndSwap(true, false) {
		close(g.stuck)
		<-g.opened
	}
	return nil
}

// armedRun is a real session that drives both outputs of an emulator. Its link's
// timeout is an hour, so only a disarm can end the wait for a lost reply.
type armedRun struct {
	*engine.Session
	t     testing.TB
	bench *bench
	rig   *drivertest.Rig
	sink  *gate
	open  func() // the sink
	stop  func()

	mu       sync.Mutex
	stalled  bool
	withheld []func() // each sends a reply
}

func startArmed(t testing.TB, d driver.Driver) *armedRun {
	r := &armedRun{t: t, rig: new(drivertest.Rig), sink: &gate{stuck: make(chan struct{}), opened: make(chan struct{})}}
	r.rig.Set(0.4)
	r.bench, r.open = newBench(t, d, r.rig), sync.OnceFunc(func() { close(r.sink.opened) })
	e := load(t, pairFile, "controller.name=steady", "model.dt=0.02")
	device := r.bench.open(e, twoOfEach[d.Scheme].options, "timeout=3600")
	var err error
	r.Session, err = engine.New(engine.Config{Experiment: e, Device: device, Launch: launchSteady, Sinks: []engine.Sink{r.sink}, Arm: true})
	must(t, err)
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { _ = r.Run(ctx) }) // fails if the link is still down
	r.stop = sync.OnceFunc(func() {
		r.restoreLink()
		r.open()
		cancel()
		running.Wait()
		_ = device.Close()
	})
	t.Cleanup(r.stop)
	eventually(t, "both outputs are driven", r.driven)
	return r
}

func (r *armedRun) driven() bool { return outputsAre(r.rig, r.bench.driver, []float64{0.2, 0.125}) }
func (r *armedRun) safe() bool   { return outputsAre(r.rig, r.bench.driver, pairSafe) }

func (r *armedRun) blockSink() {
	r.sink.shut.Store(true)
	<-r.sink.stuck
}

// stallLink lets requests through, but withholds their replies. It returns a
// channel that is closed when the console waits for one.
func (r *armedRun) stallLink() <-chan struct{} {
	waiting := make(chan struct{})
	r.stalled = true
	r.bench.always.Store(new(replyFault(func(w io.Writer, reply []byte) error {
		r.mu.Lock()
		defer r.mu.Unlock()
		if !r.stalled {
			return send(w, reply)
		}
		if r.withheld == nil {
			close(waiting)
		}
		reply = slices.Clone(reply)
		r.withheld = append(r.withheld, func() { _ = send(w, reply) }) // the console may have hung up
		return nil
	})))
	return waiting
}

func (r *armedRun) restoreLink() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, reply := range r.withheld {
		reply()
	}
	r.stalled, r.withheld = false, nil
}

// ask gives a command, and does not wait for its result.
func (r *armedRun) ask(ctx context.Context, verb engine.Verb) <-chan error {
	result := make(chan error, 1)
	go func() { result <- r.Do(ctx, engine.Command{Verb: verb}) }()
	return result
}

type obstacle struct {
	name  string
	place func(*armedRun)
}

var obstacles = []obstacle{
	{"nothing", func(*armedRun) {}},
	{"stuck sink", (*armedRun).blockSink},
	{"stalled link", func(r *armedRun) { <-r.stallLink() }},
	{"both", func(r *armedRun) {
		r.blockSink()
		r.stallLink()
	}},
}

func TestConformanceDisarmReachesThePinsWhateverIsStuck(t *testing.T) {
	runParallel(t, drivers, scheme, func(t *testing.T, d driver.Driver) {
		skipIfSinglePin(t, d)
		runParallel(t, obstacles, func(o obstacle) string { return o.name }, func(t *testing.T, o obstacle) {
			r := startArmed(t, d)
			o.place(r)
			disarmed := r.ask(t.Context(), engine.Disarm)
			eventually(t, "both outputs are safe", r.safe)

			r.restoreLink()
			r.open()
			if err := <-disarmed; err != nil {
				says(t, err, "the link to the device is down")
			}
			from := r.Status().Step
			eventually(t, "the loop runs again", func() bool { return r.Status().Step > from+3 && !r.Status().LinkDown })
			if r.Status().Armed || !r.safe() {
				t.Errorf("afterwards, armed is %v and the outputs have been %v", r.Status().Armed, r.rig.Outputs())
			}
			must(t, <-r.ask(t.Context(), engine.Arm))
			eventually(t, "arming drives both outputs again", r.driven)
		})
	})
}

// watchedContext tells when a command has begun to wait for the loop.
type watchedContext struct {
	context.Context
	waiting func()
}

func (c watchedContext) Done() <-chan struct{} {
	c.waiting()
	return c.Context.Done()
}

func TestAnArmThatWasWaitingDoesNotUndoALaterDisarm(t *testing.T) {
	r := startArmed(t, drivers[0])
	r.blockSink()
	waiting := make(chan struct{})
	armed := r.ask(watchedContext{t.Context(), sync.OnceFunc(func() { close(waiting) })}, engine.Arm)
	<-waiting
	disarmed := r.ask(t.Context(), engine.Disarm)
	eventually(t, "both outputs are safe", r.safe)
	r.open()
	must(t, <-disarmed)
	if says(t, <-armed, "came after"); r.Status().Armed {
		t.Error("the session is armed")
	}
}

// BenchmarkDisarm reports the median and the longest time from Session.Do to both
// of an emulator's pins being safe. Give it a count, as in -benchtime 20x.
func BenchmarkDisarm(b *testing.B) {
	for _, d := range drivers {
		for _, o := range obstacles {
			b.Run(d.Scheme+"/"+o.name, func(b *testing.B) {
				var took []float64
				for b.Loop() {
					r := startArmed(b, d)
					o.place(r)
					start := time.Now()
					r.ask(b.Context(), engine.Disarm)
					for !r.safe() {
						time.Sleep(100 * time.Microsecond)
					}
					took = append(took, time.Since(start).Seconds()*1000)
					r.stop()
				}
				slices.Sort(took)
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(took[len(took)/2], "median-ms")
				b.ReportMetric(took[len(took)-1], "worst-ms")
			})
		}
	}
}
