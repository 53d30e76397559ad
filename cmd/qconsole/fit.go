package main

import (
	"cmp"
	"errors"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/offline"
	"github.com/qconsole/qconsole/cmd/qconsole/internal/progress"
	"github.com/qconsole/qconsole/internal/output"
)

type fitFlags struct {
	model     experimentFlags
	reading   recordFlags
	readouts  readoutFlags
	vary      []string
	out, save string
	asJSON    bool
}

func newFitCommand() *cobra.Command {
	var f fitFlags
	cmd := &cobra.Command{
		Use:   "fit EXP FILE --vary KEY,…",
		Short: "Fit the model and the calibration to a record by maximum likelihood",
		Long: `Fit the model to a record by maximum likelihood, starting from the experiment's
values, and say whether the result fits. The keys may be params.*, model.T1 and
model.T2; efficiency, phase, dark_rate and bandwidth, under detector or
channel.NAME; and the offset and scale of raw readings.`,
		Example: `  qconsole fit demo run.qrec --vary params.g,model.T1
  qconsole fit lab.toml shots.npy --shots --scale auto --vary detector.efficiency --json
  qconsole fit lab.toml counts.npy --shots --vary offset,scale,bandwidth,params.w --save fitted.toml`,
		Args:              arguments(2, 2),
		ValidArgsFunction: completeExperiment,
		RunE:              func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0], args[1]) },
	}
	f.model.addSet(cmd)
	f.reading.add(cmd)
	f.readouts.add(cmd)
	flags := cmd.Flags()
	flags.StringSliceVar(&f.vary, "vary", nil, "the dotted `keys` to fit, separated by commas")
	flags.BoolVar(&f.asJSON, "json", false, "print one JSON object")
	flags.StringVar(&f.out, "out", "", "write to this `file`")
	flags.StringVar(&f.save, "save", "", "write the fitted experiment to this `file`")
	return cmd
}

func (f *fitFlags) check() error {
	switch {
	case len(f.vary) == 0:
		return errors.New("name the keys to fit, as in --vary params.g,detector.efficiency")
	case f.save == "-" || f.save != "" && filepath.Clean(f.save) == filepath.Clean(f.out):
		return errors.New("--save needs a file of its own, such as fitted.toml")
	}
	return f.readouts.check(false)
}

func (f *fitFlags) run(cmd *cobra.Command, presetOrPath, path string) error {
	if err := f.check(); err != nil {
		return usageError(cmd, err)
	}
	// Both files are opened first, so that no fit is lost for want of a place to go.
	// A failure to save still leaves the report.
	inputs := []string{presetOrPath, findRecording(path)}
	var saveErr error
	err := output.Write(f.out, cmd.OutOrStdout(), inputs, func(w io.Writer) error {
		var fitted *offline.Fitted
		saveErr = output.Write(f.save, io.Discard, inputs, func(saved io.Writer) (err error) {
			if fitted, err = f.fit(cmd, presetOrPath, path); err != nil || f.save == "" {
				return err
			}
			return fitted.Save(saved)
		})
		switch {
		case fitted == nil:
			return saveErr
		case f.asJSON:
			return writeJSON(w, fitted)
		}
		return fitted.Print(w)
	})
	return cmp.Or(err, saveErr)
}

func (f *fitFlags) fit(cmd *cobra.Command, presetOrPath, path string) (*offline.Fitted, error) {
	e, err := f.model.load(cmd, presetOrPath)
	if err != nil {
		return nil, err
	}
	for i, key := range f.vary {
		f.vary[i] = strings.TrimSpace(key)
	}
	if strings.Contains(strings.ToLower(f.reading.Scale), "auto") && offline.NeedsScale(f.vary) {
		say(cmd, "--scale auto depends on the bandwidth, so the scale is fitted too")
		f.vary = append(f.vary, "scale")
	}
	f.reading.Raw, f.reading.Labels = offline.NeedsRaw(f.vary), f.readouts.Labels(e)
	record, err := f.reading.open(cmd, path, e)
	if err != nil {
		return nil, err
	}
	defer record.Close()
	bar := progress.New(cmd.ErrOrStderr())
	fitted, err := offline.Fit(cmd.Context(), e, record, f.vary, f.readouts.Readouts, bar.Set)
	bar.Clear()
	if err != nil {
		return nil, err
	}
	for _, note := range fitted.Notes {
		say(cmd, "%s", note)
	}
	return fitted, nil
}
