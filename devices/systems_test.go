package devices

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/devices/internal/drivertest"
	"github.com/qconsole/qconsole/devices/sim"
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
)

const (
	pairFile  = "testdata/pair.toml"
	mixedFile = "testdata/mixed.toml"
)

// The volts of pairFile's safe controls.
var pairSafe = []float64{0.6, 0.875}

func vectorFile(name string) string { return "../testdata/vectors/feedback/" + name + ".toml" }

func noChannel(t testing.TB) *experiment.Experiment {
	e, err := experiment.Parse("blind", "[model]\ndt = 0.01\ninitial = 'ground'\nH = 'drive*sx'\n[control.drive]\n")
	must(t, err)
	return e
}

// emulated wires an experiment's plant to a driver's emulator, in lock-step.
func emulated(t testing.TB, d driver.Driver, e *experiment.Experiment, options string) (*experiment.Experiment, *apparatus, *bench) {
	e, err := e.With(missingSettings(d.Emulation, e)...)
	must(t, err)
	wiring, err := wiringFor(d, e, options)
	must(t, err)
	rig := newApparatus(e, wiring, 1, 0)
	return e, rig, newBench(t, d, rig)
}

func (a *apparatus) state() []float64 {
	a.mu.Lock()
	defer a.mu.Unlock()
	return stateOf(a.plant)
}

func stateOf(plant *sim.Plant) []float64 {
	state := make([]float64, len(plant.Truth().System().Initial))
	plant.Truth().States(0, state)
	return state
}

func writeAll(t testing.TB, device engine.VectorDevice, u ...float64) []float64 {
	t.Helper()
	applied := make([]float64, len(u))
	must(t, device.WriteAll(u, applied))
	return applied
}

func readAll(t testing.TB, device engine.VectorDevice, n int) []engine.Reading {
	t.Helper()
	readings := make([]engine.Reading, n)
	must(t, device.ReadAll(readings))
	return readings
}

// A plant with the same seed and controls, and no instrument in between, must give
// the same samples and states, shot after shot.
func TestConformanceAnySystemPassesThroughAnInstrument(t *testing.T) {
	markers := map[string]string{"labjack": "mark=DIO4", "redpitaya": "mark=DIO0_P", "serial": "mark=on", "tcp": "mark=on"}
	type setUp struct {
		name    string
		e       *experiment.Experiment
		drivers []driver.Driver
		pins    string
	}
	labjack, tcp := drivers[:1], drivers[3:]
	for _, c := range []setUp{
		{"two controls", load(t, vectorFile("bell")), drivers, ""},
		{"three controls", load(t, vectorFile("bit-flip")), tcp, ""},
		{"outcomes", load(t, vectorFile("photon-box")), drivers, ""},
		{"no channel", noChannel(t), drivers, ""},
		{"every kind", load(t, mixedFile), driversThat(counts), ""},
		{"named pins", load(t, mixedFile), labjack, "in=AIN3,AIN1,DIO19,DIO18&out=DAC1,DAC0&"},
	} {
		t.Run(c.name, func(t *testing.T) {
			runParallel(t, c.drivers, scheme, func(t *testing.T, d driver.Driver) {
				e, rig, b := emulated(t, d, c.e, c.pins+markers[d.Scheme])
				compareWithTwin(t, b.open(e, c.pins+markers[d.Scheme]).(*hardware), e, rig)
			})
		})
	}
}

func compareWithTwin(t *testing.T, device *hardware, e *experiment.Experiment, rig *apparatus) {
	twin, random := sim.New(e, 1), rand.New(rand.NewPCG(1, 2))
	u, n := e.SafeOutputs(), len(e.Inputs)
	rig.mu.Lock()
	rig.plant = sim.New(e, 1) // opening may have taken a reading
	rig.mu.Unlock()
	seen := make([]bool, n)
	for step := range 200 {
		if step%70 == 1 {
			device.MarkShot()
			twin.Prepare()
		}
		writeAll(t, twin, writeAll(t, device, u...)...)
		got, want := readAll(t, device, n), readAll(t, twin, n)
		for i, column := range e.Inputs {
			tolerance := 0.0
			if pinKind(column.Kind) == driver.Analog {
				tolerance = device.info.Inputs[i].Range.Step * column.Scale
			}
			if step > 0 { // the first reading of an input that accumulates is no sample
				near(t, fmt.Sprint(column.Name, " at step ", step), got[i].DY, want[i].DY, tolerance)
				seen[i] = seen[i] || got[i].DY != 0
			}
		}
		for k, o := range e.Outputs {
			u[k] = o.Min + (o.Max-o.Min)*random.Float64()
		}
		if t.Failed() {
			return
		}
	}
	for i, entry := range rig.state() {
		near(t, "an entry of the state", entry, stateOf(twin)[i], 1e-4)
	}
	if slices.Contains(seen, false) {
		t.Errorf("one of %v was always 0", e.InputNames())
	}
}

