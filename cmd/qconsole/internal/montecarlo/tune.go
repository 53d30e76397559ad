package montecarlo

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/fault"
)

// Tuning looks for the values of some keys that give a controller its lowest cost.
// Every trial meets the same paths. The lowest of many noisy costs flatters itself,
// so the winner and the starting values are then scored on paths that no trial saw.
type Tuning struct {
	study  Study
	knobs  []knob
	budget int // the most trials

	trials    []trial
	exhausted bool    // the budget ended the search
	verdict   *Report // the starting values and then the best, on fresh paths
}

// trial is one ensemble of the search.
type trial struct {
	values []float64 // of each knob
	cost   float64   // +Inf if it failed
	err    error
}

// NewTuning reads the flags --vary. A budget of 0 picks one by the number of keys.
func NewTuning(ctx context.Context, study Study, vary []string, budget int) (*Tuning, error) {
	e := study.Experiment
	switch {
	case e.Objective == nil:
		return nil, fault.Inputf(`%s has no cost to minimise: give it cost.target or cost.running, as in --set cost.running="1 - sz"`, e.Name)
	case e.Controller.Name == experiment.Off:
		return nil, fault.Inputf("%s has no controller to tune: name one with --controller", e.Name)
	}
	declared, err := declaredBy(ctx, study.Host, controllerOf(e))
	if err != nil {
		return nil, err
	}
	t := &Tuning{study: study, budget: budget}
	if t.knobs, err = parseKnobs(vary, e, declared); err != nil {
		return nil, err
	}
	for _, k := range t.knobs {
		if k.table == "params" {
			if err := k.checkOnlyControllerUses(ctx, study); err != nil {
				return nil, err
			}
		}
	}
	if t.budget == 0 {
		t.budget = 40 * len(t.knobs)
	}
	return t, nil
}

var errBudget = errors.New("no trials are left")

// Run searches, and then scores what it found.
func (t *Tuning) Run(ctx context.Context) error {
	// A starting point that cannot run should be heard of now, and not after the search.
	check := t.study
	check.Paths = 1
	if _, err := check.Run(ctx); err != nil {
		return err
	}
	start := make([]float64, len(t.knobs))
	for i, k := range t.knobs {
		start[i] = 0.5
		if k.low <= k.start && k.start <= k.high {
			start[i] = k.place(k.start)
		}
	}
	surveyed := max(min(3+6*len(t.knobs), t.budget/2), 1)
	err := search(func(places [][]float64) ([]float64, error) { return t.costs(ctx, places) }, start, surveyed)
	if t.exhausted = errors.Is(err, errBudget); err != nil && !t.exhausted {
		return err
	}
	best := t.best()
	if best.err != nil {
		return fmt.Errorf("every trial failed; at %s: %w", t.describe(best.values), best.err)
	}
	tuned, err := t.experiment(best.values)
	if err != nil {
		return err
	}
	fresh := t.study
	fresh.First, fresh.Variants = fresh.First+fresh.Paths, []*experiment.Experiment{fresh.Experiment, tuned}
	fresh.Progress = func(fraction float64, _ string) { t.progress(fraction, "scoring the best on fresh paths") }
	t.verdict, err = fresh.Run(ctx)
	return err
}

func (t *Tuning) progress(fraction float64, doing string) {
	if t.study.Progress != nil {
		t.study.Progress(fraction, doing)
	}
}

// costs is the objective of the search. It runs each set of values only once.
func (t *Tuning) costs(ctx context.Context, places [][]float64) ([]float64, error) {
	trials, asked := slices.Clone(t.trials), make([]int, len(places))
	for i, place := range places {
		values := make([]float64, len(place))
		for j, k := range t.knobs {
			values[j] = k.at(place[j])
		}
		asked[i] = slices.IndexFunc(trials, func(old trial) bool { return slices.Equal(old.values, values) })
		if asked[i] < 0 {
			asked[i], trials = len(trials), append(trials, trial{values: values})
		}
	}
	if len(trials) > t.budget {
		return nil, errBudget
	}
	if err := t.try(ctx, trials[len(t.trials):]); err != nil {
		return nil, err
	}
	t.trials = trials
	costs := make([]float64, len(places))
	for i, k := range asked {
		costs[i] = trials[k].cost
	}
	return costs, nil
}

// try runs some new trials. One that fails, as an unstable gain may, only loses.
func (t *Tuning) try(ctx context.Context, trials []trial) error {
	doing := "surveying the ranges"
	if len(t.trials) > 0 {
		doing = fmt.Sprintf("trial %d; lowest cost %.5g, at %s", len(t.trials)+1, t.best().cost, t.BestSoFar())
	}
	study := t.study
	study.Progress = func(fraction float64, _ string) {
		t.progress((float64(len(t.trials))+fraction*float64(len(trials)))/float64(t.budget), doing)
	}
	return study.batch(ctx, len(trials), func(ctx context.Context, i int, share Study) error {
		e, err := t.experiment(trials[i].values)
		var report *Report
		if err == nil {
			report, err = share.under(e).Run(ctx)
		}
		trials[i].cost, trials[i].err = math.Inf(1), err
		if err == nil {
			trials[i].cost = report.Entries[0].Cost.Mean
		}
		return nil
	})
}

func (t *Tuning) experiment(values []float64) (*experiment.Experiment, error) {
	overrides := make([]string, len(values))
	for i, k := range t.knobs {
		overrides[i] = k.override(values[i])
	}
	return t.study.Experiment.With(overrides...)
}

// best returns the first trial with the lowest cost. There must be one.
func (t *Tuning) best() trial {
	best := t.trials[0]
	for _, other := range t.trials {
		if other.cost < best.cost {
			best = other
		}
	}
	return best
}

// settings returns KEY=VALUE for each knob, with the keys as they were typed.
func (t *Tuning) settings(values []float64) []string {
	settings := make([]string, len(values))
	for i, k := range t.knobs {
		settings[i] = k.key + "=" + k.literal(values[i])
	}
	return settings
}

func (t *Tuning) describe(values []float64) string { return strings.Join(t.settings(values), " ") }

// BestSoFar describes the best values found, or is empty if there are none yet.
func (t *Tuning) BestSoFar() string {
	if len(t.trials) == 0 || t.best().err != nil {
		return ""
	}
	return t.describe(t.best().values)
}
