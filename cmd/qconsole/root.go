package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/text"
)

func newRootCommand() *cobra.Command {
	// With no command named, qconsole is qconsole run.
	root := newRunCommand()
	root.Use = "qconsole [EXP]"
	root.Short = "A lab console for quantum filtering and feedback"
	root.Long = `qconsole measures a quantum system, simulated or real, filters the record into
its state, and feeds back through a controller plugin. With no command it opens
the console on EXP: a preset or an experiment file, by default "demo".
"qconsole preset" lists the presets.`
	root.Version, root.Args, root.PersistentPreRun = version(), commandOrExperiment, exitIfStuck
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetFlagErrorFunc(flagError)
	addGroup(root, "Run an experiment:", newRunCommand(), newServeCommand())
	addGroup(root, "Look back at a run:", newReplayCommand(), newListCommand(), newExportCommand(), newVerifyCommand())
	addGroup(root, "Analyse a record:", newFilterCommand(), newFitCommand(), newValidateCommand(), newInfoCommand())
	addGroup(root, "Design a loop:",
		newMasterCommand(), newEnsembleCommand(), newSweepCommand(), newTuneCommand(), newSolveCommand(), newTrainCommand())
	addGroup(root, "Set up:", newPresetCommand(), newPluginCommand(), newDeviceCommand())
	root.AddCommand(newManCommand(), newPythonCommand())
	return root
}

// addGroup adds commands under a heading of the help.
func addGroup(root *cobra.Command, heading string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: heading, Title: heading})
	for _, c := range commands {
		c.GroupID = heading
		root.AddCommand(c)
	}
}

func commandOrExperiment(root *cobra.Command, args []string) error {
	return cmp.Or(unknownCommand(root, args, len(args) > 1), arguments(0, 1)(root, args))
}

// unknownCommand reports a mistyped command as one, and not as a missing file
// or as a mistake in the arguments that follow it.
func unknownCommand(root *cobra.Command, args []string, followed bool) error {
	if len(args) == 0 || slices.Contains(experiment.Presets(), args[0]) {
		return nil
	}
	if _, err := os.Stat(args[0]); err == nil {
		return nil
	}
	var commands []string
	for _, c := range root.Commands() {
		if !c.Hidden {
			commands = append(commands, c.Name())
		}
	}
	if _, near := text.Nearest(args[0], commands); near || followed && !strings.ContainsAny(args[0], `./\`) {
		return usageError(root, fmt.Errorf("unknown command %q: %s", args[0], text.Suggest(args[0], commands)))
	}
	return nil
}

// usageError marks a mistake on the command line, and says where to find help.
func usageError(cmd *cobra.Command, err error) error {
	return fault.Inputf("%w (see `%s --help`)", err, cmd.CommandPath())
}

// flagError says what a flag takes, in place of an error from strconv.
func flagError(cmd *cobra.Command, err error) error {
	if !cmd.HasParent() {
		if unknown := unknownCommand(cmd, cmd.Flags().Args(), errors.As(err, new(*pflag.NotExistError))); unknown != nil {
			return unknown
		}
	}
	if invalid := new(pflag.InvalidValueError); errors.As(err, &invalid) {
		flag := invalid.GetFlag()
		if form := flagForms[flag.Value.Type()]; form != "" {
			err = fmt.Errorf("--%s takes %s, not %q", flag.Name, form, invalid.GetValue())
		}
	}
	return usageError(cmd, err)
}

var flagForms = map[string]string{
	"int":      "a whole number in plain digits",
	"int64":    "a whole number in plain digits",
	"uint64":   "a whole number from 0, in plain digits",
	"float64":  "a plain number such as 2.5 or 1e-3",
	"duration": "a time with its unit, such as 2s or 50ms",
	"bool":     "true or false",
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
