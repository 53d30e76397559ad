package engine

import "github.com/qconsole/qconsole/engine/quantum"

// Device is a detector and an actuator, in the model's own units. A step is a
// Write, the wait for the step's end, and a Read.
//
// No call may block for long. An error means that the link is down: the
// session raises an alarm, disarms, and keeps calling until both succeed again.
type Device interface {
	// Name identifies the instrument on screens and in recordings.
	Name() string
	// Write sets the output, and returns the control that the actuator really
	// took up, after clamping and quantisation.
	Write(u float64) (applied float64, err error)
	// Read returns the observation of the step that has just ended.
	Read() (Reading, error)
	// Close leaves the output at its safe level and releases the instrument.
	Close() error
}

// Reading is one observation.
type Reading struct {
	DY         float64 // NaN if no trustworthy sample arrived
	Rail       bool    // the input was at the end of its range
	MultiCount bool    // more than one count arrived, and DY is 1
}

// Simulator is a device with no clock of its own: each Read advances it by one
// step. Every other device is treated as hardware.
type Simulator interface {
	Device
	// State returns the true state, which the filter never sees.
	State() quantum.State
	// Prepare puts the atom back into its initial state.
	Prepare()
}
