package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/internal/progress"
	"github.com/qconsole/qconsole/internal/replay"
)

type replayFlags struct {
	benchFlags
	screen screenFlags
}

func newReplayCommand() *cobra.Command {
	var flags replayFlags
	cmd := &cobra.Command{
		Use:   "replay [FILE]",
		Short: "Play a recording back, or browse the recordings",
		Example: `  qconsole replay
  qconsole replay run.qrec
  qconsole replay run.qrec --set detector.efficiency=0.5
  qconsole replay run.qrec --controller dp`,
		Args:              arguments(0, 1),
		ValidArgsFunction: completeRecording,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				if len(flags.settings()) > 0 {
					return usageError(cmd, errors.New("--set and --controller overlay one recording: name its file"))
				}
				return flags.screen.show(cmd, nil, library())
			}
			tape, err := replay.Open(findRecording(args[0]))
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
	flags.screen.add(cmd)
	return cmd
}

func (f *replayFlags) settings() []string {
	if f.controller == "" {
		return f.sets
	}
	return append(f.sets, setting("controller.name", f.controller))
}

func (f *replayFlags) overlay(cmd *cobra.Command, tape *replay.Tape) error {
	bar := progress.New(cmd.ErrOrStderr())
	defer bar.Clear()
	bench, err := f.bench(cmd, bar)
	if err != nil || len(f.settings()) == 0 {
		return err
	}
	return tape.WhatIf(cmd.Context(), f.settings(), bench)
}
