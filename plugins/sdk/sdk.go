// Package sdk is all that the author of a qconsole controller imports.
//
// A controller is a program whose main function calls [Serve]. It declares its
// parameters, prepares once for the experiment, and then chooses the controls of
// each step. A [VectorLaw] does that for any system, and a [Law] for a qubit in the
// paper's form. `qconsole plugin new NAME` writes one to start from.
package sdk

import (
	"context"
	"math"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
)

// Plugin is a controller.
type Plugin struct {
	Name    string
	Summary string // one line, for the picker
	Params  []Param

	// Prepare does whatever is needed once per experiment. It may take long,
	// and should then report progress and stop when ctx ends. Its error is
	// shown to the user as the reason that the law does not suit.
	Prepare func(ctx context.Context, s *Setup) (Factory, error)
	// PrepareVector is Prepare for any system. A plugin needs only one of the two.
	// If it has both, Prepare serves the experiments that have a Model.
	PrepareVector func(ctx context.Context, s *Setup) (VectorFactory, error)

	// Shapes limits PrepareVector to systems of these sizes, in which a zero stands
	// for any number. With none, it takes all.
	Shapes []Shape
	// VectorDefaults replaces the defaults of some Params on an experiment with no
	// Model. A nil leaves that parameter without one.
	VectorDefaults map[string]any
	// Instead tells the user what to do on a system that the plugin does not take.
	Instead string
}

// Shape is the size of a system: its levels, samples in a step, and controls.
type Shape = quantum.Shape

// Factory makes a law with fresh state. It is called for every run and every
// Monte Carlo path, possibly from several goroutines at once.
type Factory func() Law

// Law returns the control for one step. The host clamps it to the
// experiment's limits, and treats NaN, an infinity or a panic as a fault.
type Law func(Input) float64

// Stateless is the factory of a law that remembers nothing between steps.
func Stateless(law Law) Factory { return func() Law { return law } }

// Bloch is a Bloch vector. The ground state is Z = −1.
type Bloch = quantum.Bloch

// Input is what is known when the control for a step is chosen.
type Input struct {
	Step int64   // counts from 1; it skips steps that a late controller missed
	Time float64 // at the start of the step, in the model's unit
	// State is the filter's. With control.delay, it is forecast to the moment
	// at which this control will take effect.
	State quantum.State
	DY    float64 // the last observation; NaN if there is none
	U     float64 // the last control that was really in effect
}

// Bloch returns the state as a Bloch vector.
func (in Input) Bloch() Bloch { return in.State.Bloch() }

// Sampled reports whether DY holds an observation.
func (in Input) Sampled() bool { return !math.IsNaN(in.DY) }

// Setup is what a controller prepares from.
type Setup struct {
	// Experiment is what the filter believes. It never shows a simulation's truth.
	Experiment *experiment.Experiment
	Density    quantum.Density // the filter's state now; not the initial one in a swap
	State      quantum.State   // the same, if it has two levels
	Steps      int64           // the run's last step; 0 if it is open-ended
	Hardware   bool            // so samples may go missing
	// Values holds the checked parameters. Read them by Float, Int and so on.
	Values map[string]any
	// Progress tells the user how far Prepare is, from 0 to 1, and what it is
	// doing. It is cheap, and safe to call from any goroutine.
	Progress func(fraction float64, doing string)

	// Prepare may set these two, for the screen and the recording.
	Target *Bloch // the state that the law steers to
	Note   string // one line on what it worked out

	declared     []Param // nil in a Setup that a test made
	wantsState   bool
	expectations []expectation
}
