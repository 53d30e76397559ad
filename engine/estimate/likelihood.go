package estimate

import (
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
)

// likelihood is a record's log likelihood as a function of the axes.
type likelihood struct {
	ctx    context.Context
	base   *experiment.Experiment
	record []Sample
	axes   []axis
}

// point is a place on the axes, with the log likelihood there.
type point struct {
	x      []float64
	logLik float64
}

// none is the index of no axis.
const none = -1

func newLikelihood(ctx context.Context, e *experiment.Experiment, record []Sample, keys []string) (*likelihood, error) {
	switch {
	case len(keys) == 0:
		return nil, fault.Inputf("there is nothing to fit: name keys with --vary, as in --vary params.g,%s", efficiencyKey)
	case !slices.ContainsFunc(record, func(s Sample) bool { return !math.IsNaN(s.DY) }):
		return nil, fault.Inputf("the record has no samples to fit: check the column of the signal")
	}
	// Leave out [plant], so that its settings, such as T2, do not limit the search.
	base, err := experiment.Parse(e.Name, e.TOML("plant"))
	if err != nil {
		return nil, err
	}
	l := &likelihood{ctx: ctx, base: base, record: record}
	for i, key := range keys {
		if slices.Contains(keys[:i], key) {
			return nil, fault.Inputf("--vary names %s twice: name it once", key)
		}
		a, err := newAxis(e, key, keys, float64(len(record))*e.Model.Dt)
		if err != nil {
			return nil, err
		}
		l.axes = append(l.axes, a)
		if _, err := l.base.With(setting(key, a.start)); err != nil && strings.HasPrefix(key, "params.") {
			return nil, fault.Inputf("--vary %s: no expression uses this parameter: use it in the model, or leave it out", key)
		}
		if moved, err := l.base.With(setting(key, a.start+a.scale/1000)); err == nil && moved.Model.Dt != e.Model.Dt {
			return nil, fault.Inputf("--vary %s: model.dt depends on it, but the record fixes the step: write dt as a number", key)
		}
	}
	return l, nil
}

func (l *likelihood) start() []float64 {
	x := make([]float64, len(l.axes))
	for i, a := range l.axes {
		x[i] = a.start
	}
	return x
}

func (l *likelihood) index(key string) int {
	return slices.IndexFunc(l.axes, func(a axis) bool { return a.key == key })
}

// values returns the keys' values at x.
func (l *likelihood) values(x []float64) []float64 {
	values, decay := slices.Clone(x), inverse(l.base.Model.T1)
	if i := l.index(t1Key); i != none {
		values[i], decay = 1/x[i], x[i]
	}
	if i := l.index(t2Key); i != none {
		values[i] = 1 / (x[i] + decay/2)
	}
	return values
}

// evaluate runs the linear filter over the record.
func (l *likelihood) evaluate(x []float64) (float64, error) {
	var settings []string
	for i, value := range l.values(x) {
		settings = append(settings, setting(l.axes[i].key, value))
	}
	e, err := l.base.With(settings...)
	if err != nil {
		return 0, err
	}
	initial := e.Initial.State()
	filter := quantum.NewLinear(e.Model, initial)
	for i, s := range l.record {
		if i&0xffff == 0 && l.ctx.Err() != nil {
			return 0, l.ctx.Err()
		}
		if s.Reset {
			filter.Restore(initial, filter.LogLik())
		}
		if err := filter.Update(s.U, s.DY); err != nil {
			return 0, &SampleError{i, err}
		}
	}
	if logLik := filter.LogLik(); math.Abs(logLik) <= math.MaxFloat64 {
		return logLik, nil
	}
	return 0, errors.New("the likelihood is not finite: check the record's scale")
}

// at returns the point x, whose log likelihood is −∞ if its model is not
// valid or cannot explain the record.
func (l *likelihood) at(x []float64) point {
	logLik, err := l.evaluate(x)
	if err != nil {
		logLik = math.Inf(-1)
	}
	return point{x, logLik}
}

// atEach is at for several places, in parallel.
func (l *likelihood) atEach(places ...[]float64) []point {
	points := make([]point, len(places))
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, x := range places {
		group.Go(func() error {
			points[i] = l.at(x)
			return nil
		})
	}
	_ = group.Wait() // none fails
	return points
}

// with returns a copy of x with one coordinate changed.
func with(x []float64, i int, value float64) []float64 {
	x = slices.Clone(x)
	x[i] = value
	return x
}

// rounding bounds the error in a log likelihood, generously.
func (l *likelihood) rounding() float64 { return 1e-10 + 1e-13*float64(len(l.record)) }
