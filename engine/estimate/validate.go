package estimate

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/fault"
)

// Validation compares a filter's predictions with the readouts that ended its shots.
type Validation struct {
	// Agrees is false if any comparison fails. For a right model that is 1 time in 100.
	Agrees      bool
	Comparisons []Comparison // of the observables that were measured, in order
	Truncation  string       // a warning if a mode's top level fills, and else ""
}

// Comparison is that of one observable.
type Comparison struct {
	Name  string
	Shots int
	// Slope is that of the results against their predicted means, and is 1 for a right
	// model. It and its Stderr are NaN if every prediction is the same.
	Slope, Stderr float64
	// PValue is the chance that a right model strays as far, in slope and mean together.
	PValue float64
	Agrees bool
	Bins   []Bin // in rising order
}

// Bin sums up shots with like predictions.
type Bin struct {
	Shots            int
	Predicted, Found float64 // their means
	Stderr           float64 // of Found, if the model is right
}

// trial is one shot: the mean and variance predicted for its result, and what was found.
type trial struct{ mean, variance, found float64 }

// falseFailures is how often a right model fails to validate.
const falseFailures = 0.01

// Validate filters each shot of a record, and compares the prediction for its
// [Readout] with the result.
func Validate(ctx context.Context, e *experiment.Experiment, record *Record) (*Validation, error) {
	d, err := newDataset(e, record)
	if err != nil {
		return nil, err
	}
	if d.readouts.shots == nil {
		return nil, fault.Inputf("no shot has both a basis and an outcome: check --basis and --outcome")
	}
	p := d.newPass(ctx, e)
	if err := p.run(e.TopLevels().Len() > 0); err != nil {
		return nil, err
	}
	trials := make([][]trial, len(e.Observables))
	for shot, r := range d.readouts.shots {
		if r.observable != none {
			trials[r.observable] = append(trials[r.observable], newTrial(d.readouts.values[r.observable], p.chancesOf(shot), r.result))
		}
	}
	v := &Validation{Agrees: true, Truncation: e.TruncationWarning(p.topLevels)}
	for k, values := range d.readouts.values {
		if values != nil {
			v.Comparisons = append(v.Comparisons, compare(e.Observables[k].Name, trials[k], values))
		}
	}
	// The observables have shots of their own, so their tests are independent (Šidák).
	level := 1 - math.Pow(1-falseFailures, 1/float64(len(v.Comparisons)))
	for i := range v.Comparisons {
		c := &v.Comparisons[i]
		c.Agrees = c.PValue >= level
		v.Agrees = v.Agrees && c.Agrees
	}
	return v, nil
}

func newTrial(values, chances []float64, result int) trial {
	t := trial{found: values[result]}
	for i, p := range chances {
		t.mean += p * values[i]
	}
	for i, p := range chances {
		t.variance += p * (values[i] - t.mean) * (values[i] - t.mean)
	}
	return t
}

// compare is a score test. Under a right model the residuals r = found − mean are
// independent, with no mean and a known variance. So Σr and Σr·f, where f is the
// standardised prediction, are jointly normal, and their size is χ².
func compare(name string, trials []trial, values []float64) Comparison {
	c := Comparison{Name: name, Shots: len(trials), Slope: math.NaN(), Stderr: math.NaN(), PValue: 1, Bins: binned(trials, 1)}
	if len(values) < 2 {
		return c
	}
	n, centre, spread := float64(len(trials)), 0.0, 0.0
	for _, t := range trials {
		centre += t.mean / n
	}
	for _, t := range trials {
		spread += (t.mean - centre) * (t.mean - centre) / n
	}
	gap := (values[len(values)-1] - values[0]) / float64(len(values)-1)
	spread, freedom := math.Sqrt(spread), 2.0
	if spread < 1e-6*gap {
		spread, freedom = math.Inf(1), 1
	}

	// Where results are all but certain the sums are far from normal. The variance of
	// a quarter of a surprise keeps a single one from failing the model.
	floor := gap * gap / 4
	r, rf, v, vf, vff := 0.0, 0.0, floor, 0.0, floor
	for _, t := range trials {
		f, residual := (t.mean-centre)/spread, t.found-t.mean
		r, rf = r+residual, rf+residual*f
		v, vf, vff = v+t.variance, vf+t.variance*f, vff+t.variance*f*f
	}
	c.PValue = distuv.ChiSquared{K: freedom}.Survival(max(r*r*vff-2*r*rf*vf+rf*rf*v, 0) / (v*vff - vf*vf))
	if freedom == 1 {
		return c
	}

	const maxBins, minShots = 10, 20
	c.Bins = binned(trials, min(max(len(trials)/minShots, 2), maxBins))

	// The slope's error is taken from the scatter, so that it holds for a wrong model too.
	scatter := floor
	for _, t := range trials {
		f := (t.mean - centre) / spread
		left := t.found - t.mean - (r+rf*f)/n
		scatter += left * left * f * f
	}
	c.Slope, c.Stderr = 1+rf/n/spread, math.Sqrt(scatter)/n/spread
	return c
}

// binned sorts the trials, and cuts them into so many bins of equal size.
func binned(trials []trial, count int) (bins []Bin) {
	slices.SortStableFunc(trials, func(a, b trial) int { return cmp.Compare(a.mean, b.mean) })
	for k := range count {
		some := trials[k*len(trials)/count : (k+1)*len(trials)/count]
		b, n := Bin{Shots: len(some)}, float64(len(some))
		for _, t := range some {
			b.Predicted, b.Found, b.Stderr = b.Predicted+t.mean/n, b.Found+t.found/n, b.Stderr+t.variance
		}
		b.Stderr = math.Sqrt(b.Stderr) / n
		bins = append(bins, b)
	}
	return bins
}
