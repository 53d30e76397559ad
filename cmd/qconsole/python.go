package main

import (
	"context"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/pipelaw"
	"github.com/qconsole/qconsole/cmd/qconsole/internal/progress"
	"github.com/qconsole/qconsole/engine/experiment"
)

// This file is what the Python package needs beyond the commands that users have.

// followCaller sees whether the Python package started this process. Progress then
// goes out as lines, and the work ends with standard input, so that it cannot
// outlive its caller. A command that reads that input sees the end for itself.
func followCaller(ctx context.Context) context.Context {
	const variable = "QCONSOLE_CALLER"
	how := os.Getenv(variable)
	_ = os.Unsetenv(variable) // plugins are not meant
	if how != "" {
		progress.AsLines()
	}
	if how != "waits" {
		return ctx
	}
	ctx, cancel := context.WithCancel(ctx)
	go func() {
		defer cancel()
		_, _ = io.Copy(io.Discard, os.Stdin)
	}()
	return ctx
}

func newPythonCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "python", Short: "Serve the Python package", Hidden: true}
	cmd.AddCommand(newDescribeCommand(), newEpisodesCommand())
	return cmd
}

func newDescribeCommand() *cobra.Command {
	var f experimentFlags
	cmd := &cobra.Command{
		Use: "describe EXP", Args: arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			e, err := f.load(cmd, args[0])
			if err != nil {
				return err
			}
			return writeJSON(cmd.OutOrStdout(), describe(e))
		},
	}
	f.addSet(cmd)
	return cmd
}

func describe(e *experiment.Experiment) map[string]any {
	var limits, ranges [][2]float64
	for _, o := range e.Outputs {
		limits = append(limits, [2]float64{o.Min, o.Max})
	}
	for _, o := range e.Observables {
		ranges = append(ranges, [2]float64{o.Min, o.Max})
	}
	return map[string]any{
		"toml": e.TOML(), "dt": e.System.Dt, "steps": e.Steps, "unit": e.Unit, "dims": e.Dims(), "inputs": e.InputNames(),
		"controls": e.OutputNames(), "limits": limits, "observables": e.ObservableNames(), "ranges": ranges,
	}
}

func newEpisodesCommand() *cobra.Command {
	var f simulationFlags
	cmd := &cobra.Command{
		Use: "episodes EXP", Args: arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := f.checkSimulation(cmd, ""); err != nil {
				return usageError(cmd, err)
			}
			study, err := f.study(cmd, args[0])
			if err != nil {
				return err
			}
			study.Steps = study.Length()
			return pipelaw.Episodes(cmd.Context(), study.Config, cmd.InOrStdin(), cmd.OutOrStdout())
		},
	}
	f.addSimulation(cmd)
	return cmd
}
