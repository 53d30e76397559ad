package estimate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/simd"
)

// A SampleError says that no model tried could explain a sample.
type SampleError struct {
	Index int // of its step in the record, from 0
	Err   error
}

func (e *SampleError) Error() string { return fmt.Sprintf("step %d: %v", e.Index+1, e.Err) }
func (e *SampleError) Unwrap() error { return e.Err }

// conversion takes one input from raw readings r to samples, undoing the
// calibration and the amplifier:
//
//	dy_l = gain × ((r_l − shift) − memory × (r_{l−1} − shift))
type conversion struct {
	shift, gain, memory float64
	amplified           bool // so a sample needs the one before it
}

func newConversion(c Calibration, memory float64, amplified bool) conversion {
	return conversion{float64(c.Rows) * c.Offset, c.Scale / (1 - memory), memory, amplified}
}

// pass is one run of a model's filter over a whole record.
type pass struct {
	*dataset
	ctx          context.Context
	e            *experiment.Experiment
	system       *quantum.System // with no amplifiers, since the conversions undo them
	conversions  []conversion
	measurements []measurement

	// What it finds.
	logLik  float64
	chances []float64 // for each shot with a readout, those of its results
	// Only a checking pass finds these.
	residuals []residuals // of each input
	topLevels []float64   // the most that each mode's ever held
}

// newPass prepares a pass with the record's own calibration and the model's own amplifiers.
func (d *dataset) newPass(ctx context.Context, e *experiment.Experiment) *pass {
	system := *e.System
	system.Channels = slices.Clone(system.Channels)
	p := &pass{dataset: d, ctx: ctx, e: e, system: &system}
	for i, c := range d.calibrations(e) {
		channel := e.Inputs[i].Channel
		bandwidth := e.System.Channels[channel].Bandwidth
		p.conversions = append(p.conversions, newConversion(c, memoryOf(bandwidth, system.Dt), bandwidth > 0))
		system.Channels[channel].Bandwidth = 0
	}
	return p
}

// sample returns one input's, for a step of a shot.
func (p *pass) sample(s span, step, input int) float64 {
	c, i := &p.conversions[input], (s.first+step)*p.inputs+input
	switch {
	case !c.amplified:
		return c.gain * (p.Samples[i] - c.shift)
	case step == 0:
		return math.NaN()
	}
	return c.gain * (p.Samples[i] - c.shift - c.memory*(p.Samples[i-p.inputs]-c.shift))
}

// part is the shots that one filter takes.
type part struct {
	spans     []span
	logLik    float64
	residuals []residuals
	topLevels []float64
	err       error
}

// parts shares the shots out, by the size of the work alone so that no result
// depends on the number of cores.
func (p *pass) parts() []part {
	const partWork, maxParts = 1 << 17, 16
	n := min(p.steps*len(p.system.Initial)/partWork, len(p.spans)/simd.Wide, maxParts)
	if n < 1 || p.system.Grid != nil { // what is learnt of a grid carries over to the next shot
		n = 1
	}
	var parts []part
	for spans := range slices.Chunk(p.spans, (len(p.spans)/n+simd.Wide)/simd.Wide*simd.Wide) {
		parts = append(parts, part{spans: spans})
	}
	return parts
}

// run filters the record. Checking the model as well takes longer.
func (p *pass) run(checking bool) (err error) {
	if p.measurements, err = p.readouts.measurements(p.e); err != nil {
		return err
	}
	p.chances = make([]float64, len(p.readouts.shots)*p.readouts.most)
	parts := p.parts()
	var working sync.WaitGroup
	for i := range parts {
		working.Go(func() {
			if checking {
				parts[i].residuals, parts[i].topLevels = make([]residuals, p.inputs), make([]float64, p.e.TopLevels().Len())
			}
			parts[i].err = p.filter(&parts[i])
		})
	}
	working.Wait()
	p.residuals, p.topLevels = make([]residuals, p.inputs), make([]float64, p.e.TopLevels().Len())
	for _, part := range parts {
		p.logLik, err = p.logLik+part.logLik, cmp.Or(err, part.err)
		for i := range part.residuals {
			p.residuals[i].merge(&part.residuals[i])
		}
		for i, share := range part.topLevels {
			p.topLevels[i] = max(p.topLevels[i], share)
		}
	}
	return err
}

