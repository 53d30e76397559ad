package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/bundled"
	"github.com/qconsole/qconsole/cmd/qconsole/internal/montecarlo"
	"github.com/qconsole/qconsole/cmd/qconsole/internal/progress"
	"github.com/qconsole/qconsole/engine/ensemble"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/output"
	"github.com/qconsole/qconsole/tui"
)

const (
	// The rows of a mean path are held in memory, at about 200 bytes each.
	maxEnsembleRows    = 2_000_000
	maxEnsembleWorkers = 1024
)

type ensembleFlags struct {
	experimentFlags
	controllers         []string
	paths, steps, every int64
	seed                uint64
	workers             int
	timeout             time.Duration
	out                 string
	asJSON, ascii       bool
}

func newEnsembleCommand() *cobra.Command {
	var f ensembleFlags
	cmd := &cobra.Command{
		Use:   "ensemble EXP",
		Short: "Simulate many runs, and compare controllers on them",
		Long: `Simulates many runs of the experiment, and reports on the plant's true state: its
mean path, its final distribution, the clicks and the realised cost. Several
controllers are compared on the same random numbers. The results depend on the
seed, and never on the number of workers.`,
		Example: `  qconsole ensemble lyapunov --paths 10000
  qconsole ensemble dp-energy --controller dp --controller lyapunov --out compare.png
  qconsole ensemble controlled --controller openloop --set controller.u=2 --out mean.csv
  qconsole ensemble lyapunov --set control.delay=30 --set plant.params.g=1.3 --json`,
		Args:              arguments(1, 1),
		ValidArgsFunction: completeExperiment,
		RunE:              func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.addSet(cmd)
	flags := cmd.Flags()
	flags.StringArrayVar(&f.controllers, "controller", nil,
		"use another controller, by `name` or path, or \"off\"; repeat it to compare several")
	flags.Int64Var(&f.paths, "paths", 1000, "simulate `N` paths")
	flags.Int64Var(&f.steps, "steps", 0, "`N` steps in each path (default: cost.steps, else 900)")
	flags.Uint64Var(&f.seed, "seed", 0, "seed `N` of the random numbers (default: a new one)")
	flags.IntVar(&f.workers, "workers", 0, "simulate on `N` threads (default: one for each processor)")
	flags.DurationVar(&f.timeout, "timeout", 10*time.Second,
		"how long a controller may take over one step of a block of paths")
	flags.StringVar(&f.out, "out", "",
		"write the mean path and its band to this `file`: .csv, .png or .svg, or - for CSV on standard output")
	flags.Int64Var(&f.every, "every", 1, "give the CSV a row every `N` steps")
	flags.BoolVar(&f.asJSON, "json", false, "print the results as one JSON object")
	flags.BoolVar(&f.ascii, "ascii", false, "draw the chart with ASCII alone, for fonts without braille")
	return cmd
}

func (f *ensembleFlags) check(cmd *cobra.Command) error {
	switch {
	case f.paths < 1:
		return errors.New("--paths must be at least 1")
	case f.steps < 1 && cmd.Flags().Changed("steps"):
		return errors.New("--steps must be at least 1")
	case f.workers < 0 || f.workers > maxEnsembleWorkers:
		return fmt.Errorf("--workers must be from 1 to %d, or 0 for one on each processor", maxEnsembleWorkers)
	case f.every < 1:
		return errors.New("--every must be at least 1")
	case f.timeout <= 0:
		return errors.New("--timeout must be a positive time, such as 30s")
	case slices.Contains(f.controllers, ""):
		return errors.New(`--controller is empty: give a name, a path or "off"`)
	case f.asJSON && f.out == "-":
		return errors.New("--json and --out - both want standard output: give --out a file")
	}
	return nil
}

// study loads the experiment under each controller.
func (f *ensembleFlags) study(cmd *cobra.Command, presetOrPath string) (s montecarlo.Study, err error) {
	var parameters []string
	if len(f.controllers) == 1 {
		f.controller = f.controllers[0]
	} else if len(f.controllers) > 1 {
		f.sets, parameters = montecarlo.SplitOverrides(f.sets)
	}
	e, err := f.load(cmd, presetOrPath)
	if err != nil {
		return s, err
	}
	if f.steps == 0 && e.Cost != nil {
		f.steps = int64(e.Cost.Steps)
	}
	s = montecarlo.Study{
		Config: ensemble.Config{
			Experiment: e, Paths: f.paths, Steps: cmp.Or(f.steps, 900), Seed: seedOf(cmd, f.seed), Workers: f.workers,
		},
		Host: bundled.Host(), Timeout: f.timeout,
	}
	s.Variants = []*experiment.Experiment{e}
	if len(f.controllers) > 1 {
		s.Variants, err = montecarlo.Variants(cmd.Context(), s.Host, e, f.controllers, parameters)
	}
	return s, err
}

func (f *ensembleFlags) run(cmd *cobra.Command, presetOrPath string) error {
	if err := f.check(cmd); err != nil {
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
	if f.out != "" && format == "csv" {
		study.Every = f.every
		if rows := maxEnsembleRows / int64(max(len(f.controllers), 1)); study.Steps/f.every > rows {
			return usageError(cmd, fmt.Errorf("the table would have over %d rows: thin it with --every %d",
				maxEnsembleRows, (study.Steps-1)/rows+1))
		}
	} else if f.out != "" || !f.asJSON {
		study.Every = (study.Steps-1)/montecarlo.ChartPoints + 1
	}

	var report *montecarlo.Report
	simulate := func() (err error) {
		bar := progress.New(cmd.ErrOrStderr())
		defer bar.Clear()
		study.Progress = bar.Set
		report, err = study.Run(cmd.Context())
		return err
	}
	if f.out == "" {
		err = simulate()
	} else {
		// Open the file first, so that a bad name does not waste a long run.
		err = output.Write(f.out, cmd.OutOrStdout(), append(study.Inputs(), presetOrPath), func(w io.Writer) error {
			if err := simulate(); err != nil {
				return err
			}
			if format == "csv" {
				return report.WriteCSV(w)
			}
			return report.Figure().Write(w, format)
		})
	}
	if err != nil {
		return err
	}
	return f.print(cmd, report)
}

func (f *ensembleFlags) print(cmd *cobra.Command, report *montecarlo.Report) error {
	for _, note := range report.Notes() {
		say(cmd, "%s", note)
	}
	switch {
	case f.asJSON:
		return writeJSON(cmd.OutOrStdout(), report.Summary())
	case f.out == "-":
		return report.WriteTable(cmd.ErrOrStderr())
	}
	if out := cmd.OutOrStdout(); tui.IsTerminal(out) {
		if err := tui.Plot(out, report.Sketch(), f.ascii); err != nil {
			return err
		}
	}
	return report.WriteTable(cmd.OutOrStdout())
}
