package main

import (
	"errors"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/offline"
	"github.com/qconsole/qconsole/cmd/qconsole/internal/progress"
	"github.com/qconsole/qconsole/internal/output"
)

type fitFlags struct {
	model   experimentFlags
	reading recordFlags
	vary    []string
	out     string
	asJSON  bool
}

func newFitCommand() *cobra.Command {
	var f fitFlags
	cmd := &cobra.Command{
		Use:   "fit EXP FILE --vary KEY,…",
		Short: "Fit the model to a record by maximum likelihood",
		Long: `Fit the model to a record by maximum likelihood, starting from the experiment's
values. The keys may be params.*, detector.efficiency, detector.phase,
detector.dark_rate, model.T1 and model.T2.`,
		Example: `  qconsole fit demo run.qrec --vary params.g,model.T1
  qconsole fit lab.toml shots.npy --shots --scale auto --vary detector.efficiency --json`,
		Args:              arguments(2, 2),
		ValidArgsFunction: completeExperiment,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(f.vary) == 0 {
				return usageError(cmd, errors.New("name the keys to fit, as in --vary params.g,detector.efficiency"))
			}
			return output.Write(f.out, cmd.OutOrStdout(), []string{args[0], findRecording(args[1])}, func(w io.Writer) error {
				return f.run(cmd, w, args[0], args[1])
			})
		},
	}
	f.model.addSet(cmd)
	f.reading.add(cmd)
	cmd.Flags().StringSliceVar(&f.vary, "vary", nil, "the dotted `keys` to fit, separated by commas")
	cmd.Flags().BoolVar(&f.asJSON, "json", false, "print one JSON object")
	cmd.Flags().StringVar(&f.out, "out", "", "write to this `file`")
	return cmd
}

func (f *fitFlags) run(cmd *cobra.Command, w io.Writer, presetOrPath, path string) error {
	e, err := f.model.load(cmd, presetOrPath)
	if err != nil {
		return err
	}
	record, err := f.reading.open(cmd, path, e)
	if err != nil {
		return err
	}
	defer record.Close()
	for i, key := range f.vary {
		f.vary[i] = strings.TrimSpace(key)
	}
	bar := progress.New(cmd.ErrOrStderr())
	fitted, err := offline.Fit(cmd.Context(), e, record, f.vary, bar.Set)
	bar.Clear()
	if err != nil {
		return err
	}
	if fitted.LeftOut > 0 {
		say(cmd, "warning: these keys cannot explain the samples that the run rejected, so all %d are left out: "+
			"vary detector.dark_rate or model.T1 as well", fitted.LeftOut)
	}
	for _, key := range fitted.Keys {
		if estimate := fitted.Estimates[key]; !estimate.Determined {
			say(cmd, "warning: the data cannot determine %s: %s", key, estimate.Note)
		} else if estimate.Note != "" {
			say(cmd, "%s: %s", key, estimate.Note)
		}
	}
	if f.asJSON {
		return writeJSON(w, fitted)
	}
	return fitted.Print(w)
}