func TestConformanceEveryColumnHasItsOwnCalibration(t *testing.T) {
	runParallel(t, drivers, scheme, func(t *testing.T, d driver.Driver) {
		skipIfSinglePin(t, d)
		rig, pins := new(drivertest.Rig), twoOfEach[d.Scheme]
		device := newBench(t, d, rig).open(load(t, pairFile), pins.options).(*hardware)
		check := func(when string, volts ...float64) {
			t.Helper()
			if !outputsAre(rig, d, volts) {
				t.Errorf("%s: the outputs are %v and %v V, want %v", when, rig.Pin(pins.out[0]), rig.Pin(pins.out[1]), volts)
			}
		}
		check("opened", pairSafe...)
		applied := writeAll(t, device, -9, 5)
		check("with the first beyond its limit", 0.1, 0.125)
		near(t, "ux", applied[0], -4, 0.2)
		near(t, "uy", applied[1], 5, 0.2)
		writeAll(t, device, 2, math.NaN())
		check("with NaN for the second", 0.7, pairSafe[1])

		rig.SetPin(pins.in[0], 0.75)
		rig.SetPin(pins.in[1], 0.5)
		readAll(t, device, 2)
		readings := readAll(t, device, 2)
		near(t, "light_i", readings[0].DY, 0.5, 0.01)
		near(t, "light_q", readings[1].DY, -1, 0.02)
		rig.SetPin(pins.in[1], 6)
		if readings = readAll(t, device, 2); readings[0].Rail || readings[1].Rail != (d.Scheme != "tcp") {
			t.Errorf("with 6 V on the second input: %+v", readings)
		}

		if _, err := device.Write(1); !errors.Is(err, engine.ErrShape) {
			t.Errorf("one control for two outputs gave %v", err)
		}
		writeAll(t, device, 3, 3)
		must(t, device.Close())
		check("closed", pairSafe...)
	})
}

func TestConformanceTheMarkerIsHighForAShotsFirstStep(t *testing.T) {
	runParallel(t, drivers, scheme, func(t *testing.T, d driver.Driver) {
		skipIfSinglePin(t, d)
		rig := new(drivertest.Rig)
		b := newBench(t, d, rig)
		device := b.open(load(t, pairFile), twoOfEach[d.Scheme].options).(*hardware)
		for step, starts := range []bool{true, false, false, true, true, false} {
			if starts {
				device.MarkShot()
			}
			writeAll(t, device, 2, 2)
			during := rig.Marker.Load()
			if readAll(t, device, 2); during != starts || rig.Marker.Load() {
				t.Errorf("the marker is %v in step %d, and %v after it", during, step, rig.Marker.Load())
			}
		}
		device.MarkShot()
		writeAll(t, device, 2, 2)
		if must(t, device.Close()); rig.Marker.Load() {
			t.Error("closing left the marker high")
		}
	})
}

func TestAnOutcomeIsReadFromVoltsCountsOrAnIndex(t *testing.T) {
	column := experiment.Input{Kind: quantum.Outcomes, Outcomes: []string{"none", "g", "e"}, Offset: 1, Scale: 0.5}
	none := math.NaN()
	for kind, cases := range map[driver.Kind][][2]float64{
		driver.Analog:  {{1, 0}, {0.6, 0}, {3.4, 1}, {5, 2}, {2, none}, {7, none}, {-1, none}},
		driver.Counter: {{0, 0}, {2, 2}, {3, 1}, {6, none}, {6, 0}},
		driver.Outcome: {{2, 2}, {0, 0}, {3, none}, {none, none}},
	} {
		in := input{meter: meter{info: driver.Input{Kind: kind, Range: driver.Binary(-10, 10, 16), Wrap: 256}}, column: column}
		for _, c := range cases {
			if got := in.observe(driver.Sample{Value: c[0]}).DY; fmt.Sprint(got) != fmt.Sprint(c[1]) {
				t.Errorf("%s %v gave the outcome %v, want %v", driver.KindNames[kind], c[0], got, c[1])
			}
		}
	}
}

