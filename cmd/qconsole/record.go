package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/recordings/labfile"
)

// recordFlags are shared by the commands that read a lab file.
type recordFlags struct{ labfile.Options }

// add adds all the flags that turn a file into the steps of an experiment.
func (f *recordFlags) add(cmd *cobra.Command) {
	f.addSignal(cmd)
	f.addControl(cmd)
	flags := cmd.Flags()
	flags.Var((*numberList)(&f.Offsets), "offset", "subtract this `number` from each reading; or a list, one for each column")
	flags.StringVar(&f.Scale, "scale", "",
		"then multiply by a `number`; or \"current\" if readings are dy/dt; or \"auto\" to give the noise variance dt; "+
			"or \"device\" for the calibration in [device]; or a list, one for each column")
}

// addSignal adds the flags that find the readings in a file.
func (f *recordFlags) addSignal(cmd *cobra.Command) {
	f.addLayout(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.Column, "column", "",
		"the signal's column, by `name` or number from 1; or several, as out_i=CH1,out_q=CH2 "+
			"(default: by the experiment's names, else in order)")
	flags.BoolVar(&f.Timestamps, "timestamps", false, "the file lists the times at which photons arrived")
	flags.Float64Var(&f.Duration, "duration", 0, "with --timestamps, how long the record lasts, in model `time`")
	flags.StringVar(&f.Channel, "channel", "",
		"with --timestamps, the time tagger's `channel`; or one for each counter, as left=1,right=2")
	flags.BoolVar(&f.BlankShots, "blank-shots", false, "with --timestamps and --shots, a blank line is a shot with no photon")
	flags.IntVar(&f.Interleaved, "interleaved", 0, "this `many` channels take turns, as in I, Q, I, Q")
	flags.StringVar(&f.Quadrature, "quadrature", "",
		"the `angle` at which an analog detector takes I and Q, such as pi/4 or 30deg; or \"auto\"")
	flags.StringVar(&f.Missing, "missing", "",
		"the `value` that marks a lost sample; or \"none\" to take marks such as -9999 for readings")
	flags.BoolVar(&f.Shots, "shots", false, "each row is one repetition, starting from the initial state")
	flags.StringVar(&f.Interval, "interval", "", "the `time` between samples, such as 2us, whatever the file says")
	flags.StringVar(&f.TimeUnit, "time-unit", "", "the `unit` of the file's times: s, ms, us, ns, ps or model")
}

func (f *recordFlags) addControl(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.ControlColumn, "control-column", "",
		"the control's column, by `name` or number from 1; or several, as ux=3,uy=4; or \"none\" (default u)")
}

// addLayout adds the flags that settle how an ambiguous file is laid out.
func (f *recordFlags) addLayout(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.Separator, "separator", "", "the `mark` between cells: comma, semicolon, tab, space or bar")
	flags.StringVar(&f.Decimal, "decimal", "", "the decimal `mark`: point or comma")
	flags.IntVar(&f.Skip, "skip", 0, "ignore this many `lines` at the top")
	flags.StringVar(&f.Array, "array", "",
		"the `path` of an array in an NPZ, HDF5 or MAT file; or several, as I,Q; or their group (default: the largest)")
	flags.StringVar(&f.Axes, "axes", "",
		"the array's `axes` in order, each shot, time, channel or an index from 0 to pick, as in 3,channel,shot,time")
}

// options makes the reader report its choices, such as the column, on standard error.
func (f *recordFlags) options(cmd *cobra.Command) labfile.Options {
	o := f.Options
	o.Note = func(note string) { say(cmd, "%s", note) }
	return o
}

// open opens a file, or standard input for "-", as a record of an experiment.
func (f *recordFlags) open(cmd *cobra.Command, path string, e *experiment.Experiment) (*labfile.Record, error) {
	return labfile.Open(cmd.Context(), findRecording(path), e, f.options(cmd))
}

// numberList is a flag that takes one number, or several with commas between them.
type numberList []float64

func (l *numberList) Type() string { return "numbers" }

func (l *numberList) String() string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint([]float64(*l)), "[]"), " ", ",")
}

func (l *numberList) Set(list string) error {
	*l = nil
	for item := range strings.SplitSeq(list, ",") {
		v, err := strconv.ParseFloat(strings.TrimSpace(item), 64)
		if err != nil {
			return errors.New("give a number with a decimal point, or one for each column, as in 0.5,-2")
		}
		*l = append(*l, v)
	}
	return nil
}
