package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/montecarlo"
	"github.com/qconsole/qconsole/cmd/qconsole/internal/progress"
)

type tuneFlags struct {
	simulationFlags
	vary   []string
	trials int
}

func newTuneCommand() *cobra.Command {
	var f tuneFlags
	cmd := &cobra.Command{
		Use:   "tune EXP --vary KEY=MIN:MAX,…",
		Short: "Find the parameters that give a controller its lowest cost",
		Long: `Searches the ranges for the lowest mean cost, with every trial on the same random
numbers. A key is a numeric parameter of any controller, or one of the [params]
that only the controller uses. The best and the starting values are then scored on
fresh paths, so that the gain is honest.`,
		Example: `  qconsole tune lyapunov --vary controller.gain=0.5:10
  qconsole tune demo --controller formula --set params.k=1 --set params.bias=0 \
    --set controller.u="k*x + bias*(1 - z)" --vary params.k=0:20,params.bias=0:5`,
		Args:              arguments(1, 1),
		ValidArgsFunction: completeExperiment,
		RunE:              func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.addSimulation(cmd)
	flags := cmd.Flags()
	flags.StringArrayVar(&f.controllers, "controller", nil, "tune another controller, by `name` or path")
	flags.StringArrayVar(&f.vary, "vary", nil, "search `key=MIN:MAX`; separate several by commas, or repeat the flag")
	flags.IntVar(&f.trials, "trials", 0, "run at most `N` ensembles in the search (default: 40 for each key)")
	return cmd
}

func (f *tuneFlags) check(cmd *cobra.Command) error {
	switch {
	case len(f.vary) == 0:
		return errors.New("there is nothing to tune: add --vary KEY=MIN:MAX, as in --vary controller.gain=0.5:10")
	case len(f.controllers) > 1:
		return errors.New("--controller is given twice: tune each by itself, with the same --seed")
	case f.trials < 1 && cmd.Flags().Changed("trials"):
		return errors.New("--trials must be at least 1")
	}
	return f.checkSimulation(cmd, "")
}

func (f *tuneFlags) run(cmd *cobra.Command, presetOrPath string) error {
	if err := f.check(cmd); err != nil {
		return usageError(cmd, err)
	}
	study, err := f.study(cmd, presetOrPath)
	if err != nil {
		return err
	}
	bar := progress.New(cmd.ErrOrStderr())
	study.Progress = bar.Set
	tuning, err := montecarlo.NewTuning(cmd.Context(), study, f.vary, f.trials)
	if err != nil {
		return err
	}
	err = tuning.Run(cmd.Context())
	bar.Clear()
	if err != nil {
		if best := tuning.BestSoFar(); best != "" {
			say(cmd, "the best so far, not yet scored on fresh paths: %s", best)
		}
		return err
	}
	return f.print(cmd, tuning, "", nil)
}
