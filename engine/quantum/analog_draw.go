package quantum

import (
	"math"

	"github.com/qconsole/qconsole/internal/stream"
)

// envelope lies above the density of an analog sample, Tr(KρK†)·N(dy; 0, dt),
// whatever the state. With h₋ and h₊ the eigenvalues of √η (L + L†), and q the
// largest of decay + decay†,
//
//	Tr(KρK†) ≤ ‖K‖² ≤ e^{q + h dy},    h = h₊ for dy > 0, and h₋ otherwise.
//
// That bound times the normal density is a piece of a Gaussian on each side of
// zero. At a fine step it fits closely, and nearly every proposal is accepted.
type envelope struct {
	q, width         float64 // width is √(2 dt)
	chanceOfPositive float64
	sides            [2]side // negative, positive
	loose            bool    // hardly any proposal would be accepted
}

type side struct {
	h, centre float64
	sign      float64
	mass      float64 // twice the share of its Gaussian that lies on this side
}

func newEnvelope(signal, decay Op, dt float64) envelope {
	low, high := signal.spectrum()
	_, q := decay.spectrum()
	e := envelope{q: 2 * q, width: math.Sqrt(2 * dt)}
	newSide := func(h, sign float64) side { return side{h, h * dt, sign, math.Erfc(-sign * h * dt / e.width)} }
	negative, positive := newSide(2*low, -1), newSide(2*high, 1)
	e.sides = [2]side{negative, positive}
	e.chanceOfPositive = 1 / (1 + math.Exp(2*(low*low-high*high)*dt)*negative.mass/positive.mass)
	// The log of the envelope's area, which is about the proposals that a sample takes.
	e.loose = e.q+2*max(low*low, high*high)*dt > maxLogArea
	return e
}

// propose draws dy from the envelope, and returns the log of the bound there.
func (e *envelope) propose(random *stream.Stream) (dy, logBound float64) {
	k := 0
	if stream.Uniform(random.Uint64()) < e.chanceOfPositive {
		k = 1
	}
	s := &e.sides[k]
	dy = s.centre + s.sign*e.width*math.Erfcinv(s.mass*stream.Uniform(random.Uint64()))
	return dy, e.q + s.h*dy
}

const (
	maxLogArea = 7       // a thousand proposals for a sample
	maxDraws   = 1 << 16 // ends the rejection loop, however loose the envelope
)

// draw samples dy by rejection.
func (a *analogStep) draw(rho State, bits uint64) (dy float64, next State) {
	random := stream.New(bits, 0)
	next = rho
	for range maxDraws {
		proposed, logBound := a.envelope.propose(&random)
		measured, logScale, err := a.condition(rho, proposed)
		if err != nil || !(measured.Trace() > 0) {
			continue
		}
		dy, next = proposed, measured
		if stream.Uniform(random.Uint64())*math.Exp(logBound-logScale) < measured.Trace() {
			break
		}
	}
	return dy, next.Normalised()
}
