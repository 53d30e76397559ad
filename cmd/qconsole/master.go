package main

import (
	"errors"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/offline"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/output"
	"github.com/qconsole/qconsole/recordings/labfile"
)

type masterFlags struct {
	model    experimentFlags
	reading  recordFlags
	steps    int64
	u        []string
	controls string
	table    tableFlags
}

func newMasterCommand() *cobra.Command {
	var f masterFlags
	cmd := &cobra.Command{
		Use:   "master EXP",
		Short: "Solve the master equation, under open-loop controls",
		Example: `  qconsole master emission --steps 1500
  qconsole master controlled --u "2*sin(3*t)"
  qconsole master controlled --controls pulse.csv --out mean.csv
  qconsole master lab.toml --u ux=2 --u "uy=sin(t)" --out mean.npz --state`,
		Args:              arguments(1, 1),
		ValidArgsFunction: completeExperiment,
		RunE:              func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.model.addSet(cmd)
	f.reading.addControl(cmd)
	f.reading.addLayout(cmd)
	flags := cmd.Flags()
	flags.Int64Var(&f.steps, "steps", 0, "take `N` steps (default: one for each row of --controls, else cost.steps, else 900)")
	flags.StringArrayVar(&f.u, "u", nil, "each control, as an `expression` in t, the time at the step's start; "+
		"in order, or as NAME=expression (default: control.safe)")
	flags.StringVar(&f.controls, "controls", "", "take the controls from the columns of their names in this `file`")
	f.table.add(cmd)
	return cmd
}

func (f *masterFlags) run(cmd *cobra.Command, presetOrPath string) error {
	switch {
	case f.steps < 0:
		return usageError(cmd, errors.New("--steps cannot be negative"))
	case strings.Join(f.u, "") != "" && f.controls != "":
		return usageError(cmd, errors.New("give --u or --controls, not both"))
	}
	if err := f.table.check(); err != nil {
		return err
	}
	e, err := f.model.load(cmd, presetOrPath)
	if err != nil {
		return err
	}
	drive, steps, err := f.drive(cmd, e)
	if err != nil {
		return err
	}
	return output.Write(f.table.out, cmd.OutOrStdout(), []string{presetOrPath, findRecording(f.controls)}, func(w io.Writer) error {
		warnings, err := offline.Master(cmd.Context(), w, e, drive, steps, f.table.Table)
		for _, warning := range warnings {
			say(cmd, "warning: %s", warning)
		}
		return err
	})
}

// drive returns the controls, and how many steps to take.
func (f *masterFlags) drive(cmd *cobra.Command, e *experiment.Experiment) (offline.Drive, int64, error) {
	steps, stepsGiven := f.steps, cmd.Flags().Changed("steps")
	if f.controls == "" {
		if !stepsGiven {
			steps = int64(e.Steps)
		}
		drive, err := offline.Formulas(f.u, e)
		return drive, steps, err
	}
	table, err := labfile.ControlTable(cmd.Context(), findRecording(f.controls), e.OutputNames(), f.reading.options(cmd))
	switch rows := int64(len(table) / len(e.Outputs)); {
	case err != nil:
	case !stepsGiven:
		steps = rows
	case steps > rows:
		err = fault.Inputf("%s has controls for %d steps, not %d: lower --steps, or leave it out", f.controls, rows, steps)
	}
	return func(done int64, u []float64) error {
		copy(u, table[int(done)*len(u):])
		return nil
	}, steps, err
}
