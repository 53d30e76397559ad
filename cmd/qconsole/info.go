package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/offline"
	"github.com/qconsole/qconsole/internal/output"
)

func newInfoCommand() *cobra.Command {
	var reading recordFlags
	var out string
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "info FILE",
		Short: "Say what a recording or a lab file holds",
		Example: `  qconsole info run.qrec
  qconsole info scope.csv --column CH2 --json`,
		Args:              arguments(1, 1),
		ValidArgsFunction: completeRecording,
		RunE: func(cmd *cobra.Command, args []string) error {
			path := findRecording(args[0])
			contents, err := offline.Describe(cmd.Context(), path, reading.options(cmd))
			if err != nil {
				return err
			}
			return output.Write(out, cmd.OutOrStdout(), []string{path}, func(w io.Writer) error {
				if asJSON {
					return writeJSON(w, contents)
				}
				return contents.Print(w)
			})
		},
	}
	reading.addSignal(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	cmd.Flags().StringVar(&out, "out", "", "write to this `file`")
	return cmd
}
