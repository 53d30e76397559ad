package ensemble

import (
	"errors"
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
)

// Result holds the statistics of the plant's true state under one controller.
type Result struct {
	// For each of the experiment's observables: its value after the last step, its
	// average over all the steps, and how the paths' last values are spread.
	Final, Mean []Estimate
	Histograms  []Histogram
	// Course starts at step 0 and ends at the last step; see [Config.Every].
	Course []Snapshot
	// Cost is the realised cost; nil if the experiment has none.
	Cost *Estimate
	// ExtraCost is a path's cost less its cost under the first controller; nil
	// for that one. The noise that the two share cancels in it.
	ExtraCost *Estimate
	// Clicks is their number in a path; nil unless a channel counts.
	Clicks *Estimate
	// Rejected counts the observations that the model gave zero probability,
	// and that the controller's filter therefore treated as missing.
	Rejected int64
	// Warning says so if a mode was cut off too low.
	Warning string

	// These restate Final, Histograms and Course for an experiment with a Model.
	X, Y, Z      Estimate
	Distribution Distribution
	Path         []Point
}

// Snapshot describes the paths after one step.
type Snapshot struct {
	Step        int64
	Observables []Estimate
	Controls    []Estimate // in effect; the safe ones at step 0
}

// Estimate describes one quantity. With a single path, SD and StdErr are zero.
type Estimate struct {
	Mean   float64
	SD     float64 // the sample standard deviation between paths
	StdErr float64 // the standard error of Mean
}

// Point is a [Snapshot] of a qubit.
type Point struct {
	Step     int64
	Mean, SD quantum.Bloch
	U, USD   float64 // the mean and deviation of the control in effect; control.safe at step 0
}

// Bins is how many a [Histogram] has. It is odd, so that in a symmetric range 0 is
// the middle of one.
const Bins = 21

// Distribution counts the paths by their final Bloch components, from −1 to 1.
type Distribution struct{ X, Y, Z [Bins]int64 }

// Histogram counts values in equal bins, from an observable's lowest eigenvalue to
// its highest.
type Histogram struct {
	Low, High float64
	Counts    [Bins]int64
}

func (h *Histogram) count(values []float64) {
	for _, v := range values {
		h.Counts[min(max(int((v-h.Low)/max(h.High-h.Low, 1e-300)*Bins), 0), Bins-1)]++
	}
}

// ErrCost means that the cost could not be scored at a control that was applied.
var ErrCost = errors.New("the realised cost is not finite: look in [cost] for a division by zero or an overflow at some control")

func estimates(of []moments) []Estimate {
	all := make([]Estimate, len(of))
	for i, m := range of {
		all[i] = m.estimate()
	}
	return all
}

func (t *tally) result(c Config) (Result, error) {
	e, end := c.Experiment, &t.end
	r := Result{Final: estimates(end.final), Mean: estimates(end.mean), Histograms: end.histograms, Rejected: end.rejected}
	if e.Objective != nil {
		r.Cost = new(end.cost.estimate())
		if !(math.Abs(end.cost.mean)+end.cost.squares+end.extraCost.squares <= math.MaxFloat64) {
			return r, ErrCost
		}
		if end.extraCost.n > 0 {
			r.ExtraCost = new(end.extraCost.estimate())
		}
	}
	if slices.ContainsFunc(e.Inputs, func(in experiment.Input) bool { return in.Kind == quantum.Counting }) {
		r.Clicks = new(end.clicks.estimate())
	}
	var tops []float64
	for _, top := range end.tops {
		tops = append(tops, top.mean)
	}
	r.Warning = e.TruncationWarning(tops)
	observables := len(e.Observables)
	for point := range slices.Chunk(estimates(t.path), observables+len(e.Outputs)) {
		r.Course = append(r.Course, Snapshot{min(int64(len(r.Course))*c.Every, c.Steps), point[:observables:observables], point[observables:]})
	}
	if e.Model != nil {
		r.restateForQubit()
	}
	return r, nil
}

func (r *Result) restateForQubit() {
	r.X, r.Y, r.Z = r.Final[0], r.Final[1], r.Final[2]
	r.Distribution = Distribution{r.Histograms[0].Counts, r.Histograms[1].Counts, r.Histograms[2].Counts}
	r.Path = make([]Point, len(r.Course))
	for i, s := range r.Course {
		x, y, z, u := s.Observables[0], s.Observables[1], s.Observables[2], s.Controls[0]
		r.Path[i] = Point{s.Step, quantum.Bloch{X: x.Mean, Y: y.Mean, Z: z.Mean}, quantum.Bloch{X: x.SD, Y: y.SD, Z: z.SD}, u.Mean, u.SD}
	}
}
