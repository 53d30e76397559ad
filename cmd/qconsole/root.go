package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/internal/fault"
)

func newRootCommand() *cobra.Command {
	// With no command named, qconsole is qconsole run.
	root := newRunCommand()
	root.Use = "qconsole [EXP]"
	root.Short = "A lab console for quantum filtering and feedback"
	root.Long = `qconsole measures a two-level atom, simulated or real, filters the record into
the atom's state, and feeds back through a controller plugin. With no command it
opens the console on EXP: a preset or an experiment file, by default "demo".`
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetFlagErrorFunc(usageError)
	root.AddCommand(
		newRunCommand(),

		newEnsembleCommand(),
		newExportCommand(),
		newPluginCommand(),
		newPresetCommand(),
	)
	return root
}

// usageError marks a mistake on the command line, and says where to find help.
func usageError(cmd *cobra.Command, err error) error {
	return fault.Inputf("%w; see `%s --help`", err, cmd.CommandPath())
}

// arguments checks that a command has from least to most arguments.
func arguments(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) < least:
			return usageError(cmd, fmt.Errorf("an argument is missing: the form is `%s`", cmd.UseLine()))
		case len(args) > most:
			return usageError(cmd, fmt.Errorf("unexpected argument %q: the form is `%s`", args[most], cmd.UseLine()))
		}
		return nil
	}
}
