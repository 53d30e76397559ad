package train

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/qconsole/qconsole/internal/neural"
	"github.com/qconsole/qconsole/internal/simd"
)

// The paths of training have numbers that no ensemble reaches, so an ensemble with
// the same seed is still a fresh test.
const (
	firstValidationPath = 1 << 63
	firstTrainingPath   = 1<<63 + 1<<62
)

const (
	// criticReach is the share of the horizon after which the critic's estimate has
	// mostly taken over from a path's own costs. It is at least minCriticSteps.
	criticReach    = 1.0 / 64
	minCriticSteps = 20
	criticRate     = 0.01
	// outlier is how many times its usual size a derivative may be.
	outlier = 5
)

// learner improves a policy, one batch of paths at a time. Blocks are summed in
// order, so the number of workers changes nothing.
type learner struct {
	*problem
	estimator
	seed     uint64
	blocks   int // in a batch
	nextPath uint64
	workers  []*worker

	policy                 *Policy
	policyUnits            []float64
	policyAdam, criticAdam *neural.Adam
}

func newLearner(p *problem, seed uint64, blocks int) *learner {
	random := rand.New(rand.NewPCG(seed, 0))
	l := &learner{problem: p, seed: seed, blocks: blocks, nextPath: firstTrainingPath}
	l.policy, l.policyUnits = p.newPolicy(random)
	l.estimator = estimator{
		critic:   newNetwork(len(l.policy.Features), 1, random),
		baseline: make([]float64, p.Steps+1),
		memory:   1 - 1/max(criticReach*float64(p.Steps), minCriticSteps),
		limits:   slices.Repeat([]float64{math.Inf(1)}, len(p.Outputs)),
	}
	l.policyAdam, l.criticAdam = neural.NewAdam(l.policy.net), neural.NewAdam(l.critic)
	return l
}

func (l *learner) addWorkers(n int) error {
	for range n {
		w, err := l.newWorker(l.policy, &l.estimator)
		if err != nil {
			return err
		}
		l.workers = append(l.workers, w)
	}
	return nil
}

// simulate runs some blocks of paths, and hands each to use while its worker has it.
func (l *learner) simulate(ctx context.Context, first uint64, blocks int, use func(w *worker, block int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	for i, w := range l.workers {
		group.Go(func() (err error) {
			for block := i; block < blocks && err == nil; block += len(l.workers) {
				if err = w.run(ctx, l.seed, first+uint64(block*l.block)); err == nil {
					err = use(w, block)
				}
			}
			return err
		})
	}
	return group.Wait()
}

var errOverflow = errors.New("the cost or its gradient overflowed: scale [cost] down, and look in it for a division by zero")

func finite(values ...float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return !(math.Abs(v) < 1e150) })
}

// validate returns the cost of each validation path under the policy as it is now.
func (l *learner) validate(ctx context.Context, blocks int) ([]float64, error) {
	costs := make([]float64, blocks*l.block)
	err := l.simulate(ctx, firstValidationPath, blocks, func(w *worker, block int) error {
		w.totals(part(costs, block, l.block))
		return nil
	})
	if err == nil && !finite(costs...) {
		err = errOverflow
	}
	return costs, err
}

// batch sums the tallies of a batch of new paths.
func (l *learner) batch(ctx context.Context) (*tally, error) {
	tallies := make([]*tally, l.blocks)
	err := l.simulate(ctx, l.nextPath, l.blocks, func(w *worker, block int) (err error) {
		tallies[block], err = w.differentiate(ctx)
		return err
	})
	if err != nil {
		return nil, err
	}
	l.nextPath += uint64(l.blocks * l.block)
	sum, add := tallies[0], func(dst, src []float64) { simd.AddScaled(dst, dst, 1, src) }
	for _, t := range tallies[1:] {
		add(sum.policy, t.policy)
		add(sum.critic, t.critic)
		add(sum.costs, t.costs)
		add(sum.outputSquares, t.outputSquares)
		sum.valueSquares += t.valueSquares
	}
	if !finite(sum.policy...) || !finite(sum.critic...) {
		return nil, errOverflow
	}
	return sum, nil
}

// calibrate finds the first baseline, without which an advantage means nothing.
func (l *learner) calibrate(ctx context.Context) error {
	t, err := l.batch(ctx)
	if err == nil {
		simd.AddScaled(l.baseline, l.baseline, 1/float64(l.blocks*l.block), t.costs)
	}
	return err
}

// update takes one step of descent, and returns the batch's mean cost.
func (l *learner) update(ctx context.Context, rate float64) (cost float64, err error) {
	t, err := l.batch(ctx)
	if err != nil {
		return 0, err
	}
	paths := float64(l.blocks * l.block)
	rms := func(squares float64) float64 { return math.Sqrt(squares / paths / float64(l.Steps)) }
	l.policyAdam.Step(t.policy, rate, l.policyUnits)
	l.criticAdam.Step(t.critic, criticRate, []float64{rms(t.valueSquares)})
	for step, sum := range t.costs {
		l.baseline[step] = (l.baseline[step] + sum/paths) / 2
		cost += sum / paths
	}
	for k, squares := range t.outputSquares {
		if squares > 0 {
			l.limits[k] = outlier * rms(squares)
		}
	}
	return cost, nil
}
