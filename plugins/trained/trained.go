// Package trained is the bundled controller that follows a policy from
// `qconsole train`, or trains one while it prepares. See docs/optimal-control.md.
package trained

import (
	"context"
	"errors"
	"fmt"

	"github.com/qconsole/qconsole/internal/cache"
	"github.com/qconsole/qconsole/internal/train"
	"github.com/qconsole/qconsole/plugins/sdk"
)

// Plugin returns the controller, for [sdk.Serve].
func Plugin() sdk.Plugin {
	return sdk.Plugin{
		Name:    "trained",
		Summary: "Minimises the experiment's cost on any system, by a trained policy",
		Params: []sdk.Param{
			sdk.File("file", "a policy from `qconsole train`; unless given, one is trained and cached"),
			sdk.Int("seed", 0, "with no file: of the training's random numbers; 0 unless given").Range(0, 1<<53).Optional(),
			sdk.Int("batch", 0, "with no file: paths in each update; unless given, to suit the problem").Range(1, train.MaxBatch).Optional(),
			sdk.Int("updates", 0, "with no file: the most updates; 1000 unless given").Range(1, train.MaxUpdates).Optional(),
		},
		PrepareVector: prepare,
	}
}

func prepare(ctx context.Context, s *sdk.Setup) (sdk.VectorFactory, error) {
	find := load
	if !s.Has("file") {
		find = trainOrRecall
	}
	policy, err := find(ctx, s)
	if err != nil {
		return nil, err
	}
	s.WantState()
	if target, ok := s.Experiment.Target(); ok {
		s.Target = &target
	}

	delay := int64(s.Experiment.Control.Delay)
	return func(paths int) sdk.VectorLaw {
		law, before := policy.NewLaw(paths), int64(-1) // the last step before it took over
		return func(in *sdk.VectorInput, u []float64) {
			if before < 0 || in.Step <= before {
				before = in.Step - 1
			}
			law.Controls(policy.Place(in.Step+delay, in.Step+delay-before, s.Steps), in.States, u)
		}
	}, nil
}

func load(_ context.Context, s *sdk.Setup) (*train.Policy, error) {
	for _, name := range []string{"seed", "batch", "updates"} {
		if s.Has(name) {
			return nil, sdk.Blame(name, errors.New("it is for training, and file names a policy that is trained already: remove one"))
		}
	}
	policy, err := train.Load(s.Text("file"))
	if err != nil {
		return nil, sdk.Blame("file", err)
	}
	warning, err := policy.Suits(s.Experiment)
	if err != nil {
		return nil, sdk.Blame("file", err)
	}
	s.Note = fmt.Sprintf("a policy for %s; %s", policy.Experiment, policy.Training)
	if warning != "" {
		s.Note = "warning: " + warning
	}
	return policy, nil
}

func trainOrRecall(ctx context.Context, s *sdk.Setup) (*train.Policy, error) {
	policy, origin, err := train.Cached(ctx, train.Request{
		Experiment: s.Experiment,
		Settings:   train.Settings{Seed: uint64(s.Int("seed")), Batch: int(s.Int("batch")), Updates: int(s.Int("updates"))},
		Progress:   func(r *train.Result) { s.Progress(r.Fraction(), r.Doing()) },
	}, cache.Policies())
	if err != nil {
		return nil, err
	}
	s.Note = fmt.Sprintf("%s; %s", policy.Training, origin)
	return policy, nil
}
