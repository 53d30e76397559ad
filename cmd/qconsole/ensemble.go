package main

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/montecarlo"
	"github.com/qconsole/qconsole/cmd/qconsole/internal/pipelaw"
	"github.com/qconsole/qconsole/cmd/qconsole/internal/progress"
	"github.com/qconsole/qconsole/internal/output"
)

// The rows of a mean path are held in memory, at about 60 bytes for each quantity.
// The limit is 2,000,000 rows for the four of an atom, and fewer for more.
const maxEnsembleQuantities = 8_000_000

type ensembleFlags struct {
	simulationFlags
	every        int64
	out, records string
	linked       bool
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
  qconsole ensemble lyapunov --set control.delay=30 --set plant.params.g=1.3 --json
  qconsole ensemble demo --paths 200 --records shots.npz`,
		Args:              arguments(1, 1),
		ValidArgsFunction: completeExperiment,
		RunE:              func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.addSimulation(cmd)
	f.addControllers(cmd)
	f.addFirstPath(cmd)
	f.addASCII(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.out, "out", "",
		"write the mean path and its band to this `file`: .csv, .png or .svg, or - for CSV on standard output")
	flags.Int64Var(&f.every, "every", 1, "give the CSV a row every `N` steps")
	flags.StringVar(&f.records, "records", "", "save every path's controls, samples and true observables in this .npz `file`")
	flags.BoolVar(&f.linked, "linked-law", false, "take the controls from the Python package")
	_ = flags.MarkHidden("linked-law")
	return cmd
}

func (f *ensembleFlags) check(cmd *cobra.Command) error {
	switch {
	case f.every < 1:
		return errors.New("--every must be at least 1")
	case cmd.Flags().Changed("records") && !strings.EqualFold(filepath.Ext(f.records), ".npz"):
		return fmt.Errorf("--records %s: end the name in .npz", f.records)
	case f.records != "" && len(f.controllers) > 1:
		return errors.New("--records saves the paths of one controller: run each by itself, with the same --seed")
	}
	return f.checkSimulation(cmd, f.out)
}

// spacing returns how many steps lie between the points of the mean path, or 0 if
// nothing shows it.
func (f *ensembleFlags) spacing(study montecarlo.Study, format string) (int64, error) {
	e, steps := study.Experiment, study.Length()
	switch {
	case f.out == "" && f.asJSON:
		return 0, nil
	case f.out == "" || format != "csv":
		return (steps-1)/montecarlo.ChartPoints + 1, nil
	}
	rows := maxEnsembleQuantities / int64(len(study.Variants)*(len(e.Outputs)+len(e.Observables)))
	if steps/f.every > rows {
		return 0, fmt.Errorf("the table would have over %d rows: thin it with --every %d",
			rows*int64(len(study.Variants)), (steps-1)/rows+1)
	}
	_, err := montecarlo.Columns(e, len(study.Variants))
	return f.every, err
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
	if study.Every, err = f.spacing(study, format); err != nil {
		return usageError(cmd, err)
	}
	if f.linked {
		law, err := pipelaw.New(&study.Config, cmd.InOrStdin(), cmd.OutOrStdout())
		if err != nil {
			return err
		}
		study.Variants, study.Local = nil, &montecarlo.Local{Name: "python", Controller: law.Controller()}
	}

	var report *montecarlo.Report
	inputs := append(study.Inputs(), presetOrPath)
	err = computeThenWrite(cmd, f.out, inputs, func() (err error) {
		report, err = f.simulate(cmd, study, inputs)
		return err
	}, func(w io.Writer) error {
		if format == "csv" {
			return report.WriteCSV(w)
		}
		return report.Figure().Write(w, format)
	})
	if err != nil {
		return err
	}
	return f.print(cmd, report, f.out, report.Sketch)
}

func (f *ensembleFlags) simulate(cmd *cobra.Command, study montecarlo.Study, inputs []string) (report *montecarlo.Report, err error) {
	bar := progress.New(cmd.ErrOrStderr())
	defer bar.Clear()
	study.Progress = bar.Set
	if f.records == "" {
		return study.Run(cmd.Context())
	}
	err = output.Write(f.records, nil, inputs, func(w io.Writer) (err error) {
		report, err = study.RunAndSave(cmd.Context(), w)
		return err
	})
	return report, err
}
