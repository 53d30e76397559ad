package engine

import (
	"context"
	"errors"
	"time"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/control"
)

// Controller is a prepared control law. One goroutine at a time calls Step.
type Controller interface {
	Info() ControllerInfo
	// Step returns the control for one step, or ErrLate if there is none
	// within the time allowed. A late answer is never returned afterwards.
	// Any other error is fatal to the controller.
	Step(in Input, within time.Duration) (float64, error)
	// Close stops the controller. It may take a moment.
	Close() error
	// Log returns the controller's last lines of output, also after Close.
	Log() []string
}

// VectorController is a [Controller] for any system. Unless the experiment has a
// Model, a session calls StepAll in place of Step.
type VectorController interface {
	Controller
	// StepAll stores a value for each control, and is otherwise as Step.
	StepAll(in *VectorInput, u []float64, within time.Duration) error
}

// VectorInput is what is known about some paths when the controls for a step are
// chosen. It is valid only during the call, and laid out as [quantum.Paths] says.
type VectorInput struct {
	Step    int64          // counts from 1, and with Config.ShotSteps, again in each shot
	Fresh   bool           // forget everything from earlier steps
	State   *quantum.Paths // the filter's, forecast through any delay
	Samples []float64      // the last of each input; NaN if there is none
	U       []float64      // the last controls in effect
}

// StepAll asks any controller about one path, and makes an error of an answer
// that is not finite.
func StepAll(c Controller, in *VectorInput, u []float64, within time.Duration) (err error) {
	if vector, ok := c.(VectorController); ok && in.State.System().Qubit == nil {
		err = vector.StepAll(in, u, within)
	} else if len(u) == 1 && len(in.Samples) == 1 && len(in.State.System().Initial) == 4 {
		u[0], err = c.Step(Input{in.Step, in.State.Qubit(0), in.Samples[0], in.U[0], in.Fresh}, within)
	} else {
		err = ErrShape
	}
	if err == nil {
		_, err = control.CheckFinite(u)
	}
	return err
}

// ErrLate means that a controller did not answer in time.
var ErrLate = errors.New("no answer in time")

// Input is what is known when the control for a step is chosen.
type Input struct {
	Step  int64         // counts from 1
	State quantum.State // the filter's, forecast through any delay
	DY    float64       // the last observation; NaN if there is none
	U     float64       // the last control in effect
	Fresh bool          // forget everything from earlier steps
}

// ControllerInfo identifies a prepared controller.
type ControllerInfo struct {
	Name     string         `json:"name"`
	Hash     string         `json:"hash,omitempty"`   // SHA-256 of its executable, in hex
	Params   map[string]any `json:"params,omitempty"` // checked, with the defaults filled in
	Target   *quantum.Bloch `json:"target,omitempty"` // the state it steers to, if it says
	Note     string         `json:"note,omitempty"`   // what it found while preparing
	Declared []param.Param  `json:"-"`
}

// Launch asks for a controller.
type Launch struct {
	Controller experiment.Controller // which one, and its parameters
	Experiment *experiment.Experiment
	Density    quantum.Density // the filter's state now; nil stands for State, or the initial one
	State      quantum.State   // the same, if it has two levels
	Steps      int64           // the last step of the run, or of a shot; 0 if it is open-ended
	Hardware   bool            // so samples may go missing
	// Progress, if set, is told how far the preparation is, from 0 to 1.
	Progress func(fraction float64, doing string)
}

// Launcher starts and prepares a controller. The session calls it in the
// background, and cancels ctx if the result is no longer wanted.
type Launcher func(ctx context.Context, l Launch) (Controller, error)

// A LaunchError is a failed launch that left output worth showing.
type LaunchError struct {
	Err error
	Log []string
}

func (e *LaunchError) Error() string { return e.Err.Error() }
func (e *LaunchError) Unwrap() error { return e.Err }
