package devices

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/devices/internal/drivertest"
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
)

// subject is a device with a simulated atom behind it, in lock-step.
type subject struct {
	engine.Device
	experiment *experiment.Experiment
	truth      func() quantum.Bloch
}

// forEachDevice runs a test on the simulator, and on every driver that can take
// the experiment.
func forEachDevice(t *testing.T, overrides []string, test func(*testing.T, subject)) {
	e, err := load(t, "demo", "detector.kind=analog").With(overrides...)
	must(t, err)
	t.Run(simulator, func(t *testing.T) {
		device := open(t, e, simulator).(engine.Simulator)
		test(t, subject{device, e, func() quantum.Bloch { return device.State().Bloch() }})
	})
	for _, d := range drivers {
		options, err := optionsFor(d, e)
		if err != nil {
			continue
		}
		t.Run(d.Scheme, func(t *testing.T) {
			e := calibrated(t, d, overrides...)
			atom := newApparatus(e, driver.Wiring{}, 1, 0)
			test(t, subject{newBench(t, d, atom).open(e, options), e, func() quantum.Bloch {
				atom.mu.Lock()
				defer atom.mu.Unlock()
				return atom.plant.State().Bloch()
			}})
		})
	}
}

// An unmeasured atom turns by exactly 2·u·dt a step, so its angle adds up the
// controls that really reached it.
func TestConformanceAppliedControl(t *testing.T) {
	unmeasured := []string{"model.L2=0", "model.T1=1e300", "control.min=-3.3", "control.max=7.7"}
	forEachDevice(t, unmeasured, func(t *testing.T, s subject) {
		if s.Name() == "" {
			t.Error("the device has no name")
		}
		read(t, s) // at the safe output, which opening has set
		random, angle := rand.New(rand.NewPCG(1, 2)), math.Pi
		for range 200 {
			u := 24*random.Float64() - 12
			applied := write(t, s, u)
			near(t, "the applied control", applied, s.experiment.Control.Clamp(u), 11.0/100)
			if applied != s.experiment.Control.Clamp(applied) || write(t, s, applied) != applied {
				t.Fatalf("%v is beyond the limits, or not a level of the output", applied)
			}
			read(t, s)
			angle -= 2 * applied * s.experiment.Model.Dt
		}
		near(t, "x", s.truth().X, math.Sin(angle), 1e-6)
		near(t, "z", s.truth().Z, math.Cos(angle), 1e-6)
		must(t, s.Close())
		must(t, s.Close())
	})
}

func TestConformanceClosedLoop(t *testing.T) {
	for name, loop := range map[string]struct {
		overrides []string
		gain      float64
	}{
		"analog":   {nil, 2},
		"homodyne": {[]string{"detector.kind=homodyne"}, 2},
		"counting": {[]string{"detector.kind=counting", "detector.efficiency=1", "model.L2=i*sm", "model.T1=1e300"}, 10},
	} {
		t.Run(name, func(t *testing.T) {
			forEachDevice(t, loop.overrides, func(t *testing.T, s subject) {
				const settle, steps = 900, 2100
				filter := quantum.NewFilter(s.experiment.Model, s.experiment.Initial.State())
				read(t, s) // as a session does before step 1
				meanZ := 0.0
				for step := range settle + steps {
					applied := write(t, s, math.Copysign(loop.gain, filter.State().Bloch().X))
					must(t, filter.Update(applied, read(t, s).DY))
					if step >= settle {
						meanZ += s.truth().Z / steps
					}
				}
				if meanZ < 0.7 {
					t.Errorf("the atom's mean z is %.3f: the target is 1, and no feedback gives −1", meanZ)
				}
				near(t, "the filter's x", filter.State().Bloch().X, s.truth().X, 0.02)
				near(t, "the filter's z", filter.State().Bloch().Z, s.truth().Z, 0.02)
			})
		})
	}
}

