package devices

import (
	"math"
	"sync"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/devices/sim"
	"github.com/qconsole/qconsole/engine/experiment"
)

// atom is the simulated plant as a [driver.Rig]: it applies the experiment's
// calibration in reverse, to take and give volts. Every input pin carries its one
// detector, and every output pin drives it.
//
// Each reading advances it one step, so timing jitter has no effect. With a
// period, it also simulates the steps that a console misses, as the filter does.
type atom struct {
	calibration experiment.Device
	period      time.Duration // 0 for lock-step

	mu     sync.Mutex
	plant  *sim.Plant
	due    time.Time // of the next reading; zero before the first
	clicks uint32
}

// maxUnobserved bounds the steps caught up on at once, to keep a reply prompt.
const maxUnobserved = 10_000

func newAtom(e *experiment.Experiment, seed uint64, period time.Duration) *atom {
	return &atom{calibration: e.Device, period: period, plant: sim.New(e, seed)}
}

func (a *atom) Prepare() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.plant.Prepare()
	a.due = time.Time{}
}

func (a *atom) Drive(_ driver.Pin, volts float64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if !math.IsNaN(volts) {
		_, _ = a.plant.Write((volts - a.calibration.OutputOffset) / a.calibration.OutputScale) // never fails
	}
}

func (a *atom) Mark(bool) {}

func (a *atom) Outcome(driver.Pin) uint32 {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.advance(time.Now()) > 0 {
		return 1
	}
	return 0
}

func (a *atom) Voltage(driver.Pin) float64 {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.calibration.InputOffset + a.advance(time.Now())/a.calibration.InputScale
}

func (a *atom) Count(driver.Pin) uint32 {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.advance(time.Now())
	return a.clicks
}

// advance simulates the steps up to a reading at this time, and returns the
// last one's dy.
func (a *atom) advance(now time.Time) (dy float64) {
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
		reading, _ := a.plant.Read() // a control that the model cannot take reads as 0
		if dy = reading.DY; dy == 1 {
			a.clicks++
		}
	}
	return dy
}
