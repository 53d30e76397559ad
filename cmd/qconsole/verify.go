package main

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/bundled"
	"github.com/qconsole/qconsole/cmd/qconsole/internal/progress"
	"github.com/qconsole/qconsole/cmd/qconsole/internal/replay"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/recordings"
)

// verifyReport is what verify --json prints.
type verifyReport struct {
	OK       bool  `json:"ok"`
	Steps    int64 `json:"steps"`
	Finished bool  `json:"finished"`
	recordings.Verification
	Controller *replay.Comparison `json:"controller,omitempty"`
}

func newVerifyCommand() *cobra.Command {
	var flags benchFlags
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "verify FILE",
		Short: "Check a recording, and a controller against it",
		Long: `verify checks every checksum, runs the filter again over the recorded controls
and samples, and names the first step that differs. With --controller it also gives
that controller the recorded inputs and parameters, and compares its outputs.`,
		Example: `  qconsole verify run.qrec
  qconsole verify run.qrec --controller ./qconsole-mine`,
		Args:              arguments(1, 1),
		ValidArgsFunction: completeRecording,
		RunE: func(cmd *cobra.Command, args []string) error {
			v, err := verify(cmd, findRecording(args[0]), &flags)
			if err != nil {
				return err
			}
			if asJSON {
				return errors.Join(v.failure(), writeJSON(cmd.OutOrStdout(), v))
			}
			v.print(cmd.OutOrStdout())
			return v.failure()
		},
	}
	flags.add(cmd, "compare the outputs of this controller, by `name` or path, with the recorded ones",
		"change one of its parameters, as controller.`key=value` (repeatable)")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	return cmd
}

func verify(cmd *cobra.Command, path string, flags *benchFlags) (v verifyReport, err error) {
	bar := progress.New(cmd.ErrOrStderr())
	defer bar.Clear()
	bench, err := flags.bench(cmd, bar)
	if err != nil {
		return v, err
	}
	candidate, err := flags.candidate()
	if err != nil {
		return v, err
	}
	recording, err := recordings.Open(path)
	if err != nil {
		return v, err
	}
	defer recording.Close()
	v.Steps, v.Finished = recording.Length(), recording.Finished()
	v.Verification, err = recording.Verify(cmd.Context(), func(steps int64) { bar.Set(float64(steps)/float64(v.Steps), "filtering") })
	if err == nil && candidate != nil && v.Difference == nil {
		v.Controller = new(replay.Comparison)
		*v.Controller, err = replay.Compare(cmd.Context(), recording, *candidate, bench)
	}
	v.OK = v.failure() == nil
	return v, err
}

// candidate returns the controller to compare, if there is one.
func (f *benchFlags) candidate() (*replay.Candidate, error) {
	params := map[string]any{}
	for _, set := range f.sets {
		key, value, err := experiment.ParseSetting(set)
		name, isParam := strings.CutPrefix(key, "controller.")
		if err != nil || !isParam || f.controller == "" {
			return nil, fault.Inputf("--set %s: verify changes only the parameters of a --controller, as in --set controller.gain=2; to try another model, use qconsole replay --set", set)
		}
		params[name] = value
	}
	if f.controller == "" || f.controller == experiment.Off {
		return nil, nil
	}
	plugin, err := bundled.Host().Find(f.controller)
	return &replay.Candidate{Name: plugin.Name, NameOrPath: f.controller, Params: params}, err
}

// failure lists all that is wrong, the first difference first.
func (v *verifyReport) failure() error {
	var found []error
	if d := v.Difference; d != nil {
		found = append(found, fmt.Errorf("the filter first differs at step %d: %s", d.Step, d.Detail))
	}
	if c := v.Controller; c != nil && c.Difference != nil {
		found = append(found, fmt.Errorf("the controller first differs at step %d: %s", c.Difference.Step, c.Difference.Detail))
	}
	for _, gap := range v.Gaps {
		if gap.Damaged {
			found = append(found, &gap)
		}
	}
	for _, damage := range v.Damage {
		found = append(found, errors.New(damage))
	}
	return errors.Join(found...)
}

func (v *verifyReport) print(w io.Writer) {
	fmt.Fprintf(w, "the filter agrees at %d of %d steps\n", v.Checked, v.Steps)
	if v.Tolerance > 1e-6 {
		fmt.Fprintf(w, "the run used another integrator than this qconsole's, so that is only to within %g\n", v.Tolerance)
	}
	if c := v.Controller; c != nil {
		build := "another build than the recorded one"
		if c.SameBuild {
			build = "the recorded build"
		}
		fmt.Fprintf(w, "%s, %s, agrees at %d steps\n", text.Line(c.Name), build, c.Compared)
	}
	for _, gap := range v.Gaps {
		if !gap.Damaged {
			fmt.Fprintln(w, text.Line(gap.Error()))
		}
	}
	if !v.Finished {
		fmt.Fprintln(w, "the run is still going, or was killed")
	}
}
