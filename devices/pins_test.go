package devices

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/devices/internal/drivertest"
)

// twoOfEach selects two analog inputs, two outputs and a marker.
var twoOfEach = map[string]struct {
	options string
	in, out [2]string
}{
	"labjack":   {"in=AIN0,AIN1&range=10,1&out=DAC1,DAC0&mark=DIO4", [2]string{"AIN0", "AIN1"}, [2]string{"DAC1", "DAC0"}},
	"redpitaya": {"in=IN2,IN1&gain=HV,LV&out=OUT2,OUT1&mark=DIO0_P", [2]string{"IN2", "IN1"}, [2]string{"OUT2", "OUT1"}},
	"serial":    {"in=analog,analog&outputs=2&mark=on", [2]string{"IN0", "IN1"}, [2]string{"OUT0", "OUT1"}},
	"tcp":       {"in=analog,analog&outputs=2&mark=on", [2]string{"IN0", "IN1"}, [2]string{"OUT0", "OUT1"}},
}

func skipIfSinglePin(t *testing.T, d driver.Driver) {
	if _, listed := twoOfEach[d.Scheme]; !listed {
		t.Skip("it has one input and one output")
	}
}

func dialPins(t *testing.T, b *bench, options ...string) driver.Instrument {
	in, err := drivertest.Dial(t, b.driver, b.url(options...))
	must(t, err)
	return in
}

func outputsAre(rig *drivertest.Rig, d driver.Driver, volts []float64) bool {
	for i, pin := range twoOfEach[d.Scheme].out {
		if off := rig.Pin(pin) - volts[i]; !(max(off, -off) <= d.Emulation.Output.Step) {
			return false
		}
	}
	return true
}

func TestConformanceSeveralPins(t *testing.T) {
	runParallel(t, drivers, scheme, func(t *testing.T, d driver.Driver) {
		skipIfSinglePin(t, d)
		rig, pins := new(drivertest.Rig), twoOfEach[d.Scheme]
		in := dialPins(t, newBench(t, d, rig), pins.options)
		check := func(when string, volts []float64, marker bool) {
			t.Helper()
			if !outputsAre(rig, d, volts) || rig.Marker.Load() != marker {
				t.Errorf("%s: the outputs are %v and %v V, want %v; the marker is %v", when,
					rig.Pin(pins.out[0]), rig.Pin(pins.out[1]), volts, rig.Marker.Load())
			}
		}
		safe, driven := []float64{0.25, 0.5}, []float64{0.875, 0.125}
		rig.Marker.Store(true)
		must(t, in.Engage(safe))
		check("engaged", safe, false)
		must(t, in.Write(driven))
		must(t, in.Mark(true))
		check("driven", driven, true)

		inputs, samples := []float64{3.5, 0.75}, make([]driver.Sample, 2)
		for i, pin := range pins.in {
			rig.SetPin(pin, inputs[i])
		}
		must(t, in.Read(samples))
		for i, input := range in.Info().Inputs {
			near(t, pins.in[i], samples[i].Value, inputs[i], input.Range.Step)
		}

		must(t, in.Write(safe))
		must(t, in.Release())
		check("released", safe, false)
	})
}

func TestConformanceWatchdogGuardsEveryOutput(t *testing.T) {
	t.Parallel()
	runParallel(t, driversThat(hasWatchdog), scheme, func(t *testing.T, d driver.Driver) {
		skipIfSinglePin(t, d)
		rig, safe := new(drivertest.Rig), []float64{1, 2}
		in := dialPins(t, newBench(t, d, rig), twoOfEach[d.Scheme].options, "watchdog=2")
		must(t, in.Engage(safe))
		must(t, in.Write([]float64{4, 3}))
		eventually(t, "both outputs are safe", func() bool { return outputsAre(rig, d, safe) })
	})
}

func TestConformanceAnOutputOfAKilledConsoleIsNotForgotten(t *testing.T) {
	t.Parallel()
	runParallel(t, driversThat(hasWatchdog), scheme, func(t *testing.T, d driver.Driver) {
		skipIfSinglePin(t, d)
		rig := new(drivertest.Rig)
		b := newBench(t, d, rig)
		killed := dialPins(t, b, twoOfEach[d.Scheme].options)
		must(t, killed.Engage([]float64{1, 1}))
		must(t, killed.Write([]float64{4, 3}))
		must(t, killed.Close())
		must(t, dialPins(t, b).Engage([]float64{1}))
		if !outputsAre(rig, d, []float64{1, 1}) {
			t.Errorf("the outputs have been %v", rig.Outputs())
		}
	})
}

func TestConformancePinsMustMatchTheExperiment(t *testing.T) {
	runParallel(t, drivers, scheme, func(t *testing.T, d driver.Driver) {
		skipIfSinglePin(t, d)
		rig := new(drivertest.Rig)
		url := newBench(t, d, rig).url(twoOfEach[d.Scheme].options)
		_, err := tryOpen(t, calibrated(t, d), url)
		says(t, err, "2 inputs and 2 outputs", "needs 1 and 1")
		if len(rig.Outputs()) > 0 {
			t.Errorf("the outputs were set to %v", rig.Outputs())
		}
	})
}

func TestAFrontEndCarriesTheMostPinsOfEveryKind(t *testing.T) {
	d, err := driverFor("tcp")
	must(t, err)
	rig := new(drivertest.Rig)
	rig.Index.Store(5)
	rig.Total.Store(77)
	kinds := append(slices.Repeat([]string{"analog"}, driver.MaxInputs-2), "outcome", "counter")
	want := append(make([]float64, driver.MaxInputs-2), 5, 77)
	for i := range driver.MaxInputs - 2 {
		want[i] = float64(i) / 4
		rig.SetPin(fmt.Sprint("IN", i), want[i])
	}
	in := dialPins(t, newBench(t, d, rig), "in="+strings.Join(kinds, ","), fmt.Sprint("outputs=", driver.MaxOutputs))
	must(t, in.Engage(want[:driver.MaxOutputs]))
	for i := range driver.MaxOutputs {
		near(t, "an output", rig.Pin(fmt.Sprint("OUT", i)), want[i], 0.001)
	}
	samples := make([]driver.Sample, driver.MaxInputs)
	must(t, in.Read(samples))
	for i, sample := range samples {
		near(t, kinds[i], sample.Value, want[i], 0.001)
	}
}
