package engine

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/qconsole/qconsole/engine/experiment"
)

// These tests run on synctest's clock, so every time in them is exact.
const (
	tick      = 10 * time.Millisecond
	safeLevel = -1.0
)

// fakeHardware is the device, the controller and the sink of one session. The
// actuator takes whole numbers only, and the controller asks for 3.2.
type fakeHardware struct {
	*Session
	t      *testing.T
	start  time.Time
	stop   context.CancelFunc
	result chan error

	mu          sync.Mutex
	output      float64
	reading     Reading
	down        error
	delay, once time.Duration // of every Read, and of the next
	answer      func() (float64, error)
	reads       []time.Duration
	steps       []Step
}

func (*fakeHardware) Name() string { return "fake" }
func (*fakeHardware) Close() error { return nil }

func (f *fakeHardware) Write(u float64) (float64, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.down == nil {
		f.output = math.Round(u)
	}
	return f.output, f.down
}

func (f *fakeHardware) Read() (Reading, error) {
	f.mu.Lock()
	f.reads = append(f.reads, time.Since(f.start))
	reading, err, wait := f.reading, f.down, f.delay+f.once
	f.once = 0
	f.mu.Unlock()
	time.Sleep(wait)
	return reading, err
}

func (f *fakeHardware) Step(s *Step) error {
	f.change(func() { f.steps = append(f.steps, *s) })
	return nil
}

func (*fakeHardware) Event(Event) {}

type fakeLaw struct{ *fakeHardware }

func (fakeLaw) Info() ControllerInfo { return ControllerInfo{Name: "law"} }
func (fakeLaw) Log() []string        { return nil }

func (l fakeLaw) Step(Input, time.Duration) (float64, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.answer()
}

func onHardware(t *testing.T, c Config, test func(*testing.T, *fakeHardware)) {
	synctest.Test(t, func(t *testing.T) {
		e, err := experiment.Load("demo", "model.dt=0.01", "model.unit=s", "detector.kind=analog", "control.safe=-1")
		if err != nil {
			t.Fatal(err)
		}
		f := &fakeHardware{t: t, start: time.Now(), result: make(chan error, 1), answer: func() (float64, error) { return 3.2, nil }}
		c.Experiment, c.Device, c.Sinks = e, f, []Sink{f}
		c.Launch = func(context.Context, Launch) (Controller, error) { return fakeLaw{f}, nil }
		if f.Session, err = New(c); err != nil {
			t.Fatal(err)
		}
		f.clock.precise = false // the kernel does not sleep on synctest's clock
		ctx, stop := context.WithCancel(t.Context())
		f.stop = stop
		go func() {
			defer func() {
				if recover() != nil {
					f.result <- errors.New("panicked")
				}
			}()
			f.result <- f.Run(ctx)
		}()
		test(t, f)
		stop()
		<-f.Done()
	})
}

func (f *fakeHardware) change(apply func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	apply()
}

// until lets the session run until so many steps' time after its start.
func (f *fakeHardware) until(ticks float64) {
	time.Sleep(time.Until(f.start.Add(time.Duration(ticks * float64(tick)))))
	synctest.Wait()
}

func (f *fakeHardware) do(verb Verb) {
	f.t.Helper()
	if err := f.Do(f.t.Context(), Command{Verb: verb}); err != nil {
		f.t.Fatal(err)
	}
	synctest.Wait()
}

func (f *fakeHardware) wantOutput(when string, want float64) {
	f.t.Helper()
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.output != want {
		f.t.Errorf("%s, the output is %v, want %v", when, f.output, want)
	}
}

// wantSteps takes a letter a step: s for safe or c for the controller's 3, in
// upper case if the step has no sample.
func (f *fakeHardware) wantSteps(want string) {
	f.t.Helper()
	f.mu.Lock()
	defer f.mu.Unlock()
	got := ""
	for _, s := range f.steps {
		letter := map[float64]string{safeLevel: "s", 3: "c"}[s.U]
		if math.IsNaN(s.DY) {
			letter = strings.ToUpper(letter)
		}
		got += letter
	}
	if got != want {
		f.t.Errorf("the steps were %s, want %s", got, want)
	}
}