func TestASystemThatDoesNotSuitIsRefusedByName(t *testing.T) {
	labjack, redpitaya, uno := drivers[0], drivers[1], drivers[2]
	nineOutcomes := []string{"channel.probe.kraus=[" + strings.Repeat("'id/3',", 9) + "]", "channel.probe.outcomes=['a','b','c','d','e','f','g','h','i']"}
	for _, c := range []struct {
		driver  driver.Driver
		e       *experiment.Experiment
		options string
		want    []string
	}{
		{labjack, load(t, vectorFile("bit-flip")), "", []string{"2 outputs", "[u1 u2 u3]"}},
		{labjack, load(t, pairFile), "in=AIN0", []string{"1 inputs", "[light_i light_q]"}},
		{labjack, load(t, pairFile), "in=AIN0,DIO18", []string{"channel.light.kind", "needs an analog input"}},
		{labjack, load(t, pairFile, "control.uy.max=7"), "", []string{"uy from -1 to 7", "control.uy.max between"}},
		{redpitaya, load(t, mixedFile), "in=IN1,IN2,AIN0,AIN1", []string{"channel.clicks.kind", "needs a counter"}},
		{redpitaya, load(t, vectorFile("photon-box")), "", []string{"outcome 2 of atoms would be 2 V", "outcomes per volt"}},
		{uno, load(t, mixedFile, nineOutcomes...), "", []string{"probe has 9 outcomes", "only 8"}},
	} {
		rig := new(drivertest.Rig)
		e, err := c.e.With("model.unit=s")
		must(t, err)
		_, err = tryOpen(t, e, newBench(t, c.driver, rig).url(c.options))
		if says(t, err, c.want...); !fault.IsInput(err) || len(rig.Outputs()) > 0 {
			t.Errorf("%v: the outputs were set to %v, or it is not marked as bad input", err, rig.Outputs())
		}
	}
	_, err := Emulate("labjack", load(t, vectorFile("bit-flip")), "127.0.0.1:0", 1)
	says(t, err, "[u1 u2 u3]")
	_, err = Emulate("serial", load(t, vectorFile("bit-flip")), t.TempDir()+"/port", 1)
	says(t, err, "2 outputs", "emulate another kind")
}

func TestCheckCalibratesThroughAnAmplifier(t *testing.T) {
	const samples = 1000
	e := load(t, pairFile, "model.unit=ms", "model.dt=0.1", "channel.light.L=0", "channel.light.bandwidth=0.5")
	e, _, b := emulated(t, drivers[0], e, "")
	r, err := Check(t.Context(), b.url(), e, samples)
	must(t, err)
	for i, column := range e.Inputs {
		near(t, column.Name+"'s scale", r.Inputs[i].Calibration.InputScale/math.Abs(column.Scale), 1, 4/math.Sqrt(2*samples))
	}
}

func TestCheckMeasuresEveryColumn(t *testing.T) {
	const samples = 400
	blocked := load(t, mixedFile, "model.unit=ms", "model.dt=0.1", "channel.light.L=0", "channel.clicks.L=0", "channel.clicks.dark_rate=2",
		"device.input_offset=[2,3,0,0]", "device.input_scale=[1.5,2,1,1]")
	runParallel(t, driversThat(counts), scheme, func(t *testing.T, d driver.Driver) {
		e, _, b := emulated(t, d, blocked, "")
		r, err := Check(t.Context(), b.url(), e, samples)
		must(t, err)
		for i, column := range e.Inputs[:2] {
			c := r.Inputs[i].Calibration
			near(t, column.Name+"'s offset", c.InputOffset, column.Offset, 4*math.Sqrt(0.1/samples)/column.Scale)
			near(t, column.Name+"'s scale", c.InputScale/column.Scale, 1, 4/math.Sqrt(2*samples))
		}
		near(t, "the counts a step", r.Inputs[2].Mean, 1-math.Exp(-0.2), 0.08)
		if probe := r.Inputs[3]; probe.Name != "probe" || probe.Kind != "outcome" || probe.Samples < samples || probe.Calibration != nil {
			t.Errorf("the outcomes: %+v", probe)
		}
		for k, o := range e.Outputs {
			near(t, o.Name+"'s safe level", *r.Outputs[k].Safe, o.Offset+o.Scale*o.Safe, d.Emulation.Output.Step)
		}
	})
}
