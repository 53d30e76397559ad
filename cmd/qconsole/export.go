package main

import (
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/export"
	"github.com/qconsole/qconsole/internal/output"
	"github.com/qconsole/qconsole/recordings"
)

func newExportCommand() *cobra.Command {
	var out string
	var request export.Request
	cmd := &cobra.Command{
		Use:   "export FILE",
		Short: "Write a recording as CSV, NPZ, JSON, PNG or SVG",
		Example: `  qconsole export run.qrec > run.csv
  qconsole export run.qrec --out run.npz
  qconsole export run.qrec --from 3000 --to 6000 --out jump.svg`,
		Args:              arguments(1, 1),
		ValidArgsFunction: completeRecording,
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			request.Format, err = output.Format(out, export.Formats...)
			if err != nil {
				return err
			}
			if !cmd.Flags().Changed("to") {
				request.To = recordings.End
			}
			path := findRecording(args[0])
			recording, err := recordings.Open(path)
			if err != nil {
				return err
			}
			defer recording.Close()
			var report export.Report
			err = output.Write(out, cmd.OutOrStdout(), []string{path}, func(w io.Writer) (err error) {
				report, err = export.Write(cmd.Context(), w, recording, request)
				return err
			})
			for _, problem := range report.Problems {
				say(cmd, "warning: %s", problem)
			}
			if err == nil && report.Damaged {
				return errors.New("the recording is damaged; all the rest of it was exported")
			}
			return err
		},
	}
	cmd.Flags().StringVar(&out, "out", "", "write to this `file`: .csv, .npz, .json, .png or .svg (default: CSV on standard output)")
	cmd.Flags().Int64Var(&request.From, "from", 0, "start at this `step`; 0 is the initial state")
	cmd.Flags().Int64Var(&request.To, "to", 0, "end at this `step`, included (default: the last)")
	return cmd
}
