package devices

import (
	"math"
	"slices"
	"sync"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/devices/sim"
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
)

// apparatus is the simulated plant as a [driver.Rig]: it applies the experiment's
// calibration in reverse, to take and give volts.
//
// It advances one step whenever an input is read for a second time, so timing
// jitter has no effect. With a period, it also simulates the steps that a console
// misses, as the filter does.
type apparatus struct {
	inputs  []experiment.Input
	outputs []experiment.Output
	wiring  driver.Wiring
	period  time.Duration // 0 for lock-step

	mu       sync.Mutex
	plant    *sim.Plant
	controls []float64
	readings []engine.Reading // of the last step
	unread   []bool           // for each of those
	totals   []uint32         // of each input's clicks or outcome indexes
	due      time.Time        // of the next reading; zero before the first
	marker   bool
}

// maxUnobserved bounds the steps caught up on at once, to keep a reply prompt.
const maxUnobserved = 10_000

func newApparatus(e *experiment.Experiment, wiring driver.Wiring, seed uint64, period time.Duration) *apparatus {
	n := len(e.Inputs)
	return &apparatus{
		inputs: e.Inputs, outputs: e.Outputs, wiring: wiring, period: period,
		plant: sim.New(e, seed), controls: e.SafeOutputs(),
		readings: make([]engine.Reading, n), unread: make([]bool, n), totals: make([]uint32, n),
	}
}

// columnOf returns which of n columns a pin is wired to, or −1. A lone column is
// wired to every pin.
func columnOf(pin driver.Pin, wired []driver.Pin, n int) int {
	if n <= 1 {
		return n - 1
	}
	return slices.Index(wired, pin)
}

func (a *apparatus) Prepare() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.plant.Prepare()
	clear(a.unread)
	a.due = time.Time{}
}

// Mark prepares the state again on a rising edge.
func (a *apparatus) Mark(high bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if high && !a.marker {
		a.plant.Prepare()
	}
	a.marker = high
}

func (a *apparatus) Drive(pin driver.Pin, volts float64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	k := columnOf(pin, a.wiring.Out, len(a.outputs))
	if k < 0 || math.IsNaN(volts) {
		return
	}
	a.controls[k] = (volts - a.outputs[k].Offset) / a.outputs[k].Scale
	_ = a.plant.WriteAll(a.controls, a.controls) // fails only for another shape
}

func (a *apparatus) Voltage(pin driver.Pin) float64 {
	a.mu.Lock()
	defer a.mu.Unlock()
	if i := a.read(pin); i >= 0 {
		return a.inputs[i].Offset + a.readings[i].DY/a.inputs[i].Scale
	}
	return 0
}

func (a *apparatus) Count(pin driver.Pin) uint32 {
	a.mu.Lock()
	defer a.mu.Unlock()
	if i := a.read(pin); i >= 0 {
		return a.totals[i]
	}
	return 0
}

func (a *apparatus) Outcome(pin driver.Pin) uint32 {
	a.mu.Lock()
	defer a.mu.Unlock()
	if i := a.read(pin); i >= 0 {
		return a.index(i)
	}
	return 0
}

// index returns an input's last sample if it is discrete, and otherwise 0.
func (a *apparatus) index(i int) uint32 {
	if sample := a.readings[i].DY; sample > 0 && pinKind(a.inputs[i].Kind) != driver.Analog {
		return uint32(sample)
	}
	return 0
}

// read brings a pin's column up to date and returns it, or −1 if it has none.
func (a *apparatus) read(pin driver.Pin) int {
	i := columnOf(pin, a.wiring.In, len(a.inputs))
	if len(a.inputs) == 0 || i >= 0 && !a.unread[i] {
		a.advance(time.Now())
	}
	if i >= 0 {
		a.unread[i] = false
	}
	return i
}

// advance simulates the steps up to a reading at this time.
func (a *apparatus) advance(now time.Time) {
	missed := time.Duration(0)
	if a.period > 0 {
		// A console never reads early, so the earliest reading gives its clock's phase.
		if a.due.IsZero() || now.Before(a.due) {
			a.due = now
		}
		missed = now.Sub(a.due) / a.period
		a.due = a.due.Add((missed + 1) * a.period)
	}
	for range min(missed, maxUnobserved) + 1 {
		if a.plant.ReadAll(a.readings) != nil {
			clear(a.readings) // a control that the model cannot take reads as 0
		}
		for i := range a.readings {
			a.totals[i] += a.index(i)
			a.unread[i] = true
		}
	}
}
