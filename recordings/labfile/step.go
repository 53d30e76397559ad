package labfile

import "math"

// Step is a [Frame] of an experiment with one control and one input.
type Step struct {
	U     float64 // the control; 0 if the file has none
	DY    float64 // NaN if there was no sample
	Reset bool    // the atom went back to its initial state before this step
	Shot  int     // the repetition, counting from 1; 0 if the record has none
	// Rejected says that the run's own model could not explain DY. Take it as
	// missing if the model at hand cannot either, as [Record.Feed] does.
	Rejected bool
}

// Next is [Record.NextFrame] for the first control and the first input alone.
func (r *Record) Next() (Step, error) {
	f, err := r.NextFrame()
	if err != nil {
		return Step{}, err
	}
	return Step{U: f.U[0], DY: f.Samples[0], Reset: f.Reset, Shot: f.Shot, Rejected: f.Rejected}, nil
}

// Filter is what takes a record's steps in: a quantum.Filter or a quantum.Linear.
type Filter interface{ Update(u, dy float64) error }

// Feed gives a filter the latest step, and returns the sample that it used. An
// error names the file, the row and the fix.
func (r *Record) Feed(f Filter, step Step) (dy float64, err error) {
	if err = f.Update(step.U, step.DY); err != nil && step.Rejected {
		step.DY = math.NaN()
		err = f.Update(step.U, step.DY)
	}
	if err != nil {
		return step.DY, r.Explain(r.Where(), err)
	}
	return step.DY, nil
}
