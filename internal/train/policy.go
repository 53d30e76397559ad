package train

import (
	"context"
	"math"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/ensemble"
	"github.com/qconsole/qconsole/internal/neural"
)

// Policy is a trained feedback law. It never changes, and may be shared.
type Policy struct {
	header
	net *neural.Network
}

// actuator is the range of one control.
type actuator struct {
	Name string  `json:"name"`
	Min  float64 `json:"min"`
	Max  float64 `json:"max"`
}

func (a actuator) middle() float64 { return a.Min/2 + a.Max/2 }
func (a actuator) reach() float64  { return a.Max/2 - a.Min/2 }

// squash turns the network's output into a control, and gives the slope of that.
func (a actuator) squash(z float64) (u, slope float64) {
	tanh := math.Tanh(z)
	return min(max(a.middle()+a.reach()*tanh, a.Min), a.Max), a.reach() * (1 - tanh*tanh)
}

// timeInputs is how many of the network's inputs come before the features.
const timeInputs = 2

// timeAt returns them for a control that takes effect in the given step, from 1.
// The second resolves the end of the horizon, where an optimal law changes fastest.
func (p *Policy) timeAt(step int64) [timeInputs]float64 {
	left := min(max(float64(p.Steps-step+1)/float64(p.Steps), 0), 1)
	return [timeInputs]float64{2*left - 1, math.Exp(-10 * left)}
}

// Place says which step of the horizon to follow, in a run of any length. The
// control takes effect in the given step, which is the elapsed-th since the law took
// over. The run ends with step last, which is 0 if it is open-ended.
//
// The law of an early step has only met states near the initial one, and that of a
// late step is short-sighted. So a longer run waits at the middle of the horizon.
func (p *Policy) Place(step, elapsed, last int64) int64 {
	middle := (p.Steps + 1) / 2
	switch {
	case p.Timed:
		return min(step, p.Steps)
	case last == 0:
		return min(elapsed, middle)
	}
	return max(min(elapsed, middle), min(p.Steps-(last-step), p.Steps))
}

// Law follows a policy on some paths at once. It is for one goroutine.
type Law struct {
	policy *Policy
	pass   *neural.Pass
}

// NewLaw returns a law for up to so many paths.
func (p *Policy) NewLaw(paths int) *Law { return &Law{p, p.net.NewPass(paths)} }

// Controls sets all the paths' first control, then their second, and so on, for one
// step of the horizon. The states lie one after another. It does not allocate.
func (l *Law) Controls(step int64, states, u []float64) {
	p := l.policy
	time, size, paths := p.timeAt(step), p.Shape.Levels*p.Shape.Levels, len(u)/len(p.Controls)
	for path := range paths {
		inputs, rho := l.pass.Input(path), part(states, path, size)
		copy(inputs, time[:])
		for k, f := range p.Features {
			inputs[timeInputs+k] = f.of(rho)
		}
	}
	l.pass.Forward()
	for path := range paths {
		for k, z := range l.pass.Output(path) {
			u[k*paths+path], _ = p.Controls[k].squash(z)
		}
	}
}

// Controller returns the policy for ensembles of as many steps as its horizon.
func (p *Policy) Controller(delay int) ensemble.Controller {
	return ensemble.Controller{OpenVector: func(paths int) (ensemble.VectorFeedback, error) {
		return &feedback{p.NewLaw(paths), int64(delay), make([]float64, paths*p.Shape.Levels*p.Shape.Levels)}, nil
	}}
}

type feedback struct {
	law    *Law
	delay  int64
	states []float64
}

func (f *feedback) Step(_ context.Context, in *engine.VectorInput, u []float64) error {
	in.State.States(0, f.states)
	f.law.Controls(in.Step+f.delay, f.states, u)
	return nil
}

func (*feedback) Close() {}
