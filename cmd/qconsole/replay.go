package main

import (
	"errors"
	"reflect"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/progress"
	"github.com/qconsole/qconsole/cmd/qconsole/internal/replay"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/recordings"
)

type replayFlags struct {
	benchFlags
	screen     screenFlags
	experiment string
	reading    recordFlags
}

func newReplayCommand() *cobra.Command {
	var flags replayFlags
	cmd := &cobra.Command{
		Use:   "replay [FILE]",
		Short: "Play a recording or a lab file back, or browse the recordings",
		Long: `replay shows a recording on the console's screen. --set overlays the filter under
another model, and --controller what another law would have asked for.

With --experiment, FILE is a lab file, read as by qconsole filter, and --set
changes that experiment.`,
		Example: `  qconsole replay
  qconsole replay run.qrec
  qconsole replay run.qrec --set detector.efficiency=0.5
  qconsole replay run.qrec --controller dp
  qconsole replay scope.csv --experiment lab.toml --scale auto`,
		Args:              arguments(0, 1),
		ValidArgsFunction: completeRecording,
		RunE: func(cmd *cobra.Command, args []string) error {
			switch {
			case flags.experiment == "" && !reflect.ValueOf(flags.reading).IsZero():
				return usageError(cmd, errors.New("the flags for reading a lab file need its model too: add --experiment EXP"))
			case len(args) == 0 && (len(flags.whatIf()) > 0 || flags.experiment != ""):
				return usageError(cmd, errors.New("--set, --controller and --experiment apply to one file: name it"))
			case len(args) == 0:
				return flags.screen.show(cmd, nil, library())
			}
			tape, err := flags.open(cmd, args[0])
			if err != nil {
				return err
			}
			defer tape.Close()
			if err := flags.overlay(cmd, tape); err != nil {
				return err
			}
			return flags.screen.show(cmd, tape, library())
		},
	}
	flags.add(cmd, "overlay what this controller, by `name` or path, would have asked for",
		"overlay the filter, or the controller, with a `key=value` of the experiment changed (repeatable)")
	cmd.Flags().StringVar(&flags.experiment, "experiment", "", "read FILE as a lab file, and filter it with this `preset or file`")
	flags.reading.add(cmd)
	flags.screen.add(cmd)
	return cmd
}

func (f *replayFlags) open(cmd *cobra.Command, name string) (*replay.Tape, error) {
	if f.experiment == "" {
		tape, err := replay.Open(findRecording(name))
		if errors.Is(err, recordings.ErrForeign) {
			err = fault.Inputf("%s is not a qconsole recording: to replay a lab file, add --experiment EXP", name)
		}
		return tape, err
	}
	e, err := f.load(cmd, f.experiment)
	if err != nil {
		return nil, err
	}
	record, err := f.reading.open(cmd, name, e)
	if err != nil {
		return nil, err
	}
	defer record.Close()
	return replay.OpenRecord(name, record, e)
}

// whatIf returns the settings to overlay. For a lab file, those of the model
// have gone into the experiment itself.
func (f *replayFlags) whatIf() []string {
	settings := slices.DeleteFunc(slices.Clone(f.sets), func(set string) bool {
		return f.experiment != "" && !strings.HasPrefix(set, "controller.")
	})
	if f.controller != "" {
		settings = append(settings, setting("controller.name", f.controller))
	}
	return settings
}

func (f *replayFlags) overlay(cmd *cobra.Command, tape *replay.Tape) error {
	bar := progress.New(cmd.ErrOrStderr())
	defer bar.Clear()
	bench, err := f.bench(cmd, bar)
	if err != nil || len(f.whatIf()) == 0 {
		return err
	}
	return tape.WhatIf(cmd.Context(), f.whatIf(), bench)
}
