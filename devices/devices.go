// Package devices opens the instrument that a URL names.
package devices

import (
	"context"

	"github.com/qconsole/qconsole/devices/sim"
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/fault"
)

// Open opens the experiment's device, with its output at the safe level. The
// seed is for a simulated one.
func Open(_ context.Context, e *experiment.Experiment, seed uint64) (engine.Device, error) {
	if e.Device.URL != "sim" {
		return nil, fault.Inputf("unknown device %q: choose sim", e.Device.URL)
	}
	return sim.New(e, seed), nil
}
