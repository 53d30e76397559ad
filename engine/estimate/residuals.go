package estimate

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
)

// stages is the number of equal parts that each shot is cut into.
const stages = 12

// trendMemories are the lengths, in steps, over which innovations are averaged to
// predict the next.
var trendMemories = [...]float64{8, 64}

// residuals sum up one input's innovations over a whole record. A fit has already
// tuned their mean and gain away where it could, so they also look for the
// structure that a wrong Hamiltonian or rate leaves behind.
type residuals struct {
	moments
	trends [len(trendMemories)]deviation // the innovation times the mean of those before
	stages [stages]deviation             // the innovation, in each part of a shot
}

// deviation is a sum whose mean should be 0, with its variance.
type deviation struct{ sum, variance float64 }

func (d *deviation) add(sum, variance float64) { d.sum, d.variance = d.sum+sum, d.variance+variance }
func (d deviation) size() float64              { return math.Abs(ratio(d.sum, math.Sqrt(d.variance))) }

// history is what residuals remember of the shot so far.
type history struct {
	previous float64
	trends   [len(trendMemories)]float64
}

func (r *residuals) add(h *history, dy, mean, variance float64, stage int) {
	e := innovation(dy, mean)
	if math.IsNaN(e + variance) {
		return
	}
	r.addSample(e, h.previous, mean, variance)
	r.stages[stage].add(e, variance)
	h.previous = e
	for k, trend := range h.trends {
		r.trends[k].add(e*trend, variance*trend*trend)
		h.trends[k] += (e - trend) / trendMemories[k]
	}
}

func (r *residuals) merge(other *residuals) {
	r.moments.add(other.moments)
	for k, d := range other.trends {
		r.trends[k].add(d.sum, d.variance)
	}
	for k, d := range other.stages {
		r.stages[k].add(d.sum, d.variance)
	}
}

// structure returns how many standard errors the innovations are from having no
// course in time. Rare outcomes are far from normal, so it needs enough of them.
func (r *residuals) structure(kind quantum.Kind) (size float64) {
	const enoughVariance = 20 // of counts
	isDiscrete := kind == quantum.Counting || kind == quantum.Outcomes
	squares, used := 0.0, 0.0
	for _, d := range r.stages {
		if d.variance > 0 && (!isDiscrete || d.variance > enoughVariance) {
			squares, used = squares+d.size()*d.size(), used+1
		}
	}
	if squares > r.n*harmlessCorrelation*harmlessCorrelation && used > 0 {
		chance := distuv.ChiSquared{K: used}.Survival(squares)
		size = min(-distuv.UnitNormal.Quantile(chance/2), math.Sqrt(squares))
	}
	for _, d := range r.trends {
		if !isDiscrete && d.size() > harmlessCorrelation*math.Sqrt(r.n) {
			size = max(size, d.size())
		}
	}
	return size
}

// diagnose returns the symptom that best explains what is wrong. One fault shows
// in several tests, so that is the one that it fails by most.
func (r *residuals) diagnose(kind quantum.Kind) symptom {
	found, h := r.moments.diagnose(kind, significant), r.figures(kind)
	offset, structure := math.Abs(h.Mean), r.structure(kind)
	noise := max(math.Abs(h.Autocorrelation)*math.Sqrt(r.n), math.Abs(h.Variance-1)*math.Sqrt(r.n/2))
	switch {
	case found == healthy && structure > significant:
		return structured
	case found != correlated && found != missized:
		return found
	case offset > noise:
		return shifted
	case structure > noise:
		return structured
	}
	return found
}

// judge returns the health of one input at the best fit. Its advice names the
// keys to add to those that were varied.
func (r *residuals) judge(in experiment.Input, isVaried func(role) bool) Health {
	found, h := r.diagnose(in.Kind), r.figures(in.Kind)
	h.Verdict, _ = found.explain(in.Kind)
	if found == healthy {
		return h
	}
	cause, roles := "the signal is not the size predicted", []role{offsetRole, efficiencyRole, phaseRole}
	otherwise := "check the model's operators, its rates and its initial state"
	switch found {
	case correlated:
		cause = fmt.Sprintf("neighbouring innovations are correlated by %.2f", h.Autocorrelation)
		roles, otherwise = nil, "look for pickup or a filter with more than one pole, and lengthen model.dt"
		if h.Autocorrelation > 0 {
			cause, roles = cause+", as behind a slow amplifier", []role{bandwidthRole}
		}
	case missized:
		cause, roles = fmt.Sprintf("the noise has %.3g times the variance expected", h.Variance), []role{scaleRole}
		if math.Abs(h.Mean) > significant {
			roles = []role{offsetRole, scaleRole}
		}
	case shifted:
		cause = fmt.Sprintf("the samples are off their prediction by %.1f standard errors on average", h.Mean)
		if isContinuous(in.Kind) {
			roles = []role{offsetRole}
		}
	case manyClicks, fewClicks:
		cause = fmt.Sprintf("there are %.0f clicks where %.1f are expected", h.Clicks, h.ExpectedClicks)
		roles = []role{efficiencyRole, darkRateRole}
	case structured:
		cause, roles = "the signal does not take the course in time that is predicted", []role{offsetRole}
	}
	var keys []string
	for _, role := range slices.DeleteFunc(roles, func(r role) bool { return isVaried(r) || !r.suits(in.Kind) }) {
		keys = append(keys, role.keyOf(in))
	}
	switch {
	case len(keys) == 0:
		h.Advice = cause + ": " + otherwise
	case h.Verdict == WrongModel:
		h.Advice = fmt.Sprintf("%s: add %s to --vary, or %s", cause, strings.Join(keys, ","), otherwise)
	default:
		h.Advice = fmt.Sprintf("%s: add %s to --vary", cause, strings.Join(keys, ","))
	}
	return h
}
