package quantum

import "fmt"

// Plant simulates a system: it holds each path's true state, and draws its samples.
// A pure state that nothing can mix is carried as a ket, at a cost of N for N².
type Plant struct {
	Paths
	averaged int // how many observables
}

// NewPlant returns so many paths in the initial state. If averaged is not nil,
// [Plant.Averages] follows those observables, which must be constant.
func NewPlant(s *System, paths int, averaged *Observables) (*Plant, error) {
	p, err := newPaths(s, paths, func() carrier { return plantCarrier(s, paths) })
	if err != nil {
		return nil, err
	}
	if averaged == nil || averaged.Len() == 0 {
		return &Plant{Paths: p}, nil
	}
	p.carrier.average(averaged)
	return &Plant{p, averaged.Len()}, nil
}

func plantCarrier(s *System, paths int) carrier {
	switch {
	case s.Grid != nil:
		return newWanderer(s, paths)
	case s.Qubit != nil && !s.drawsFasterInLanes():
		return newQubits(s.Qubit, paths)
	}
	return newGeneral(s, paths, s.Initial.Levels() > 2 && s.staysPure())
}

// Draw takes one step under the controls u, and stores its samples. It takes one
// random word for each path whatever the system, so two simulations that are fed
// equal streams stay on the same random numbers step for step.
func (p *Plant) Draw(u []float64, bits []uint64, samples []float64) error {
	err := p.check(u, len(samples))
	if err == nil && len(bits) != p.n {
		err = fmt.Errorf("a step of %d paths got %d random words", p.n, len(bits))
	}
	if err != nil {
		return err
	}
	if err := p.carrier.draw(p.time(), u, bits, samples); err != nil {
		return p.system.asModelError(err, u)
	}
	p.amplifiers.apply(samples)
	p.Clock++
	return nil
}

// Averages stores, for each observable and path, its mean after each of the steps
// since the last reset.
func (p *Plant) Averages(dst []float64) {
	if dst = dst[:p.averaged*p.n]; len(dst) > 0 {
		p.carrier.totals(dst)
	}
	for i := range dst {
		dst[i] /= float64(max(p.Clock, 1))
	}
}
