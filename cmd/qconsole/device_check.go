package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/devices"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/text"
)

func newDeviceCheckCommand() *cobra.Command {
	var flags experimentFlags
	var samples int
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "check URL [EXP]",
		Short: "Identify an instrument, time its link and calibrate its inputs",
		Long: `Check identifies an instrument, times its link and calibrates its inputs. For the
calibration, block the signal and leave the local oscillator on.

With EXP it also checks that the two suit each other, and holds the experiment's
safe outputs. Without, it writes no output at all.`,
		Example: `  qconsole device check labjack://127.0.0.1:5020
  qconsole device check 'labjack://127.0.0.1:5020?in=AIN1&range=1' my-lab.toml --json`,
		Args: arguments(1, 2),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			var e *experiment.Experiment
			switch {
			case cmd.Flags().Changed("samples") && (samples < 2 || samples > 1e7):
				err = usageError(cmd, errors.New("--samples must be from 2 to 10000000"))
			case len(args) == 2:
				e, err = flags.load(cmd, args[1])
			case len(flags.sets) > 0:
				err = usageError(cmd, errors.New("--set changes an experiment: name one after the URL"))
			}
			if err != nil {
				return err
			}
			report, err := devices.Check(cmd.Context(), args[0], e, samples)
			if err != nil {
				return err
			}
			warnOfDevice(cmd, report, e)
			if asJSON {
				return writeJSON(cmd.OutOrStdout(), report)
			}
			printDeviceReport(cmd.OutOrStdout(), report, e)
			return nil
		},
	}
	flags.addSet(cmd)
	cmd.Flags().IntVar(&samples, "samples", 0, "read the input `N` times (default: for about two seconds)")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	return cmd
}

// pinLabel tells one of n inputs or outputs from the others.
func pinLabel(name string, i, n int) string {
	switch {
	case n == 1:
		return ""
	case name == "":
		return fmt.Sprintf("%d: ", i+1)
	}
	return name + ": "
}

func warnOfDevice(cmd *cobra.Command, r *devices.Report, e *experiment.Experiment) {
	for i, in := range r.Inputs {
		label := pinLabel(in.Name, i, len(r.Inputs))
		if in.AtRail > 0 {
			say(cmd, "warning: %s%d readings were at the end of the input's range: attenuate the signal or widen the range", label, in.AtRail)
		}
		switch {
		case in.Kind == "analog" && in.Calibration == nil:
			say(cmd, "warning: %sthe input never changed, so there is no noise to calibrate by: "+
				"check the cable, and the input named in the URL", label)
		case in.Kind == "counter" && in.Mean > 0.1:
			say(cmd, "warning: %sat %.2g counts a step, many steps will have more than the one that the filter takes: "+
				"shorten model.dt", label, in.Mean)
		case in.Kind == "outcome" && in.Samples < r.Samples*9/10:
			say(cmd, "warning: %sonly %d of %d steps gave an outcome: check its timing, and on an analog input its calibration",
				label, in.Samples, r.Samples)
		}
	}
	if e != nil && e.Unit == "" {
		say(cmd, "warning: the experiment has no model.unit, which a run on hardware needs; the input was read %.4g times a second", 1/r.Step)
	} else if e != nil && r.Rate < 1/r.Step {
		say(cmd, "warning: the experiment takes %.4g steps a second, which is more than the link can keep: lengthen model.dt", 1/r.Step)
	}
}

func printDeviceReport(w io.Writer, r *devices.Report, e *experiment.Experiment) {
	row := func(name, format string, args ...any) {
		fmt.Fprintf(w, "%-12s%s\n", name, text.Line(fmt.Sprintf(format, args...)))
	}
	duration := func(seconds float64) time.Duration {
		return time.Duration(seconds * float64(time.Second)).Round(time.Microsecond)
	}
	row("identity", "%s (%s)", r.Name, r.Detail)
	row("round trip", "%v median, %v at the 99th percentile; %d lost", duration(r.RoundTrip), duration(r.RoundTripP99), r.Lost)
	row("rate", "up to %.0f steps a second, leaving half of each to the controller", r.Rate)
	for k, out := range r.Outputs {
		state := "not written"
		if out.Safe != nil {
			state = fmt.Sprintf("held at the safe level, %.6g V", *out.Safe)
		}
		row("output", "%s%g to %g V; %s", pinLabel(out.Name, k, len(r.Outputs)), out.Range[0], out.Range[1], state)
	}
	units := map[string]string{"analog": "V", "counter": "counts a step", "outcome": "as an index"}
	for i, in := range r.Inputs {
		label, standardError := pinLabel(in.Name, i, len(r.Inputs)), in.Noise/math.Sqrt(float64(max(in.Samples, 1)))
		row("input", "%smean %.5g ± %.2g %s, noise %.4g, over %d steps of %v",
			label, in.Mean, standardError, units[in.Kind], in.Noise, in.Samples, duration(r.Step))
		if in.Coverage == nil {
			row("coverage", "%sa reading is one conversion, which may cover only part of a step", label)
		} else {
			row("coverage", "%sa reading covers %.0f %% of a step", label, 100**in.Coverage)
		}
	}
	printCalibration(w, r, e)
}

// printCalibration prints the lines to paste into an experiment.
func printCalibration(w io.Writer, r *devices.Report, e *experiment.Experiment) {
	calibrated := slices.ContainsFunc(r.Inputs, func(in devices.InputReport) bool { return in.Calibration != nil })
	counted := slices.ContainsFunc(r.Inputs, func(in devices.InputReport) bool { return in.Kind == "counter" })
	if e == nil && (calibrated || counted) {
		fmt.Fprint(w, "\n# This is for dt = 1/300 and unit = \"s\". Name an experiment to use its own step.")
	}
	var offsets, scales []float64
	for i, in := range r.Inputs {
		// A column that was not measured keeps the calibration that it has.
		column := experiment.Input{Table: "detector", Scale: 1}
		if e != nil {
			column = e.Inputs[i]
		} else if len(r.Inputs) > 1 {
			column.Table = fmt.Sprint("channel.input", i+1)
		}
		switch {
		case in.Calibration != nil:
			column.Offset, column.Scale = in.Calibration.InputOffset, in.Calibration.InputScale
		case in.Kind == "counter":
			fmt.Fprintf(w, "\n# If the light was blocked:\n[%s]\ndark_rate = %.4g\n", text.Line(column.Table), in.Mean/r.Dt)
		case in.Kind == "analog":
			fmt.Fprintf(w, "\n# %sThe input never changed, so it cannot be calibrated. Is the detector wired to it, and within its range?\n",
				text.Line(pinLabel(in.Name, i, len(r.Inputs))))
		}
		offsets, scales = append(offsets, column.Offset), append(scales, column.Scale)
	}
	if calibrated {
		fmt.Fprintf(w, "\n# If the signal was blocked, and the local oscillator on:\n[device]\ninput_offset = %s\ninput_scale = %s\n",
			numberOrList(offsets), numberOrList(scales))
	}
}

func numberOrList(values []float64) string {
	if len(values) == 1 {
		return fmt.Sprintf("%.6g", values[0])
	}
	return strings.ReplaceAll(fmt.Sprintf("%.6g", values), " ", ", ")
}
