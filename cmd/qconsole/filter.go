package main

import (
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/offline"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/output"
)

// tableFlags are shared by filter and master.
type tableFlags struct {
	offline.Table
	out string
}

func (f *tableFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.out, "out", "", "write to this `file`: CSV, or an array for each column if it ends in .npz")
	cmd.Flags().BoolVar(&f.State, "state", false, "add the density matrix to an .npz file, as the array rho")
}

// check picks the format.
func (f *tableFlags) check() error {
	f.NPZ = strings.EqualFold(filepath.Ext(f.out), ".npz")
	switch {
	case f.NPZ:
		return nil
	case output.RequireText(f.out) != nil:
		return fault.Inputf("--out %s: end the name in .csv or .npz", f.out)
	case f.State:
		return fault.Inputf("--state writes a complex matrix at each step, which CSV cannot hold: add --out FILE.npz")
	}
	return nil
}

type filterFlags struct {
	model   experimentFlags
	reading recordFlags
	table   tableFlags
}

func newFilterCommand() *cobra.Command {
	var f filterFlags
	cmd := &cobra.Command{
		Use:   "filter EXP FILE",
		Short: "Filter a record into the system's state, step by step",
		Long: `Filter a record into the system's state, and write CSV with one row a step, or
NumPy arrays with one shot a row. FILE is a lab file or a recording, or - for
standard input.`,
		Example: `  qconsole filter dispersive record.csv
  qconsole filter lab.toml scope.csv --column CH2 --scale auto --smooth --out states.csv
  qconsole filter lab.toml shots.npy --shots --last --state --out final.npz
  qconsole filter emission photons.txt --timestamps --duration 5
  qconsole export run.qrec | qconsole filter demo - --linear`,
		Args:              arguments(2, 2),
		ValidArgsFunction: completeExperiment,
		RunE:              func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0], args[1]) },
	}
	f.model.addSet(cmd)
	f.reading.add(cmd)
	f.table.add(cmd)
	flags := cmd.Flags()
	flags.BoolVar(&f.table.Linear, "linear", false, "run the linear filter, and add its unnormalised state")
	flags.BoolVar(&f.table.Smooth, "smooth", false, "add each observable as the whole record tells it, later samples included")
	flags.BoolVar(&f.table.Last, "last", false, "keep only each shot's final row")
	return cmd
}

func (f *filterFlags) run(cmd *cobra.Command, presetOrPath, path string) error {
	if err := f.table.check(); err != nil {
		return err
	}
	e, err := f.model.load(cmd, presetOrPath)
	if err != nil {
		return err
	}
	record, err := f.reading.open(cmd, path, e)
	if err != nil {
		return err
	}
	defer record.Close()
	return output.Write(f.table.out, cmd.OutOrStdout(), []string{presetOrPath, findRecording(path)}, func(w io.Writer) error {
		warning, err := offline.Filter(cmd.Context(), w, e, record, f.table.Table)
		if warning != "" {
			say(cmd, "warning: %s", warning)
		}
		return err
	})
}