func (f *fakeHardware) alarm(source string) string {
	for _, a := range f.Status().Alarms {
		if a.Source == source {
			return a.Text
		}
	}
	return ""
}

func TestHardwareStartsDisarmed(t *testing.T) {
	onHardware(t, Config{}, func(t *testing.T, f *fakeHardware) {
		f.until(2.5)
		f.wantOutput("before arming", safeLevel)
		f.do(Arm)
		f.until(5.5)
		f.wantSteps("ssscc")
		f.change(func() {
			if s := f.steps[4]; s.Asked != 3.2 || s.Flags&Safe != 0 {
				t.Errorf("an armed step is %+v", s)
			}
		})
	})
}

func TestHardwareKeepsAbsoluteDeadlines(t *testing.T) {
	onHardware(t, Config{Steps: 500}, func(t *testing.T, f *fakeHardware) {
		f.until(0.5)
		f.change(func() { f.delay = 7 * time.Millisecond })
		if err := <-f.result; err != nil || len(f.reads) != 501 {
			t.Fatalf("%d reads, want one to start from and one a step: %v", len(f.reads), err)
		}
		for i, at := range f.reads {
			if (at - time.Duration(i)*tick).Abs() > time.Microsecond {
				t.Fatalf("read %d was at %v", i, at)
			}
		}
		if s := f.Status(); s.Counts != (Counts{}) || len(s.Alarms) > 0 {
			t.Errorf("%+v, %+v", s.Counts, s.Alarms)
		}
	})
}

// The step after a stall began late, and a counter's reading would span the stall.
func TestHardwareStallBecomesNoSampleSteps(t *testing.T) {
	onHardware(t, Config{Arm: true}, func(t *testing.T, f *fakeHardware) {
		f.until(2.5)
		f.change(func() { f.once = 35 * time.Millisecond })
		f.until(9.5)
		f.wantSteps("ccCCCCCcc")
		f.change(func() {
			if held := f.steps[4]; held.Asked != 3.2 || held.Flags != Held {
				t.Errorf("a step under the controller's last answer is %+v", held)
			}
			f.once = 3 * time.Second
		})
		f.until(400.5)
		if s := f.Status(); s.Step != 400 || s.Counts.Missing != s.Counts.LateSteps || s.Counts.Missing < 305 || !s.Armed || len(s.Alarms) > 0 {
			t.Errorf("after a long stall: %+v", s)
		}
	})
}

func TestHardwareStallStopsAtTheStepLimit(t *testing.T) {
	onHardware(t, Config{Steps: 4}, func(t *testing.T, f *fakeHardware) {
		f.until(1.5)
		f.change(func() { f.once = time.Second })
		err := <-f.result
		if f.wantSteps("sSSS"); err != nil || f.Status().Counts.LateSteps != 3 {
			t.Errorf("%+v, %v", f.Status().Counts, err)
		}
	})
}

func TestHardwareTooSlowSaysWhatItCanKeep(t *testing.T) {
	for delay, want := range map[time.Duration]string{25 * time.Millisecond: "about 20 a second", 10400 * time.Microsecond: "about 48.1 a second"} {
		onHardware(t, Config{}, func(t *testing.T, f *fakeHardware) {
			f.until(0.5)
			f.change(func() { f.delay = delay })
			f.until(100)
			if got := f.alarm(paceAlarm); !strings.Contains(got, "cannot keep 100 steps a second") || !strings.Contains(got, want) {
				t.Errorf("at %v a step, the alarm is %q", delay, got)
			}
		})
	}
	if got := explainPace(tick, time.Millisecond); !strings.Contains(got, "this computer") {
		t.Errorf("a quick device is blamed: %s", got)
	}
}

func TestHardwareGoesSafeInMidStep(t *testing.T) {
	for _, verb := range []Verb{Disarm, Pause} {
		for at, want := range map[float64]string{2.3: "ccsss", 2.7: "cccss"} {
			onHardware(t, Config{Arm: true}, func(_ *testing.T, f *fakeHardware) {
				f.until(at)
				f.do(verb)
				f.wantOutput("at once", safeLevel)
				f.until(5.5)
				f.wantSteps(want)
			})
		}
	}
}