// checkInterval is how many steps pass between looks at the context.
const checkInterval = 1 << 12

func (p *pass) filter(part *part) error {
	if p.system.Qubit != nil && part.residuals == nil {
		return p.filterQubit(part)
	}
	spans, lanes := part.spans, 1
	longest, total := 0, 0
	for _, s := range spans {
		longest, total = max(longest, s.steps), total+s.steps
	}
	// Shots go side by side, longest first, unless most lanes would then idle.
	if side := min(len(spans), simd.Wide); p.system.Grid == nil && side*longest < 4*total {
		lanes = side
		spans = slices.SortedStableFunc(slices.Values(spans), func(a, b span) int { return b.steps - a.steps })
	}
	filter, err := quantum.NewPropagator(p.system, lanes)
	if err != nil {
		return err
	}
	w := lockstep{pass: p, part: part, filter: filter, state: slices.Clone(p.system.Initial), rho: newDense(p.system.Initial.Levels())}
	w.u, w.samples = make([]float64, lanes*len(p.e.Outputs)), make([]float64, lanes*p.inputs)
	for group := range slices.Chunk(spans, lanes) {
		if err := w.run(group); err != nil {
			return err
		}
	}
	return nil
}

// filterQubit is filter for the two-level model, whose linear filter spares the
// normalisation at every step.
func (p *pass) filterQubit(part *part) error {
	initial, rho := p.system.Initial.Qubit(), newDense(2)
	filter := quantum.NewLinear(p.system.Qubit, initial)
	for _, s := range part.spans {
		filter.Restore(initial, filter.LogLik())
		for step, u := range p.U[s.first:][:s.steps] {
			if (s.first+step)%checkInterval == 0 && p.ctx.Err() != nil {
				return p.ctx.Err()
			}
			if err := filter.Update(u, p.sample(s, step, 0)); err != nil {
				return &SampleError{s.first + step, err}
			}
		}
		if p.hasReadout(s) {
			state, _ := filter.State()
			p.predict(s, state.Normalised().Density(), rho)
		}
	}
	part.logLik = filter.LogLik()
	return nil
}

func (p *pass) hasReadout(s span) bool {
	return p.readouts.shots != nil && p.readouts.shots[s.shot].observable != none
}

// chancesOf returns the probability of each result of a shot's readout.
func (p *pass) chancesOf(shot int) []float64 {
	return p.chances[shot*p.readouts.most:][:len(p.readouts.values[p.readouts.shots[shot].observable])]
}

func (p *pass) predict(s span, state quantum.Density, scratch *dense) {
	scratch.set(state)
	p.readouts.predict(p.measurements[p.readouts.shots[s.shot].observable], scratch, p.chancesOf(s.shot))
}

// errImpossibleReadout is not a SampleError, since leaving samples out would not help.
var errImpossibleReadout = errors.New("the model gives its outcome zero probability: check --outcome-map, or give --readout-error")

// readoutLogLik returns the log probability of all the final outcomes, given the record.
func (p *pass) readoutLogLik() (sum float64, err error) {
	for shot, r := range p.readouts.shots {
		if r.observable == none {
			continue
		}
		chance := p.chancesOf(shot)[r.result]
		if !(chance > 0) {
			return 0, fmt.Errorf("shot %d: %w", shot+1, errImpossibleReadout)
		}
		sum += math.Log(chance)
	}
	return sum, nil
}

// noiseLogLik returns what the filter's likelihood leaves out of the density of
// the raw readings: that of the noise, N(dy; 0, dt), and the Jacobian ∂dy/∂r.
func (p *pass) noiseLogLik() (sum float64) {
	dt := p.system.Dt
	for input, in := range p.e.Inputs {
		if !isContinuous(in.Kind) {
			continue
		}
		n, squares := 0.0, 0.0
		for _, s := range p.spans {
			for step := range s.steps {
				if dy := p.sample(s, step, input); !math.IsNaN(dy) {
					n, squares = n+1, squares+dy*dy
				}
			}
		}
		sum += n*math.Log(math.Abs(p.conversions[input].gain)/math.Sqrt(2*math.Pi*dt)) - squares/(2*dt)
	}
	return sum
}
