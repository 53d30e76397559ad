package ensemble

import (
	"errors"
	"math"

	"github.com/qconsole/qconsole/engine/quantum"
)

// Result holds the statistics of the plant's true state under one controller.
type Result struct {
	X, Y, Z Estimate // after the last step
	// Cost is the realised cost; nil if the experiment has none.
	Cost *Estimate
	// ExtraCost is a path's cost less its cost under the first controller; nil
	// for that one. The noise that the two share cancels in it.
	ExtraCost *Estimate
	// Clicks is their number in a path; nil unless the detector counts.
	Clicks       *Estimate
	Distribution Distribution
	// Rejected counts the observations that the model gave zero probability,
	// and that the controller's filter therefore treated as missing.
	Rejected int64
	// Path starts at step 0 and ends at the last step; see [Config.Every].
	Path []Point
}

// Estimate describes one quantity. With a single path, SD and StdErr are zero.
type Estimate struct {
	Mean   float64
	SD     float64 // the sample standard deviation between paths
	StdErr float64 // the standard error of Mean
}

// Point describes the paths after one step.
type Point struct {
	Step     int64
	Mean, SD quantum.Bloch
	U, USD   float64 // the mean and deviation of the control in effect; control.safe at step 0
}

// Bins is how many equal bins span −1 to 1 in a [Distribution]. It is odd, so
// that 0 is the middle of one.
const Bins = 21

// Distribution counts the paths by their final Bloch components.
type Distribution struct{ X, Y, Z [Bins]int64 }

func (d *Distribution) count(b quantum.Bloch) {
	bin := func(v float64) int { return min(max(int((v+1)/2*Bins), 0), Bins-1) }
	d.X[bin(b.X)]++
	d.Y[bin(b.Y)]++
	d.Z[bin(b.Z)]++
}

func (d *Distribution) add(e *Distribution) {
	for i := range Bins {
		d.X[i] += e.X[i]
		d.Y[i] += e.Y[i]
		d.Z[i] += e.Z[i]
	}
}

// ErrCost means that the cost could not be scored at a control that was applied.
var ErrCost = errors.New("the realised cost is not finite: look in [cost] for a division by zero or an overflow at some control")

func (t *tally) result(c Config) (Result, error) {
	end := &t.end
	r := Result{X: end.x.estimate(), Y: end.y.estimate(), Z: end.z.estimate(), Distribution: end.distribution, Rejected: end.rejected}
	if c.Experiment.Cost != nil {
		r.Cost = new(end.cost.estimate())
		if !(math.Abs(end.cost.mean)+end.cost.squares+end.extraCost.squares <= math.MaxFloat64) {
			return r, ErrCost
		}
		if end.extraCost.n > 0 {
			r.ExtraCost = new(end.extraCost.estimate())
		}
	}
	if c.Experiment.Model.Detector.Kind == quantum.Counting {
		r.Clicks = new(end.clicks.estimate())
	}
	r.Path = make([]Point, len(t.path))
	for i, p := range t.path {
		r.Path[i] = Point{
			Step: min(int64(i)*c.Every, c.Steps),
			Mean: quantum.Bloch{X: p.x.mean, Y: p.y.mean, Z: p.z.mean},
			SD:   quantum.Bloch{X: p.x.deviation(), Y: p.y.deviation(), Z: p.z.deviation()},
			U:    p.u.mean, USD: p.u.deviation(),
		}
	}
	return r, nil
}
