package sdk

import "github.com/qconsole/qconsole/engine/quantum"

// VectorFactory makes a law with fresh state, for so many paths: one in a live run,
// and a block in an ensemble. Several goroutines may call it at once. [EachPath]
// makes one from a law for a single path, which is easier to write.
type VectorFactory func(paths int) VectorLaw

// VectorLaw sets every control of every path: u[k*in.Paths+i] is control k of path i.
// The host clamps them, and treats NaN, an infinity, one left unset or a panic as
// a fault.
type VectorLaw func(in *VectorInput, u []float64)

// VectorInput is what is known about some paths when their controls are chosen. Its
// slices are the host's memory, and are valid only during the call.
type VectorInput struct {
	Step  int64   // counts from 1; it skips steps that a late controller missed
	Time  float64 // at the start of the step, in the model's unit
	Paths int
	// ModelTime is the t of the model's operators in the step after these states: its
	// middle, counted from when the state was last prepared.
	ModelTime float64

	// States holds one [quantum.Density] after another, if the law called
	// [Setup.WantState]. They are the filter's, forecast through any delay.
	States []float64
	// These hold all the paths of the first quantity, then those of the second.
	Expectations []float64 // in those states, in the order that the law asked for them
	Samples      []float64 // the last of each of Experiment.Inputs; NaN if there is none
	U            []float64 // the last of each of Experiment.Outputs that was in effect
}

// Mean returns an expectation in each path.
func (in *VectorInput) Mean(of Expectation) []float64 {
	return in.Expectations[int(of)*in.Paths:][:in.Paths]
}

// State returns one path's. It panics unless the law called [Setup.WantState].
func (in *VectorInput) State(path int) quantum.Density {
	if len(in.States) == 0 {
		panic("the law reads the state, but did not ask for it: call WantState on the Setup")
	}
	size := len(in.States) / in.Paths
	return in.States[path*size:][:size:size]
}

// PathLaw sets u[k], for each control k, from what is known about one path.
type PathLaw func(p Path, u []float64)

// Path is one path of a [VectorInput].
type Path struct {
	Step int64
	Time float64

	in    *VectorInput
	index int
}

// ModelTime is as in [VectorInput].
func (p Path) ModelTime() float64 { return p.in.ModelTime }

// Mean returns an expectation that the law asked for.
func (p Path) Mean(of Expectation) float64 { return p.in.Expectations[int(of)*p.in.Paths+p.index] }

// Sample returns the last of one of Experiment.Inputs, or NaN if there is none.
func (p Path) Sample(input int) float64 { return p.in.Samples[input*p.in.Paths+p.index] }

// U returns the last value in effect of one of Experiment.Outputs.
func (p Path) U(control int) float64 { return p.in.U[control*p.in.Paths+p.index] }

// State is as [VectorInput.State].
func (p Path) State() quantum.Density { return p.in.State(p.index) }

// EachPath calls newLaw for each path, so that each law may remember its own past.
func EachPath(newLaw func() PathLaw) VectorFactory {
	return func(paths int) VectorLaw {
		laws := make([]PathLaw, paths)
		for i := range laws {
			laws[i] = newLaw()
		}
		var room [quantum.MaxControls]float64
		return func(in *VectorInput, u []float64) {
			own := room[:len(u)/max(paths, 1)]
			for i, law := range laws {
				markUnset(own)
				law(Path{in.Step, in.Time, in, i}, own)
				for k, value := range own {
					u[k*paths+i] = value
				}
			}
		}
	}
}

// EveryPath is [EachPath] for a law that remembers nothing between steps.
func EveryPath(law PathLaw) VectorFactory { return EachPath(func() PathLaw { return law }) }
