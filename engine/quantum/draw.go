package quantum

import "github.com/qconsole/qconsole/internal/stream"

// CheckDraw says why the step cannot be simulated, if it cannot. That is so for
// an analog one that lasts many decay times.
func (s *Step) CheckDraw() error {
	if s.isAnalog && s.analog.envelope.loose {
		return errTooCoarse
	}
	return nil
}

// Draw simulates the step from the normalised state rho. It takes 64 random
// bits whatever the detector, so that two simulations fed by equal streams
// stay on the same random numbers step for step.
func (s *Step) Draw(rho State, bits uint64) (dy float64, next State) {
	if s.isAnalog {
		return s.analog.draw(rho, bits)
	}
	k := 0 // an index, because a branch on a fair coin is mispredicted half the time
	if stream.Uniform(bits) < weigh(&s.chance, rho) {
		k = 1
	}
	return s.DY[k], s.Outcome[k].Apply(rho).Normalised()
}

// DrawEach is Draw for many atoms: it advances states[i] by bits[i], and sets
// dy[i]. The results are the same to the last bit, but come several times
// faster from a processor with AVX2. The slices must be equally long.
func (s *Step) DrawEach(states []State, bits []uint64, dy []float64) {
	bits, dy = bits[:len(states)], dy[:len(states)]
	for i := s.drawVectorised(states, bits, dy); i < len(states); i++ {
		dy[i], states[i] = s.Draw(states[i], bits[i])
	}
}
