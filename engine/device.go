package engine

import (
	"errors"
	"fmt"

	"github.com/qconsole/qconsole/engine/quantum"
)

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
	// Prepare puts the system back into its initial state.
	Prepare()
}

// VectorDevice is a [Device] with any number of inputs and outputs, in the order
// of the experiment's. Unless that has a Model, a session calls these in place of
// Write and Read.
//
// Any device may also have these methods, which a session then uses:
//
//	MakeSafe()          // start setting the safe outputs, from any goroutine, and return at once
//	MarkShot()          // a shot starts with the next write
//	ArmingNote() string // what an operator should know on first arming, or ""
type VectorDevice interface {
	Device
	// WriteAll sets every output, and stores what each really took up.
	WriteAll(u, applied []float64) error
	// ReadAll stores the observation of each input.
	ReadAll(readings []Reading) error
}

// VectorSimulator is a [Simulator] of any system.
type VectorSimulator interface {
	Simulator
	VectorDevice
	// Truth returns the true state, as one path.
	Truth() *quantum.Paths
}

// ErrShape means that a device, a controller or a sink has only the methods for
// one qubit, one input and one output, and the experiment has another shape.
var ErrShape = errors.New("it takes only a two-level atom with one detector and one control")

// scalarDevice makes a VectorDevice of one with a single input and output.
type scalarDevice struct{ Device }

func (d scalarDevice) WriteAll(u, applied []float64) (err error) {
	applied[0], err = d.Write(u[0])
	return err
}

func (d scalarDevice) ReadAll(readings []Reading) (err error) {
	readings[0], err = d.Read()
	return err
}

// scalarSimulator does the same for a simulated qubit.
type scalarSimulator struct {
	scalarDevice
	plant Simulator
	truth *quantum.Propagator // only holds the state
	state [4]float64
}

func (s *scalarSimulator) State() quantum.State { return s.plant.State() }
func (s *scalarSimulator) Prepare()             { s.plant.Prepare() }

func (s *scalarSimulator) Truth() *quantum.Paths {
	now := s.plant.State()
	s.state = [...]float64{now.EE, now.GG, now.Re, now.Im}
	s.truth.SetStates(0, s.state[:])
	return &s.truth.Paths
}

// widen returns a device as a VectorDevice, and as a simulator if it is one.
func widen(device Device, system *quantum.System) (VectorDevice, VectorSimulator, error) {
	vector, isVector := device.(VectorDevice)
	simulator, isSimulator := device.(Simulator)
	vectorSimulator, isVectorSimulator := device.(VectorSimulator)
	switch shape, general := system.Shape(), system.Qubit == nil; {
	case general && isVectorSimulator:
		return vector, vectorSimulator, nil
	case general && isVector && !isSimulator:
		return vector, nil, nil
	case isSimulator && shape.IsQubit():
		truth, err := quantum.NewPropagator(system, 1)
		s := &scalarSimulator{scalarDevice: scalarDevice{device}, plant: simulator, truth: truth}
		return s, s, err
	case !isSimulator && shape.Inputs == 1 && shape.Outputs == 1:
		return scalarDevice{device}, nil, nil
	}
	return nil, nil, fmt.Errorf("the device %s: %w", device.Name(), ErrShape)
}
