package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/curve"
	"github.com/qconsole/qconsole/cmd/qconsole/internal/montecarlo"
	"github.com/qconsole/qconsole/cmd/qconsole/internal/progress"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/train"
	"github.com/qconsole/qconsole/plugins/trained"
)

type trainFlags struct {
	simulationFlags
	out            string
	batch, updates int
}

func newTrainCommand() *cobra.Command {
	var f trainFlags
	cmd := &cobra.Command{
		Use:   "train EXP --out FILE",
		Short: "Train a near-optimal feedback law for any system",
		Long: `Trains a feedback law that minimises the experiment's [cost], by gradient descent
through the filter, and writes it as a policy for the controller "trained". It
stops by itself, and then measures the law on fresh paths. Ctrl-C keeps the best
policy so far. The policy depends on the seed, and never on the number of workers.`,
		Example: `  qconsole train dp-energy --out policy.json --controller dp
  qconsole train photon-box --out box.json --controller lyapunov
  qconsole photon-box --controller trained --set controller.file=box.json`,
		Args:              arguments(1, 1),
		ValidArgsFunction: completeExperiment,
		RunE:              func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.addSimulation(cmd)
	f.addControllers(cmd)
	f.addASCII(cmd)
	flags := cmd.Flags()
	flags.Lookup("controller").Usage = "measure a rival too, by `name` or path, or \"off\" (repeatable)"
	flags.Lookup("paths").Usage = "measure the law on `N` fresh paths"
	flags.StringVar(&f.out, "out", "", "write the policy to this `file`, as JSON")
	flags.IntVar(&f.batch, "batch", 0, "`N` paths in each update; more are slower, and get closer (default: to suit the problem)")
	flags.IntVar(&f.updates, "updates", train.DefaultUpdates, "stop after `N` updates at the latest")
	return cmd
}

func (f *trainFlags) check(cmd *cobra.Command) error {
	forRival := slices.IndexFunc(f.sets, func(set string) bool { return strings.HasPrefix(set, "controller.") })
	switch {
	case f.out == "" || f.out == "-":
		return errors.New("name a file for the policy, as in --out policy.json")
	case f.batch > train.MaxBatch || f.batch < 1 && cmd.Flags().Changed("batch"):
		return fmt.Errorf("--batch must be from 1 to %d", train.MaxBatch)
	case f.updates < 1 || f.updates > train.MaxUpdates:
		return fmt.Errorf("--updates must be from 1 to %d", train.MaxUpdates)
	case forRival >= 0 && len(f.controllers) == 0:
		return fmt.Errorf("--set %s is for a rival: name one by --controller. Training takes --seed, --batch and --updates", f.sets[forRival])
	}
	return f.checkSimulation(cmd, f.out)
}

func (f *trainFlags) run(cmd *cobra.Command, presetOrPath string) error {
	if err := f.check(cmd); err != nil {
		return usageError(cmd, err)
	}
	if f.steps > 0 {
		f.sets = append(f.sets, "cost.steps="+strconv.FormatInt(f.steps, 10))
	}
	study, err := f.study(cmd, presetOrPath)
	if err != nil {
		return err
	}
	if len(f.controllers) == 0 {
		study.Variants = nil
	}
	if err := tryRivals(cmd, study); err != nil {
		return err
	}

	var result *train.Result
	err = computeThenWrite(cmd, f.out, append(study.Inputs(), presetOrPath), func() (err error) {
		result, err = f.train(cmd, study.Experiment, study.Seed)
		return err
	}, func(w io.Writer) error { return result.Policy.Write(w) })
	if err != nil {
		return err
	}
	say(cmd, "%s", result.Summary)
	say(cmd, "the policy is in %s: use it by --controller trained --set controller.file=%[1]s", f.out)
	if result.Stopped == train.Interrupted {
		return cmd.Context().Err()
	}
	return f.measure(cmd, study, result)
}

// tryRivals runs them on one path, so that a mistake in one does not wait for the training.
func tryRivals(cmd *cobra.Command, study montecarlo.Study) error {
	if len(study.Variants) == 0 {
		return nil
	}
	study.Paths = 1
	_, err := runWithBar(cmd, study)
	return err
}

func runWithBar(cmd *cobra.Command, study montecarlo.Study) (*montecarlo.Report, error) {
	bar := progress.New(cmd.ErrOrStderr())
	defer bar.Clear()
	study.Progress = bar.Set
	return study.Run(cmd.Context())
}

func (f *trainFlags) train(cmd *cobra.Command, e *experiment.Experiment, seed uint64) (*train.Result, error) {
	if e.System.Grid != nil {
		say(cmd, "note: training leaves out [track], and takes each parameter at its value under [params]")
	}
	request := train.Request{Experiment: e, Settings: train.Settings{Seed: seed, Batch: f.batch, Updates: f.updates}, Workers: f.workers}
	if live := curve.New(cmd.ErrOrStderr(), f.ascii); live != nil {
		request.Progress = live.Show
	} else {
		shown := 0
		request.Progress = func(r *train.Result) {
			for _, p := range r.Validation[shown:] {
				say(cmd, "update %d: cost %.5g ± %.2g", p.Updates, p.Mean, p.StdErr)
			}
			shown = len(r.Validation)
		}
	}
	return train.Train(cmd.Context(), request)
}

// measure runs the policy and its rivals on paths that training never saw.
func (f *trainFlags) measure(cmd *cobra.Command, study montecarlo.Study, result *train.Result) error {
	study.Local = &montecarlo.Local{Name: trained.Plugin().Name, Controller: result.Policy.Controller(study.Experiment.Control.Delay)}
	report, err := runWithBar(cmd, study)
	if err != nil {
		return err
	}
	for _, note := range report.Notes() {
		say(cmd, "%s", note)
	}
	if !f.asJSON {
		return report.WriteTable(cmd.OutOrStdout())
	}
	return writeJSON(cmd.OutOrStdout(), struct {
		File string `json:"file"`
		train.Summary
		Cost     any           `json:"cost"`
		Curve    []train.Point `json:"curve"`
		Ensemble any           `json:"ensemble"`
	}{f.out, result.Summary, report.Cost(), result.Validation, report.Summary()})
}
