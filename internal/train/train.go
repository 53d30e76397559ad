package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/neural"
)

// Limits and defaults of the [Settings].
const (
	MaxBatch       = 16384
	MaxUpdates     = 1_000_000
	DefaultUpdates = 1000

	// memoryLimit is the most that all the workers' rollouts may take, in bytes.
	memoryLimit = 2e9
)

// The schedule. After each round, the mean of the recent policies is validated. If it
// is no better than before, the rate is cut, and in the end training stops.
const (
	rateCut           = 0.6
	roundUpdates      = 20
	patience          = 4   // rounds in a row with no gain
	validationBatches = 6   // the number of validation paths, in batches
	meanMemory        = 0.9 // how much of the mean policy an update keeps
	// leastGain is the share of the whole gain so far below which a further one does
	// not count, even where there is no noise to hide it.
	leastGain = 2e-4
)

// Settings decide, with the experiment, which policy comes out.
type Settings struct {
	Seed    uint64
	Batch   int // paths in an update, rounded up to whole blocks; by default it suits the problem
	Updates int // the most; DefaultUpdates if it is 0
}

// Request asks for a policy. Only the experiment must be given.
type Request struct {
	Experiment *experiment.Experiment
	Settings
	Workers int // 0 means one for each processor
	// Progress is called after each update, on the caller's goroutine.
	Progress func(*Result)
}

// Stop says why training ended.
type Stop string

// The reasons.
const (
	Converged   Stop = "converged"
	Limit       Stop = "limit"
	Interrupted Stop = "interrupted"
)

// Summary says how a policy came about.
type Summary struct {
	Seed    uint64 `json:"seed"`
	Batch   int    `json:"batch"`
	Updates int    `json:"updates"`
	Stopped Stop   `json:"stopped"`
}

func (s Summary) String() string {
	done := fmt.Sprintf("%d updates of %d paths", s.Updates, s.Batch)
	switch s.Stopped {
	case Converged:
		return fmt.Sprintf("converged after %s: the last %d gained no more than the noise", done, patience*roundUpdates)
	case Limit:
		return fmt.Sprintf("stopped at the limit of %s: more may lower the cost", done)
	}
	return "interrupted after " + done
}

// Point is the cost on the validation paths after some updates.
type Point struct {
	Updates int     `json:"updates"`
	Mean    float64 `json:"mean"`
	StdErr  float64 `json:"stderr"`
}

// Result is a policy and its learning curve.
type Result struct {
	Summary
	Policy     *Policy   // nil until training ends
	Batches    []float64 // the mean cost in each update
	Validation []Point
	stalls     int // rounds since the last gain
}

// Fraction returns how far training is, if it gains no more.
func (r *Result) Fraction() float64 {
	return float64(r.Updates) / float64((r.Updates/roundUpdates+max(patience-r.stalls, 1))*roundUpdates)
}

// Doing describes the last update.
func (r *Result) Doing() string {
	return fmt.Sprintf("training: update %d, validation cost %.4g", r.Updates, r.Validation[len(r.Validation)-1].Mean)
}

// Train returns a policy for the experiment's model and cost. If ctx ends after the
// first update, it returns the best so far, with no error. Any error but that of
// ctx is a problem with the request.
func Train(ctx context.Context, r Request) (*Result, error) {
	t, err := newTrainer(r)
	if err == nil {
		err = t.run(ctx)
	}
	switch {
	case err == nil:
	case ctx.Err() == nil:
		return nil, fault.Input(err)
	case t == nil || t.Updates == 0:
		return nil, ctx.Err()
	default:
		t.Stopped = Interrupted
	}
	t.Policy = &Policy{t.policy.header, cmp.Or(t.best, t.mean)}
	t.Policy.Training = t.Summary
	return &t.Result, nil
}

// trainer runs a learner by the schedule.
type trainer struct {
	*learner
	Result
	request Request
	rate    float64
	mean    *neural.Network // of the recent policies, which is less noisy than the last
	best    *neural.Network // nil before the first round
	// The costs of the validation paths under best, and at the last gain.
	bestCosts, gainCosts []float64
}