func TestConformanceSafeOutput(t *testing.T) {
	runParallel(t, drivers, scheme, func(t *testing.T, d driver.Driver) {
		rig, e := new(drivertest.Rig), calibrated(t, d, "control.safe=-4")
		device, step := newBench(t, d, rig).open(e), d.Emulation.Output.Step
		near(t, "the output on opening", rig.Output(), volts(e, -4), step/2)
		applied := write(t, device, 7)
		near(t, "the output", rig.Output(), volts(e, applied), 1e-6)
		write(t, device, math.NaN())
		near(t, "the output for NaN", rig.Output(), volts(e, -4), step/2)
		write(t, device, 7)
		must(t, device.Close())
		near(t, "the output on closing", rig.Output(), volts(e, -4), step/2)
		if _, err := device.Write(7); err == nil {
			t.Error("a closed device took a write")
		}
	})
}

func TestConformanceRefusesWhatDoesNotSuit(t *testing.T) {
	runParallel(t, drivers, scheme, func(t *testing.T, d driver.Driver) {
		rig := new(drivertest.Rig)
		b := newBench(t, d, rig)
		refused := func(phrase, option string, overrides ...string) {
			t.Helper()
			e, err := calibrated(t, d).With(overrides...)
			must(t, err)
			_, err = tryOpen(t, e, b.url(option))
			if says(t, err, phrase); !fault.IsInput(err) {
				t.Errorf("%v is not marked as bad input", err)
			}
		}
		refused("keep control.min and control.max between", "", "control.max=11")
		refused("keep control.min and control.max between", "", "device.output_scale=-7")
		refused("has no level", "", "control.min=1e-5", "control.safe=1e-5", "control.max=2e-5")
		if counts(d) {
			refused("needs an analog input", d.Emulation.Counter)
		}
		analog := map[string]string{"labjack": "in=AIN0", "serial": "in=analog", "tcp": "in=analog"}
		refused("needs a counter", analog[d.Scheme], "detector.kind=counting")
		if outputs := rig.Outputs(); len(outputs) > 0 {
			t.Errorf("the output was set to %v", outputs)
		}
	})
}

func TestConformanceInput(t *testing.T) {
	runParallel(t, drivers, scheme, func(t *testing.T, d driver.Driver) {
		rig, e, span := new(drivertest.Rig), calibrated(t, d), d.Emulation.Input
		b := newBench(t, d, rig)
		device := b.open(e)
		read(t, device)
		for _, dy := range []float64{-0.3, 0, 0.12} {
			rig.Set(voltsFor(e, dy))
			reading := read(t, device)
			if near(t, "dy", reading.DY, dy, span.Step*e.Device.InputScale); reading.Rail {
				t.Errorf("dy = %v is said to be at the rail", dy)
			}
		}
		for _, beyond := range []float64{span.Min - 1, span.Max + 1} {
			if rig.Set(beyond); !read(t, device).Rail {
				t.Errorf("%v V is not said to be at the rail", beyond)
			}
		}
		must(t, device.Close())

		inverted, err := e.With("detector.kind=homodyne", "device.input_scale=-1", "device.input_offset=0.5")
		must(t, err)
		comparator := b.open(inverted)
		read(t, comparator)
		for input, sign := range map[float64]float64{0.4: 1, 0.9: -1} {
			rig.Set(input)
			near(t, "the comparator's dy", read(t, comparator).DY, sign*math.Sqrt(1.0/300), 1e-15)
		}
	})
}

func TestConformanceCounter(t *testing.T) {
	runParallel(t, driversThat(counts), scheme, func(t *testing.T, d driver.Driver) {
		rig := new(drivertest.Rig)
		rig.Total.Store(math.MaxUint32 - 1)
		device := newBench(t, d, rig).open(calibrated(t, d, "detector.kind=counting"), d.Emulation.Counter)
		if dy := read(t, device).DY; !math.IsNaN(dy) {
			t.Errorf("the counts from before opening gave dy = %v", dy)
		}
		for i, added := range []uint32{0, 1, 1, 0, 3, 0} { // the third wraps round
			rig.Total.Add(added)
			if got, want := read(t, device), (engine.Reading{DY: min(float64(added), 1), MultiCount: added > 1}); got != want {
				t.Errorf("step %d, with %d counts: %+v, want %+v", i+1, added, got, want)
			}
		}
		rig.Total.Store(0)
		if dy := read(t, device).DY; !math.IsNaN(dy) {
			t.Errorf("a counter that was reset gave dy = %v", dy)
		}
	})
}
