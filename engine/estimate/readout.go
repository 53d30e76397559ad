package estimate

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/operator"
)

// readouts are the final measurements of a record's shots. The zero value has none.
type readouts struct {
	shots  []readout   // for every shot
	values [][]float64 // the eigenvalues of each observable; nil if it is never measured
	most   int         // eigenvalues that any has
	errors []float64
}

// readout has the places of an observable and of its result, or none.
type readout struct{ observable, result int }

func newReadouts(e *experiment.Experiment, record *Record) (readouts, error) {
	if !slices.ContainsFunc(record.Shots, func(s Shot) bool { return s.Readout != nil }) {
		return readouts{}, nil
	}
	r := readouts{values: make([][]float64, len(e.Observables)), errors: record.ReadoutError}
	if slices.ContainsFunc(r.errors, func(p float64) bool { return !(p >= 0 && p < 1) }) {
		return r, fault.Inputf("--readout-error is a probability below 1: for 2 %%, write 0.02")
	}
	for i, shot := range record.Shots {
		if shot.Readout == nil {
			r.shots = append(r.shots, readout{none, none})
			continue
		}
		k, found := shot.Readout.Observable, shot.Readout.Value
		if err := r.addObservable(e, k); err != nil {
			return r, err
		}
		result := nearest(r.values[k], found)
		if result == none {
			return r, fault.Inputf("shot %d: the outcome is %g, but measuring %s can give only %s: translate it, as in --outcome-map 0=-1,1=1",
				i+1, found, e.Observables[k].Name, listed(r.values[k]))
		}
		r.shots = append(r.shots, readout{k, result})
	}
	return r, nil
}

func (r *readouts) addObservable(e *experiment.Experiment, k int) error {
	if k < 0 || k >= len(r.values) {
		return fault.Inputf("there is no observable %d: they are %s, counted from 0", k, strings.Join(e.ObservableNames(), ", "))
	}
	if r.values[k] != nil {
		return nil
	}
	o := e.Observables[k]
	if _, isConstant := operator.Operator(o.Operator).Constant(); !isConstant {
		return fault.Inputf("%s is an estimate, which nothing can measure: give an observable as the basis", o.Name)
	}
	for _, space := range newMeasurement(o.Operator, e.System.Initial.Levels()) {
		r.values[k] = append(r.values[k], space.value)
	}
	n := len(r.values[k])
	if len(r.errors) > 1 && len(r.errors) != n {
		return fault.Inputf("--readout-error has %d values: give one, or one for each result of %s, which are %s",
			len(r.errors), o.Name, listed(r.values[k]))
	}
	r.most = max(r.most, n)
	return nil
}

// nearest returns the place of the value that x stands for, or none. It forgives
// one that was printed with three digits.
func nearest(values []float64, x float64) int {
	best := 0
	for i, v := range values {
		if math.Abs(v-x) < math.Abs(values[best]-x) {
			best = i
		}
	}
	if math.Abs(values[best]-x) <= 0.005*math.Abs(x)+1e-6 {
		return best
	}
	return none
}

func listed(values []float64) string {
	const shown = 8
	var words []string
	for _, v := range values[:min(len(values), shown)] {
		words = append(words, fmt.Sprintf("%.6g", math.Round(v*1e9)/1e9+0))
	}
	if len(values) > shown {
		words = append(words, "…")
	}
	return strings.Join(words, ", ")
}

// measurements returns those of a model, for each observable that is measured.
func (r *readouts) measurements(e *experiment.Experiment) ([]measurement, error) {
	all := make([]measurement, len(r.values))
	for k, values := range r.values {
		if values == nil {
			continue
		}
		all[k] = newMeasurement(e.Observables[k].Operator, e.System.Initial.Levels())
		if len(all[k]) != len(values) {
			return nil, fault.Inputf("the results of %s change with the fitted keys: measure a fixed observable", e.Observables[k].Name)
		}
	}
	return all, nil
}

// predict stores in chances the probability that a readout of the state reports each result.
func (r *readouts) predict(m measurement, rho *dense, chances []float64) {
	misread := 0.0 // the chance of each result, from errors that could land anywhere
	for i := range m {
		p, wrong := m[i].probability(rho), 0.0
		if len(r.errors) > 0 && len(m) > 1 {
			wrong = p * r.errors[min(i, len(r.errors)-1)]
		}
		each := wrong / float64(max(len(m)-1, 1))
		chances[i], misread = p-wrong-each, misread+each
	}
	for i := range m {
		chances[i] += misread
	}
}
