package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/offline"
	"github.com/qconsole/qconsole/internal/output"
)

func newFilterCommand() *cobra.Command {
	var model experimentFlags
	var reading recordFlags
	var out string
	var linear bool
	cmd := &cobra.Command{
		Use:   "filter EXP FILE",
		Short: "Filter a record into the atom's state, step by step",
		Long: `Filter a record into the atom's state, and write CSV with one row a step.
FILE is delimited text, NPY, NPZ or a recording, or - for standard input.`,
		Example: `  qconsole filter dispersive record.csv
  qconsole filter lab.toml scope.csv --column CH2 --scale auto --out states.csv
  qconsole filter emission photons.txt --timestamps --duration 5
  qconsole export run.qrec | qconsole filter demo - --linear`,
		Args:              arguments(2, 2),
		ValidArgsFunction: completeExperiment,
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := output.RequireText(out); err != nil {
				return err
			}
			e, err := model.load(cmd, args[0])
			if err != nil {
				return err
			}
			record, err := reading.open(cmd, args[1], e)
			if err != nil {
				return err
			}
			defer record.Close()
			return output.Write(out, cmd.OutOrStdout(), []string{args[0], findRecording(args[1])}, func(w io.Writer) error {
				return offline.Filter(w, e, record, linear)
			})
		},
	}
	model.addSet(cmd)
	reading.add(cmd)
	cmd.Flags().BoolVar(&linear, "linear", false, "run the linear filter, and add its unnormalised state")
	cmd.Flags().StringVar(&out, "out", "", "write the CSV to this `file`")
	return cmd
}
