package main

import (
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/montecarlo"
	"github.com/qconsole/qconsole/cmd/qconsole/internal/progress"
	"github.com/qconsole/qconsole/internal/output"
)

type sweepFlags struct {
	simulationFlags
	over      []string
	show, out string
}

func newSweepCommand() *cobra.Command {
	var f sweepFlags
	cmd := &cobra.Command{
		Use:   "sweep EXP --over KEY=a,b,c|FROM:TO:COUNT",
		Short: "Simulate an ensemble at each point of a grid of settings",
		Long: `Runs an ensemble for every choice of the keys' values, all on the same random
numbers, and draws a curve or a heat map. A key is any that --set takes.`,
		Example: `  qconsole sweep lyapunov --over controller.gain=1:10:10
  qconsole sweep demo --over controller.gain=1,2,5 --over detector.efficiency=0.2:1:5 --out map.png
  qconsole sweep demo --over control.delay=0:40:5 --controller lyapunov --controller off --show mean_z`,
		Args:              arguments(1, 1),
		ValidArgsFunction: completeExperiment,
		RunE:              func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.addSimulation(cmd)
	f.addControllers(cmd)
	f.addFirstPath(cmd)
	f.addASCII(cmd)
	flags := cmd.Flags()
	flags.StringArrayVar(&f.over, "over", nil, "sweep a `key=a,b,c`, or key=FROM:TO:COUNT for even steps (repeatable)")
	flags.StringVar(&f.show, "show", "",
		"the `figure` to draw: cost, clicks, final_NAME or mean_NAME (default: the cost, if there is one)")
	flags.StringVar(&f.out, "out", "", "write the results to this `file`: .csv, .png or .svg, or - for CSV on standard output")
	return cmd
}

func (f *sweepFlags) run(cmd *cobra.Command, presetOrPath string) error {
	if len(f.over) == 0 {
		return usageError(cmd, errors.New("there is nothing to sweep: add --over KEY=a,b,c or --over KEY=FROM:TO:COUNT"))
	}
	if err := f.checkSimulation(cmd, f.out); err != nil {
		return usageError(cmd, err)
	}
	format, err := output.Format(f.out, "csv", "png", "svg")
	if err != nil {
		return err
	}
	study, err := f.study(cmd, presetOrPath)
	if err != nil {
		return err
	}
	bar := progress.New(cmd.ErrOrStderr())
	study.Progress = bar.Set
	sweep, err := montecarlo.NewSweep(cmd.Context(), study, f.over, f.show)
	if err != nil {
		return err
	}
	if format != "csv" && !sweep.CanDraw() {
		return usageError(cmd, errors.New("one point makes no chart: give --over more values"))
	}
	err = computeThenWrite(cmd, f.out, append(sweep.Inputs(), presetOrPath), func() error {
		defer bar.Clear()
		return sweep.Run(cmd.Context())
	}, func(w io.Writer) error {
		if format == "csv" {
			return sweep.WriteCSV(w)
		}
		return sweep.Figure().Write(w, format)
	})
	if err != nil {
		return err
	}
	if !sweep.CanDraw() {
		return f.print(cmd, sweep, f.out, nil)
	}
	return f.print(cmd, sweep, f.out, sweep.Sketch)
}
