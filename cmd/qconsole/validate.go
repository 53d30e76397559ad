package main

import (
	"cmp"
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/offline"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/output"
	"github.com/qconsole/qconsole/tui"
)

// readoutFlags are shared by validate and fit.
type readoutFlags struct{ offline.Readouts }

func (f *readoutFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.Basis, "basis", "",
		"the array or column, by `name`, with the observable that ended each shot, as its name or its number from 0; "+
			"or that observable, if it is always the same")
	flags.StringVar(&f.Outcome, "outcome", "", "the array or column, by `name`, with the eigenvalue that was found")
	flags.StringSliceVar(&f.OutcomeMap, "outcome-map", nil, "translate the outcomes to eigenvalues, by `pairs` such as 0=-1,1=1")
	flags.Var((*numberList)(&f.Error), "readout-error", "the `probability` of a wrong outcome; or a list, for each true one from the lowest")
}

func (f *readoutFlags) check(required bool) error {
	used := f.Basis != "" || f.Outcome != "" || f.OutcomeMap != nil || f.Error != nil
	if (used || required) && (f.Basis == "" || f.Outcome == "") {
		return errors.New("say what each shot's readout measured and found, with both --basis NAME and --outcome NAME")
	}
	return nil
}

type validateFlags struct {
	model         experimentFlags
	reading       recordFlags
	readouts      readoutFlags
	out           string
	asJSON, ascii bool
}

func newValidateCommand() *cobra.Command {
	var f validateFlags
	cmd := &cobra.Command{
		Use:   "validate EXP FILE --basis NAME --outcome NAME",
		Short: "Test the filter's predictions against each shot's final measurement",
		Long: `Filter shots that each end in a projective measurement, and compare what the
filter predicts with what was found. It exits 1 if they disagree, as a right model
does 1 time in 100.`,
		Example: `  qconsole validate lab.toml shots.npz --shots --basis axis --outcome result
  qconsole validate lab.toml shots.h5 --shots --basis z --outcome bit --outcome-map 0=-1,1=1 --readout-error 0.02`,
		Args:              arguments(2, 2),
		ValidArgsFunction: completeExperiment,
		RunE:              func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0], args[1]) },
	}
	f.model.addSet(cmd)
	f.reading.add(cmd)
	f.readouts.add(cmd)
	flags := cmd.Flags()
	flags.BoolVar(&f.asJSON, "json", false, "print one JSON object")
	flags.StringVar(&f.out, "out", "", "draw the chart into this .png or .svg `file`")
	flags.BoolVar(&f.ascii, "ascii", false, "draw with ASCII characters only")
	return cmd
}

func (f *validateFlags) run(cmd *cobra.Command, presetOrPath, path string) error {
	if err := f.readouts.check(true); err != nil {
		return usageError(cmd, err)
	}
	format, err := output.Format(f.out, "png", "svg")
	if err != nil || f.out == "-" {
		return fault.Inputf("--out %s: name a file that ends in .png or .svg", f.out)
	}
	e, err := f.model.load(cmd, presetOrPath)
	if err != nil {
		return err
	}
	f.reading.Labels = f.readouts.Labels(e)
	record, err := f.reading.open(cmd, path, e)
	if err != nil {
		return err
	}
	defer record.Close()
	v, err := offline.Validate(cmd.Context(), e, record, f.readouts.Readouts)
	if err != nil {
		return err
	}
	for _, note := range v.Notes {
		say(cmd, "%s", note)
	}
	if err := f.report(cmd.OutOrStdout(), v); err != nil {
		return err
	}
	if f.out != "" {
		err = output.Write(f.out, nil, []string{presetOrPath, path}, func(w io.Writer) error { return v.Figure().Write(w, format) })
	}
	return cmp.Or(err, v.Failure())
}

func (f *validateFlags) report(w io.Writer, v *offline.Validated) error {
	if f.asJSON {
		return writeJSON(w, v)
	}
	if f.out == "" {
		if err := tui.Plot(w, v.Figure(), f.ascii); err != nil {
			return err
		}
	}
	return v.Print(w)
}
