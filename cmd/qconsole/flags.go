package main

import (
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/text"
)

// experimentFlags are shared by the commands that take EXP.
type experimentFlags struct {
	sets       []string
	controller string
}

func (f *experimentFlags) addSet(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&f.sets, "set", nil,
		"change a `key=value` of the experiment, such as detector.efficiency=0.5 (repeatable)")
}

func (f *experimentFlags) addController(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.controller, "controller", "", "use another controller, by `name` or path, or \"off\"")
}

// load reads the experiment, applies the flags and prints its warnings.
func (f *experimentFlags) load(cmd *cobra.Command, presetOrPath string, overrides ...string) (*experiment.Experiment, error) {
	overrides = append(overrides, f.sets...)
	if f.controller != "" {
		overrides = append(overrides, setting("controller.name", f.controller))
	}
	e, err := experiment.Load(presetOrPath, overrides...)
	if err != nil {
		return nil, err
	}
	for _, warning := range e.Warnings {
		say(cmd, "warning: %s", warning)
	}
	return e, nil
}

// setting makes an override that keeps value a string, whatever it looks like.
func setting(key, value string) string { return key + "=" + strconv.Quote(value) }

// completeExperiment offers the presets, and leaves the shell to add files.
func completeExperiment(_ *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
	if len(args) > 0 {
		return nil, cobra.ShellCompDirectiveDefault
	}
	return experiment.Presets(), cobra.ShellCompDirectiveDefault
}

// seedOf returns the --seed that was given, or else a new one short enough to
// note down.
func seedOf(cmd *cobra.Command, given uint64) uint64 {
	if cmd.Flags().Changed("seed") {
		return given
	}
	return rand.Uint64N(1e9)
}

// say prints one line of message, as plain text, on standard error.
func say(cmd *cobra.Command, format string, args ...any) {
	fmt.Fprintln(cmd.ErrOrStderr(), text.Line(fmt.Sprintf(format, args...)))
}

// writeJSON prints one object on one line.
func writeJSON(w io.Writer, object any) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(object)
}