func TestHardwareGoesSafeHoweverTheControllerFails(t *testing.T) {
	for name, answer := range map[string]func() (float64, error){
		"error": func() (float64, error) { return 5, errors.New("crashed") },
		"NaN":   func() (float64, error) { return math.NaN(), nil },
		"late":  func() (float64, error) { return 5, ErrLate },
		"panic": func() (float64, error) { panic("in the loop") },
	} {
		onHardware(t, Config{Arm: true}, func(_ *testing.T, f *fakeHardware) {
			f.until(1.5)
			f.wantOutput("before the "+name, 3)
			f.change(func() { f.answer = answer })
			f.until(2.1)
			f.wantOutput("after the "+name, safeLevel)
		})
	}
}

func TestHardwareGoesSafeOnASignal(t *testing.T) {
	onHardware(t, Config{Arm: true}, func(t *testing.T, f *fakeHardware) {
		f.until(1.5)
		f.stop()
		if err := <-f.result; err != nil || time.Since(f.start) != 15*time.Millisecond {
			t.Errorf("it ended after %v, with %v", time.Since(f.start), err)
		}
		f.wantOutput("at the end", safeLevel)
	})
}

func TestHardwareComesBackDisarmed(t *testing.T) {
	onHardware(t, Config{Arm: true}, func(t *testing.T, f *fakeHardware) {
		f.until(2.5)
		f.change(func() { f.down = errors.New("cable out") })
		f.until(4.5)
		if s := f.Status(); !s.LinkDown || s.Armed || !strings.Contains(f.alarm(linkAlarm), "cable out") {
			t.Errorf("with the link down: %+v", s)
		}
		if err := f.Do(t.Context(), Command{Verb: Arm}); err == nil {
			t.Error("it armed with the link down")
		}
		if err := f.Do(t.Context(), Command{Verb: Disarm}); err == nil || !strings.Contains(err.Error(), "u = 3") {
			t.Errorf("disarming with the link down: %v", err)
		}
		f.until(5.5)
		f.change(func() { f.down = nil })
		f.until(8.5)
		if s := f.Status(); s.LinkDown || s.Armed || f.alarm(linkAlarm) == "" {
			t.Errorf("with the link back: %+v", s)
		}
		f.do(Arm)
		f.until(10.5)
		f.wantSteps("ccCCCcsssc")

		f.change(func() { f.down = errors.New("cable out") })
		f.stop()
		if err := <-f.result; err == nil || !strings.Contains(err.Error(), "check the actuator") {
			t.Errorf("ending with the link down: %v", err)
		}
	})
}

func TestHardwareIsNotDrivenBlind(t *testing.T) {
	onHardware(t, Config{Arm: true}, func(t *testing.T, f *fakeHardware) {
		f.until(0.5)
		f.change(func() { f.reading = Reading{DY: math.NaN()} })
		f.until(maxBlind - 0.5)
		f.wantOutput("after a few empty readings", 3)
		f.until(maxBlind + 0.5)
		f.wantOutput("after too many", safeLevel)
		f.do(Arm)
		f.until(maxBlind + 3.5)
		f.wantOutput("armed again while blind", safeLevel)
		if s := f.Status(); s.Armed || s.Counts.DeviceFaults != 2 || f.alarm(signalAlarm) == "" {
			t.Errorf("%+v", s)
		}
	})
}

func TestHardwareFlagsOddReadings(t *testing.T) {
	onHardware(t, Config{}, func(t *testing.T, f *fakeHardware) {
		for i, reading := range []Reading{{Rail: true}, {MultiCount: true}, {DY: math.NaN()}} {
			f.until(float64(i) + 0.5)
			f.change(func() { f.reading = reading })
		}
		f.until(3.5)
		f.change(func() {
			if got := []Flags{f.steps[0].Flags, f.steps[1].Flags, f.steps[2].Flags}; !slices.Equal(got, []Flags{Safe | Rail, Safe | MultiCount, Safe}) {
				t.Errorf("the flags are %v", got)
			}
		})
		if s := f.Status(); s.Counts != (Counts{Missing: 1, MultiCount: 1}) || len(s.Alarms) != 1 || f.alarm(inputAlarm) == "" {
			t.Errorf("%+v, %+v", s.Counts, s.Alarms)
		}
	})
}
