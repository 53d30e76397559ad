package quantum

import (
	"errors"
	"math"
)

// Checkpoint appends all that a filter knows about one path: its state, its log
// likelihood, the clock, and then anything else that the system needs. The length
// is the same every time.
func (p *Paths) Checkpoint(path int, dst []float64) []float64 {
	start := len(dst)
	dst = append(dst, p.system.Initial...)
	p.States(path, dst[start:])
	dst = append(dst, p.carrier.likelihood(path).log(), float64(p.Clock))
	for i := path; i < len(p.amplifiers.previous); i += p.n {
		dst = append(dst, p.amplifiers.previous[i])
	}
	if t, tracks := p.carrier.(*tracker); tracks {
		dst = t.checkpoint(path, dst)
	}
	return dst
}

// Restore is the reverse of [Paths.Checkpoint]. The clock is that of all the paths.
func (p *Propagator) Restore(path int, checkpoint []float64) error {
	size, amplified, points := len(p.system.Initial), len(p.amplifiers.columns), 0
	t, tracks := p.carrier.(*tracker)
	if tracks {
		points = len(t.points)
	}
	if len(checkpoint) != size+2+amplified+points*(1+size) || !(math.Abs(Density(checkpoint[:size]).Trace()-1) < 1e-6) {
		return errors.New("this is no checkpoint of this system")
	}
	state, rest := checkpoint[:size], checkpoint[size+2:]
	p.carrier.likelihood(path).set(checkpoint[size])
	p.Clock = int64(checkpoint[size+1])
	for k, previous := range rest[:amplified] {
		p.amplifiers.previous[k*p.n+path] = previous
	}
	if tracks {
		t.restore(path, rest[amplified:])
	} else {
		p.SetStates(path, state)
	}
	return nil
}