func check(r Request) error {
	e := r.Experiment
	switch {
	case e.Objective == nil:
		return errors.New(`the experiment has no [cost] to minimise: add one, with a target, or with running and terminal`)
	case e.Control.Delay >= e.Steps:
		return fmt.Errorf("with a control.delay of %d, no control takes effect in %d steps: raise cost.steps", e.Control.Delay, e.Steps)
	case r.Batch < 0 || r.Batch > MaxBatch || r.Updates < 0 || r.Updates > MaxUpdates || r.Workers < 0:
		return fmt.Errorf("a batch has up to %d paths, and training up to %d updates", MaxBatch, MaxUpdates)
	}
	return nil
}

func newTrainer(r Request) (*trainer, error) {
	if err := check(r); err != nil {
		return nil, err
	}
	p := newProblem(r.Experiment)
	need := p.rolloutBytes(len(chooseFeatures(r.Experiment)))
	if need > memoryLimit {
		return nil, fmt.Errorf("training would need about %.1f GB of memory, and the limit is %g GB: lower cost.steps, or the levels. "+
			"A policy for a short horizon also serves longer runs", need/1e9, memoryLimit/1e9)
	}
	batch := cmp.Or(r.Batch, p.defaultBatch())
	t := &trainer{learner: newLearner(p, r.Seed, (batch-1)/p.block+1), request: r, rate: p.startRate()}
	t.mean, t.Summary = t.policy.net.Clone(), Summary{Seed: r.Seed, Batch: t.blocks * p.block}
	return t, t.addWorkers(min(cmp.Or(r.Workers, runtime.GOMAXPROCS(0)), t.blocks, int(memoryLimit/need)))
}

func (t *trainer) run(ctx context.Context) (err error) {
	if err := t.calibrate(ctx); err != nil {
		return err
	}
	if t.gainCosts, err = t.validateMean(ctx); err != nil {
		return err
	}
	limit := cmp.Or(t.request.Updates, DefaultUpdates)
	for t.Stopped == "" {
		cost, err := t.update(ctx, t.rate)
		if err != nil {
			return err
		}
		t.Updates, t.Batches = t.Updates+1, append(t.Batches, cost)
		weight := max(1-meanMemory, 1/float64(t.Updates))
		for i, v := range t.policy.net.Params {
			t.mean.Params[i] += weight * (v - t.mean.Params[i])
		}
		if t.Updates%roundUpdates == 0 || t.Updates == limit {
			if err := t.endRound(ctx); err != nil {
				return err
			}
		}
		if t.stalls == patience {
			t.Stopped = Converged
		} else if t.Updates == limit {
			t.Stopped = Limit
		}
		if t.request.Progress != nil {
			t.request.Progress(&t.Result)
		}
	}
	return nil
}

// validateMean adds a point to the curve, and returns the cost of each path.
func (t *trainer) validateMean(ctx context.Context) ([]float64, error) {
	last := t.policy.net.Clone()
	copy(t.policy.net.Params, t.mean.Params)
	defer copy(t.policy.net.Params, last.Params)
	costs, err := t.validate(ctx, validationBatches*t.blocks)
	if err == nil {
		mean, stdErr := meanAndError(costs)
		t.Validation = append(t.Validation, Point{t.Updates, mean, stdErr})
	}
	return costs, err
}

func (t *trainer) endRound(ctx context.Context) error {
	costs, err := t.validateMean(ctx)
	if err != nil {
		return err
	}
	// Of two policies that these paths cannot tell apart, the later has learnt from more.
	if t.best == nil || !isLower(t.bestCosts, costs, 0) {
		t.best, t.bestCosts = t.mean.Clone(), costs
	}
	if isLower(costs, t.gainCosts, leastGain*math.Abs(t.Validation[0].Mean-stat.Mean(costs, nil))) {
		t.gainCosts, t.stalls = costs, 0
	} else {
		t.rate, t.stalls = t.rate*rateCut, t.stalls+1
	}
	return nil
}

// isLower reports whether the costs a are below the costs b of the same paths, by
// more than a margin and than the standard error of their difference.
func isLower(a, b []float64, margin float64) bool {
	gain, stdErr := meanAndError(floats.SubTo(make([]float64, len(a)), b, a))
	return gain > max(stdErr, margin)
}

func meanAndError(values []float64) (mean, stdErr float64) {
	mean, variance := stat.MeanVariance(values, nil)
	return mean, math.Sqrt(max(variance, 0) / float64(len(values)))
}
