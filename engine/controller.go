package engine

import (
	"context"
	"errors"
	"time"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/engine/quantum"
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
	State      quantum.State // the filter's state now
	Steps      int64         // the run's last step; 0 if it is open-ended
	Hardware   bool          // so samples may go missing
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
