package estimate

import (
	"math"

	"github.com/qconsole/qconsole/engine/quantum"
)

// evidence is a Shiryaev–Roberts statistic, which says when to blame a model
// that is watched without end.
//
// Each bet is on one way of being wrong. Over some steps it multiplies its wealth
// by a factor whose mean, given the past, is at most 1 if the model is right. The
// bets are given one unit a step between them, so their total wealth less the
// steps is a supermartingale. It therefore reaches a level A, and starts again
// from nothing, at most once in A steps on average.
type evidence struct {
	kind   quantum.Kind
	wealth [len(signalBets)]float64 // of each bet

	// What the bets are settled on, since that was last done.
	steps            float64
	scores           [misscaled + 1]score
	clicks, expected float64

	previous float64 // the last innovation, in standard deviations
}

// score sums, over steps, a quantity x whose mean should be 0.
type score struct {
	sum    float64
	spread float64 // of (x² + 2·E[x²])/6
}

func (s *score) add(x, variance float64) {
	s.sum += x
	s.spread += (x*x + 2*variance) * (1.0 / 6)
}

// bet is one alternative to the model. For clicks, size is the ratio of the true
// rate to the predicted. Otherwise it is the mean of the symptom's score.
type bet struct {
	on    symptom
	size  float64
	share float64 // of each step's unit; those of a list add up to at most 1
}

// The largest shares go to a coupling that is wrong by a factor of four.
var (
	clickBets = [...]bet{
		{manyClicks, 4, 0.3}, {manyClicks, 1.7, 0.1}, {manyClicks, 30, 0.05}, {manyClicks, 1e3, 0.05}, {manyClicks, 1e6, 0.05},
		{fewClicks, 0.25, 0.3}, {fewClicks, 0.6, 0.1}, {fewClicks, 0.01, 0.05},
	}
	signalBets = [...]bet{
		{misscaled, 1, 0.36}, {misscaled, -0.5, 0.3}, {misscaled, 0.35, 0.02}, {misscaled, -0.25, 0.02}, {misscaled, -1, 0.02},
		{shifted, 0.08, 0.03}, {shifted, -0.08, 0.03}, {shifted, 0.3, 0.02}, {shifted, -0.3, 0.02},
		{correlated, 0.08, 0.03}, {correlated, -0.08, 0.03}, {correlated, 0.3, 0.02}, {correlated, -0.3, 0.02},
		{missized, 0.07, 0.02}, {missized, -0.07, 0.02}, {missized, 0.3, 0.02}, {missized, -0.3, 0.02},
	}
)

// headStart is the wealth at the beginning, where a wrong model is most likely.
// It risks as many false alarms as that many more steps would.
const headStart = 5e4

func newEvidence(kind quantum.Kind) evidence {
	e := evidence{kind: kind}
	for i, b := range e.bets() {
		e.wealth[i] = headStart * b.share
	}
	return e
}

func (e *evidence) bets() []bet {
	if e.kind == quantum.Counting {
		return clickBets[:]
	}
	return signalBets[:]
}

// add takes in an innovation. The signal is the part of the predicted mean that a
// wrong gain would change.
func (e *evidence) add(innovation, signal, variance float64) {
	e.steps++
	if e.kind == quantum.Counting {
		e.clicks, e.expected = e.clicks+math.Round(innovation+signal), e.expected+signal
		return
	}
	// Any weights will do that are known before the sample. The limits keep one
	// step from staking everything.
	const strongSignal, largeInnovation, sureOutcome = 0.3, 3, 1.0 / 16
	floor := 1e-100
	if e.kind == quantum.Outcomes {
		floor = sureOutcome
	}
	perDeviation := 1 / math.Sqrt(max(variance, floor))
	x, xx := innovation*perDeviation, variance*perDeviation*perDeviation
	gain := clamp(signal*perDeviation, strongSignal)
	e.scores[shifted].add(x, xx)
	e.scores[misscaled].add(gain*x, gain*gain*xx)
	e.scores[correlated].add(e.previous*x, e.previous*e.previous*xx)
	e.previous = clamp(x, largeInnovation)
	if isContinuous(e.kind) {
		e.scores[missized].add((e.previous*e.previous-1)/math.Sqrt2, 1) // as for normal noise
	}
}

// logGain returns the log of the factor by which a bet's wealth has grown.
func (e *evidence) logGain(b bet) float64 {
	if e.kind == quantum.Counting {
		// A click of probability p has E[k^click] = 1 + (k−1)·p ≤ exp((k−1)·p).
		return e.clicks*math.Log(b.size) - (b.size-1)*e.expected
	}
	// exp(x − x²/6) ≤ 1 + x + x²/3, so this needs only the score's mean and variance
	// to be right (Delyon, Electron. J. Probab. 14, 2009). For normal noise it is
	// the log likelihood ratio, on average.
	s := e.scores[b.on]
	gain := b.size*s.sum - b.size*b.size*s.spread
	if b.on == missized {
		gain -= math.Abs(b.size) * e.steps * harmlessVariance / (2 * math.Sqrt2)
	}
	return gain
}

// settle pays the bets. If they have reached the level, it starts them again and
// returns the symptom of the richest.
func (e *evidence) settle(level float64) symptom {
	const maxLogGain = 100
	total, richest := 0.0, 0
	for i, b := range e.bets() {
		e.wealth[i] = (e.wealth[i] + e.steps*b.share) * math.Exp(clamp(e.logGain(b), maxLogGain))
		total += e.wealth[i]
		if e.wealth[i] > e.wealth[richest] {
			richest = i
		}
	}
	e.steps, e.clicks, e.expected = 0, 0, 0
	clear(e.scores[:])
	if total < level {
		return healthy
	}
	clear(e.wealth[:])
	return e.bets()[richest].on
}
