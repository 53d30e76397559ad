package devices

import (
	"math"
	"sync"
	"time"

	"github.com/qconsole/qconsole/devices/sim"
	"github.com/qconsole/qconsole/engine/experiment"
)

// atom is the simulated plant on the far side of the experiment's calibration,
// as a [driver.Rig].
//
// Each reading is one step, so that jitter costs nothing. With a period, the
// atom also lives through the steps that a console misses, as its filter does.
type atom struct {
	calibration experiment.Device
	period      time.Duration // 0 for lock-step

	mu     sync.Mutex
	plant  *sim.Plant
	due    time.Time // when the next reading is; zero before the first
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

func (a *atom) Drive(volts float64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if !math.IsNaN(volts) {
		_, _ = a.plant.Write((volts - a.calibration.OutputOffset) / a.calibration.OutputScale) // never fails
	}
}

func (a *atom) Voltage() float64 {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.calibration.InputOffset + a.advance(time.Now())/a.calibration.InputScale
}

func (a *atom) Count() uint32 {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.advance(time.Now())
	return a.clicks
}

// advance takes the steps that a reading at this time ends, and returns the
// last one's dy.
func (a *atom) advance(now time.Time) (dy float64) {
	missed := time.Duration(0)
	if a.period > 0 {
		// No reading is early, so the promptest one so far marks the console's clock.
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
