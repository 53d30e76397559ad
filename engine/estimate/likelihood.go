package estimate

import (
	"context"
	"errors"
	"math"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
)

// likelihood is a record's log likelihood as a function of the axes.
type likelihood struct {
	ctx  context.Context
	base *experiment.Experiment
	data *dataset
	axes []axis
	// movesSamples says that the keys change the samples themselves. If not, the
	// density of their noise is a constant, and is left out.
	movesSamples bool
}

// point is a place on the axes, with the log likelihood there.
type point struct {
	x      []float64
	logLik float64
}

// none is the index of nothing.
const none = -1

func newLikelihood(ctx context.Context, e *experiment.Experiment, record *Record, names []string) (*likelihood, error) {
	keys, err := resolveKeys(e, names)
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(record.Samples, func(dy float64) bool { return !math.IsNaN(dy) }) {
		return nil, fault.Inputf("the record has no samples to fit: check the column of the signal")
	}
	l := &likelihood{ctx: ctx}
	// Leave out [plant], so that its settings, such as T2, do not limit the search.
	if l.base, err = experiment.Parse(e.Name, e.TOML("plant")); err != nil {
		return nil, err
	}
	if l.data, err = newDataset(l.base, record); err != nil {
		return nil, err
	}
	for _, k := range keys {
		a, err := l.newAxis(k, keys)
		if err != nil {
			return nil, err
		}
		l.axes = append(l.axes, a)
		l.movesSamples = l.movesSamples || k.role.isCalibration()
		if k.role == paramRole {
			if err := l.checkParam(a); err != nil {
				return nil, err
			}
		}
	}
	return l, nil
}

// checkParam finds out what a parameter reaches.
func (l *likelihood) checkParam(a axis) error {
	if _, err := l.base.With(setting(a.name, a.start)); err != nil {
		return fault.Inputf("--vary %s: no expression uses this parameter: use it in the model, or leave it out", a.name)
	}
	moved, err := l.base.With(setting(a.name, a.start+a.scale/1000))
	if err != nil {
		return nil // it starts at an edge of what is valid
	}
	if moved.System.Dt != l.base.System.Dt {
		return fault.Inputf("--vary %s: model.dt depends on it, but the record fixes the step: write dt as a number", a.name)
	}
	sameBandwidth := func(c, d quantum.Channel) bool { return c.Bandwidth == d.Bandwidth }
	l.movesSamples = l.movesSamples || !slices.EqualFunc(moved.System.Channels, l.base.System.Channels, sameBandwidth)
	return nil
}

func (l *likelihood) channel(k key) *quantum.Channel {
	return &l.base.System.Channels[l.base.Inputs[k.input].Channel]
}

func (l *likelihood) start() []float64 {
	x := make([]float64, len(l.axes))
	for i, a := range l.axes {
		x[i] = a.start
	}
	return x
}

// index returns the axis that has a role for an input, or for none.
func (l *likelihood) index(r role, input int) int {
	return slices.IndexFunc(l.axes, func(a axis) bool {
		if a.role != r || a.input == input {
			return a.role == r
		}
		ofChannel := r != offsetRole && r != scaleRole
		return ofChannel && l.base.Inputs[a.input].Channel == l.base.Inputs[input].Channel
	})
}

// decayRate returns 1/T1 at x.
func (l *likelihood) decayRate(x []float64) float64 {
	if i := l.index(t1Role, none); i != none {
		return x[i]
	}
	t1, _ := l.base.Relaxation()
	return inverse(t1)
}

// coordinate returns what fixes the value of key i. It is x[i] but for T2.
func (l *likelihood) coordinate(x []float64, i int) float64 {
	if l.axes[i].role == t2Role {
		return x[i] + l.decayRate(x)/2
	}
	return x[i]
}

// pinned returns a copy of x at which key i has the coordinate c.
func (l *likelihood) pinned(x []float64, i int, c float64) []float64 {
	x = with(x, i, c)
	if l.axes[i].role == t2Role {
		if t1 := l.index(t1Role, none); t1 != none {
			x[t1] = min(x[t1], 2*c)
		}
		x[i] = max(c-l.decayRate(x)/2, 0)
	}
	return x
}

// value returns that of key i at x.
func (l *likelihood) value(x []float64, i int) float64 {
	value, _ := l.axes[i].value(l.coordinate(x, i), l.base.System.Dt)
	return value
}

// calibrations returns each input's at x.
func (l *likelihood) calibrations(x []float64) []Calibration {
	all := l.data.calibrations(l.base)
	for i, a := range l.axes {
		switch a.role {
		case offsetRole:
			all[a.input].Offset = l.value(x, i)
		case scaleRole:
			all[a.input].Scale = l.value(x, i)
		}
	}
	return all
}

// passAt prepares a run of the model at x. Bandwidths stay out of its experiment,
// where they would cost a two-level model its faster steps.
func (l *likelihood) passAt(x []float64) (*pass, error) {
	var settings []string
	for i, a := range l.axes {
		if !a.role.isCalibration() {
			settings = append(settings, setting(a.name, l.value(x, i)))
		}
	}
	e, err := l.base.With(settings...)
	if err != nil {
		return nil, err
	}
	if e.System.Shape() != l.base.System.Shape() {
		return nil, fault.Inputf("a fitted parameter changes the number of levels: write that as a number")
	}
	p := l.data.newPass(l.ctx, e)
	for input, c := range l.calibrations(x) {
		memory, amplified := p.conversions[input].memory, p.conversions[input].amplified
		if i := l.index(bandwidthRole, input); i != none {
			memory, amplified = x[i], true
		}
		p.conversions[input] = newConversion(c, memory, amplified)
	}
	return p, nil
}

// evaluate runs the filter over the record.
func (l *likelihood) evaluate(x []float64) (float64, error) {
	p, err := l.passAt(x)
	if err != nil {
		return 0, err
	}
	if err := p.run(false); err != nil {
		return 0, err
	}
	logLik, err := p.readoutLogLik()
	if err != nil {
		return 0, fault.Input(err)
	}
	logLik += p.logLik
	if l.movesSamples {
		logLik += p.noiseLogLik()
	}
	if math.Abs(logLik) <= math.MaxFloat64 {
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
func (l *likelihood) rounding() float64 { return 1e-10 + 1e-13*float64(len(l.data.Samples)) }
