package remote

import (
	"context"
	"errors"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/qconsole/qconsole/devices/sim"
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/internal/testkit/sshtest"
	"github.com/qconsole/qconsole/plugins/host"
	"github.com/qconsole/qconsole/plugins/lyapunov"
	"github.com/qconsole/qconsole/plugins/sdk"
	"github.com/qconsole/qconsole/recordings"
)

// constant is a controller with a parameter of each kind that the guard checks.
var constant = sdk.Plugin{
	Name: "constant", Summary: "Holds one level",
	Params: []sdk.Param{sdk.File("table", "not read"), sdk.Text("label", "plain", "not used"), sdk.Float("level", 1, "the control")},
	Prepare: func(_ context.Context, s *sdk.Setup) (sdk.Factory, error) {
		level := s.Float("level")
		return sdk.Stateless(func(sdk.Input) float64 { return level }), nil
	},
}

func TestMain(m *testing.M) {
	for _, p := range []sdk.Plugin{constant, lyapunov.Plugin()} {
		if slices.Equal(os.Args[1:], []string{host.BundledCommand, p.Name}) {
			sdk.Serve(p)
		}
	}
	dir, err := os.MkdirTemp("", "qconsole-test")
	if err != nil {
		panic(err)
	}
	_, _ = os.Setenv("XDG_DATA_HOME", dir), os.Setenv("QCONSOLE_PLUGIN_PATH", "")
	code := m.Run()
	_ = os.RemoveAll(dir)
	os.Exit(code)
}

// setUp is how a test's lab differs from a simulation with no controller.
type setUp struct {
	settings []string
	rate     float64
	hardware bool
	limit    func(*limits)
	wrap     func(feed.Console) feed.Console
}

// testLab is a recorded session behind a server. The keys desk and rack may
// operate it, and wall may watch.
type testLab struct {
	t                testing.TB
	server           *Server
	session          *engine.Session
	live             *feed.Live
	actuator         *actuator
	folder           string // of the recordings; the live one is live.qrec
	log              *sshtest.Buffer
	desk, rack, wall sshtest.Key
	ended            chan struct{} // closed when the server has returned
}

// actuator passes the simulated plant off as hardware, and shows its output.
type actuator struct {
	engine.Device
	bits atomic.Uint64
}

func (a *actuator) Write(u float64) (float64, error) {
	a.bits.Store(math.Float64bits(u))
	return a.Device.Write(u)
}

func (a *actuator) output() float64 { return math.Float64frombits(a.bits.Load()) }

func startLab(t testing.TB, s setUp) *testLab {
	t.Helper()
	dir := t.TempDir()
	l := &testLab{
		t: t, folder: filepath.Join(dir, "recordings"), log: &sshtest.Buffer{}, ended: make(chan struct{}),
		desk: sshtest.NewKey(t, "desk"), rack: sshtest.NewKey(t, "rack"), wall: sshtest.NewKey(t, "wall"),
	}
	keys := filepath.Join(dir, "authorized_keys")
	check(t, os.WriteFile(keys, []byte(l.desk.Line()+l.rack.Line()+"watch "+l.wall.Line()), 0o600))
	check(t, os.Mkdir(l.folder, 0o700))
	var err error
	l.server, err = Listen(Config{"127.0.0.1:0", keys, filepath.Join(dir, "host_key"), slog.New(slog.NewTextHandler(l.log, nil))})
	check(t, err)
	l.server.limits.keyRead = time.Minute // so that a busy machine does not pass for a hung disk
	if s.limit != nil {
		s.limit(&l.server.limits)
	}

	e, err := experiment.Load("controlled", append(s.settings, "model.unit=s", "model.dt=0.01")...)
	check(t, err)
	var device engine.Device = sim.New(e, 1)
	if s.hardware {
		l.actuator = &actuator{Device: device}
		device = l.actuator
	}
	path := filepath.Join(l.folder, "live.qrec")
	recorder, err := recordings.Create(path, recordings.Run{Experiment: e, Seed: 1, Device: device.Name(), Hardware: s.hardware})
	check(t, err)
	plugins := host.Host{Bundled: []string{"constant", "lyapunov"}}
	l.live = feed.NewLive(feed.About{Experiment: e, Recording: path})
	l.session, err = engine.New(engine.Config{
		Experiment: e, Device: device, Launch: plugins.Launch, Sinks: []engine.Sink{recorder, l.live}, Rate: max(s.rate, 100), Timeout: time.Minute,
	})
	check(t, err)
	l.live.Attach(l.session)
	var console feed.Console = l.live
	if s.wrap != nil {
		console = s.wrap(console)
	}

	ctx, tell := context.WithCancelCause(context.Background())
	go func() {
		if err := errors.Join(l.session.Run(t.Context()), recorder.Close()); err != nil {
			t.Error(err)
		}
		tell(errors.New("that was the run"))
	}()
	go func() {
		l.server.Serve(ctx, Lab{Console: console, Plugins: plugins})
		close(l.ended)
	}()
	t.Cleanup(func() { <-l.ended })
	eventually(t, "the first step, and the recording's file", func() bool {
		_, err := os.Stat(path)
		return err == nil && l.session.Status().Step > 0
	})
	return l
}

func (l *testLab) address() string { return l.server.Addr().String() }

func (l *testLab) logIn(key sshtest.Key) *sshtest.Client {
	l.t.Helper()
	return sshtest.LogIn(l.t, l.address(), key)
}

// authorise replaces the key file in one move, as a careful editor does.
func (l *testLab) authorise(content string) {
	path := string(l.server.keys.file)
	check(l.t, os.WriteFile(path+".new", []byte(content), 0o600))
	check(l.t, os.Rename(path+".new", path))
}

func (l *testLab) await(what string, holds func(engine.Status) bool) {
	l.t.Helper()
	eventually(l.t, what, func() bool { return holds(l.session.Status()) })
}

func (l *testLab) awaitLog(phrase string, times int) {
	l.t.Helper()
	eventually(l.t, "the log says "+phrase, func() bool { return strings.Count(l.log.String(), phrase) >= times })
}

func (l *testLab) events() []engine.Event { return snapshot(l.live).Events }

// screen is a remote terminal, and what it shows.
type screen struct {
	*sshtest.Terminal
	*sshtest.Display
	t testing.TB
}

func (l *testLab) attach(key sshtest.Key, environ ...string) screen {
	l.t.Helper()
	d := sshtest.NewDisplay(120, 40)
	s := screen{l.logIn(key).Attach(120, 40, d, environ...), d, l.t}
	s.shows("LIVE")
	return s
}

func (s screen) shows(phrase string) {
	s.t.Helper()
	if !soon(func() bool { return strings.Contains(s.Text(), phrase) }) {
		s.t.Fatalf("the screen never showed %q:\n%s", phrase, s.Text())
	}
}

// soon waits for a condition. The deadline only ends a test that has failed.
func soon(holds func() bool) bool {
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	if !soon(holds) {
		t.Fatalf("gave up waiting for: %s", what)
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func refused(t testing.TB, err error, phrase string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), phrase) {
		t.Errorf("got %v, want a refusal that says %q", err, phrase)
	}
}
