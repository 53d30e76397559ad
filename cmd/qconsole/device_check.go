package main

import (
	"errors"
	"fmt"
	"io"
	"math"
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
		Short: "Identify an instrument, time its link and calibrate its input",
		Long: `Check identifies an instrument, times its link and calibrates its input. For the
calibration, block the signal and leave the local oscillator on.

With EXP it also checks that the two suit each other, and holds the experiment's
safe output. Without, it writes no output at all.`,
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

func warnOfDevice(cmd *cobra.Command, r *devices.Report, e *experiment.Experiment) {
	if r.AtRail > 0 {
		say(cmd, "warning: %d readings were at the end of the input's range: attenuate the signal or widen the range", r.AtRail)
	}
	if !r.Counter && r.Calibration == nil {
		say(cmd, "warning: the input never changed, so there is no noise to calibrate by: check the cable, and the input named in the URL")
	}
	if r.Counter && r.Mean > 0.1 {
		say(cmd, "warning: at %.2g counts a step, many steps will have more than the one that the filter takes: shorten model.dt", r.Mean)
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
	if r.Safe == nil {
		row("output", "%g to %g V; not written", r.Output[0], r.Output[1])
	} else {
		row("output", "%g to %g V; held at the safe level, %.6g V", r.Output[0], r.Output[1], *r.Safe)
	}
	unit, standardError := "V", r.Noise/math.Sqrt(float64(r.Samples))
	if r.Counter {
		unit = "counts a step"
	}
	row("input", "mean %.5g ± %.2g %s, noise %.4g, over %d steps of %v", r.Mean, standardError, unit, r.Noise, r.Samples, duration(r.Step))
	if r.Coverage == nil {
		row("coverage", "a reading is one conversion, which may cover only part of a step")
	} else {
		row("coverage", "a reading covers %.0f %% of a step", 100**r.Coverage)
	}

	if e == nil && (r.Counter || r.Calibration != nil) {
		fmt.Fprint(w, "\n# This is for dt = 1/300 and unit = \"s\". Name an experiment to use its own step.")
	}
	if c := r.Calibration; c != nil {
		fmt.Fprintf(w, "\n# If the signal was blocked, and the local oscillator on:\n[device]\ninput_offset = %.6g\ninput_scale = %.6g\n", c.InputOffset, c.InputScale)
	} else if r.Counter {
		fmt.Fprintf(w, "\n# If the light was blocked:\n[detector]\ndark_rate = %.4g\n", r.Mean/r.Dt)
	} else {
		fmt.Fprint(w, "\n# The input never changed, so it cannot be calibrated. Is the detector wired to it, and within its range?\n")
	}
}
