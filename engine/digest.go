package engine

import (
	"slices"

	"github.com/qconsole/qconsole/engine/estimate"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
)

// Digest sums frames up as a [Status] shows them. A session keeps one, and a
// replay gets the same figures from the frames before its play head.
type Digest struct {
	experiment *experiment.Experiment
	monitors   []*estimate.Monitor // one for each input
	frames     int64
	fidelity   int // its place among the observables, or −1
}

// averagingSteps is the memory of Status.Distance and Status.AtLimit.
const averagingSteps = 1024

// NewDigest returns one that has seen no frame.
func NewDigest(e *experiment.Experiment) *Digest {
	d := &Digest{experiment: e, fidelity: -1}
	if !e.TargetProjector.IsZero() {
		d.fidelity = len(e.Observables) - 1
	}
	d.ForgetHealth()
	return d
}

// ForgetHealth starts judging afresh, as a change of model calls for.
func (d *Digest) ForgetHealth() { d.monitors = estimate.NewMonitors(d.experiment) }

// Add takes in the next frame, and brings a status up to it, all but what Fill
// sets. Distance is measured from the status's Target. It does not allocate.
func (d *Digest) Add(f *Frame, status *Status) {
	e := d.experiment
	status.Step, status.Time, status.Shot = f.N, float64(f.N)*e.System.Dt, f.Shot
	status.State, status.Purity, status.LogLik = f.Qubit.Bloch(), f.Purity, f.LogLik
	for i, monitor := range d.monitors {
		monitor.Add(f.Samples[i], f.Predicted[i], f.Variance[i])
	}
	status.Health, _ = d.worstHealth()

	atLimit, distance := 0.0, 0.0
	for k, u := range f.Asked {
		// A recording keeps only so many digits of what was asked for.
		if o := &e.Outputs[k]; f.Flags&Safe == 0 && (float32(u) == float32(o.Min) || float32(u) == float32(o.Max)) {
			atLimit = 1
		}
	}
	if target, b := status.Target, status.State; target != nil {
		distance = quantum.Bloch{X: b.X - target.X, Y: b.Y - target.Y, Z: b.Z - target.Z}.Length() / 2
	} else if d.fidelity >= 0 {
		distance = max(1-f.Observed[d.fidelity], 0)
	}
	d.frames++
	weight := 1 / float64(min(d.frames, averagingSteps))
	status.AtLimit, status.Distance = blend(status.AtLimit, atLimit, weight), blend(status.Distance, distance, weight)
}

// blend moves an average towards a value. One that decays for ever ends at 0,
// since subnormal numbers are slow.
func blend(average, value, weight float64) float64 {
	average += weight * (value - average)
	if average < 1e-30 {
		return 0
	}
	return average
}

// worstHealth returns that of the first input that fails, or else of the first.
func (d *Digest) worstHealth() (health estimate.Health, input int) {
	if len(d.monitors) == 0 {
		return estimate.Health{Verdict: estimate.Collecting}, 0
	}
	input = max(slices.IndexFunc(d.monitors, func(m *estimate.Monitor) bool { return m.Health().Verdict.Failed() }), 0)
	return d.monitors[input].Health(), input
}

func (d *Digest) appendHealth(dst []estimate.Health) []estimate.Health {
	for _, monitor := range d.monitors {
		dst = append(dst, monitor.Health())
	}
	return dst
}

// Fill sets what a status has by name, from the last frame and its controls in effect.
func (d *Digest) Fill(f *Frame, status *Status) {
	status.U = f.U[0]
	status.name(d.experiment, f.Observed, f.U, d.appendHealth(nil))
}

func (s *Status) name(e *experiment.Experiment, observed, u []float64, health []estimate.Health) {
	s.Observables, s.Controls, s.InputHealth = byName(e.ObservableNames(), observed), byName(e.OutputNames(), u), byName(e.InputNames(), health)
}

func byName[T any](names []string, values []T) map[string]T {
	named := make(map[string]T, len(names))
	for i, name := range names {
		named[name] = values[i]
	}
	return named
}
