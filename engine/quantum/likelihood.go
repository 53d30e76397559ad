package quantum

import "math"

// likelihood is ratio·exp(logScale). Folding ratio in only when it nears the ends
// of its range spares a logarithm at every step.
type likelihood struct{ ratio, logScale float64 }

func (l *likelihood) log() float64    { return l.logScale + math.Log(l.ratio) }
func (l *likelihood) set(log float64) { *l = likelihood{1, log} }

func (l *likelihood) multiply(gain, logScale float64) {
	l.logScale += logScale
	if inRange(gain * l.ratio) {
		l.ratio *= gain
	} else {
		l.set(l.log() + math.Log(gain))
	}
}

func inRange(scale float64) bool { return scale > 0x1p-20 && scale < 0x1p20 }
