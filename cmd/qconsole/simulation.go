package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/bundled"
	"github.com/qconsole/qconsole/cmd/qconsole/internal/montecarlo"
	"github.com/qconsole/qconsole/engine/ensemble"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/figure"
	"github.com/qconsole/qconsole/internal/output"
	"github.com/qconsole/qconsole/tui"
)

const (
	maxWorkers = 1024
	// maxPaths keeps the number of every path exact in JSON.
	maxPaths = 1 << 50
)

// simulationFlags are shared by the commands that run ensembles. Each adds those that apply.
type simulationFlags struct {
	experimentFlags
	controllers             []string
	paths, steps, firstPath int64
	seed                    uint64
	workers                 int
	timeout                 time.Duration
	asJSON, ascii           bool
}

// addSimulation adds --set, --paths, --steps, --seed, --workers, --timeout and --json.
func (f *simulationFlags) addSimulation(cmd *cobra.Command) {
	f.addSet(cmd)
	flags := cmd.Flags()
	flags.Int64Var(&f.paths, "paths", 1000, "simulate `N` paths")
	flags.Int64Var(&f.steps, "steps", 0, "`N` steps in each path (default: cost.steps, else 900)")
	flags.Uint64Var(&f.seed, "seed", 0, "seed `N` of the random numbers (default: a new one)")
	flags.IntVar(&f.workers, "workers", 0, "simulate on `N` threads (default: one for each processor)")
	flags.DurationVar(&f.timeout, "timeout", 10*time.Second,
		"how long a controller may take over one step of a block of paths")
	flags.BoolVar(&f.asJSON, "json", false, "print the results as one JSON object")
}

func (f *simulationFlags) addControllers(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&f.controllers, "controller", nil,
		"use another controller, by `name` or path, or \"off\"; repeat it to compare several")
}

func (f *simulationFlags) addFirstPath(cmd *cobra.Command) {
	cmd.Flags().Int64Var(&f.firstPath, "first-path", 0, "start at path `N` of the seed, to split the work among computers")
}

func (f *simulationFlags) addASCII(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.ascii, "ascii", false, "draw the chart with ASCII alone, for fonts without braille")
}

// checkSimulation checks the shared flags, and that --out leaves room for --json.
func (f *simulationFlags) checkSimulation(cmd *cobra.Command, out string) error {
	switch {
	case f.paths < 1:
		return errors.New("--paths must be at least 1")
	case f.firstPath < 0:
		return errors.New("--first-path must be at least 0")
	case f.paths > maxPaths-f.firstPath:
		return fmt.Errorf("a seed has only %d paths: ask for fewer, or use another seed", int64(maxPaths))
	case f.steps < 1 && cmd.Flags().Changed("steps"):
		return errors.New("--steps must be at least 1")
	case f.workers < 0 || f.workers > maxWorkers:
		return fmt.Errorf("--workers must be from 1 to %d, or 0 for one on each processor", maxWorkers)
	case f.timeout <= 0:
		return errors.New("--timeout must be a positive time, such as 30s")
	case slices.Contains(f.controllers, ""):
		return errors.New(`--controller is empty: give a name, a path or "off"`)
	case f.asJSON && out == "-":
		return errors.New("--json and --out - both want standard output: give --out a file")
	}
	return montecarlo.CheckDistinct(f.controllers, f.sets)
}

// study loads the experiment under each controller.
func (f *simulationFlags) study(cmd *cobra.Command, presetOrPath string) (s montecarlo.Study, err error) {
	var parameters []string
	if len(f.controllers) == 1 {
		f.controller = f.controllers[0]
	} else if len(f.controllers) > 1 {
		f.sets, parameters = montecarlo.SplitOverrides(presetOrPath, f.sets)
	}
	e, err := f.load(cmd, presetOrPath)
	if err != nil {
		return s, err
	}
	s = montecarlo.Study{
		Config: ensemble.Config{
			Experiment: e, Paths: f.paths, Steps: f.steps, Seed: seedOf(cmd, f.seed), First: f.firstPath, Workers: f.workers,
		},
		Variants: []*experiment.Experiment{e}, Host: bundled.Host(), Timeout: f.timeout,
	}
	if len(f.controllers) > 1 {
		s.Variants, err = montecarlo.Variants(cmd.Context(), s.Host, e, f.controllers, parameters)
	}
	return s, err
}

// computeThenWrite does some long work, and then writes a file if one is named. It
// opens the file first, so that a bad name does not waste the work.
func computeThenWrite(cmd *cobra.Command, path string, inputs []string, compute func() error, write func(io.Writer) error) error {
	if path == "" {
		return compute()
	}
	return output.Write(path, cmd.OutOrStdout(), inputs, func(w io.Writer) error {
		if err := compute(); err != nil {
			return err
		}
		return write(w)
	})
}

// findings are what a simulation has to tell.
type findings interface {
	Notes() []string
	Summary() any
	WriteTable(io.Writer) error
}

// print shows the findings as JSON, or as a table below any sketch. The table gives
// way to --out if that is standard output.
func (f *simulationFlags) print(cmd *cobra.Command, found findings, out string, sketch func() figure.Figure) error {
	for _, note := range found.Notes() {
		say(cmd, "%s", note)
	}
	stdout := cmd.OutOrStdout()
	switch {
	case f.asJSON:
		return writeJSON(stdout, found.Summary())
	case out == "-":
		return found.WriteTable(cmd.ErrOrStderr())
	case sketch != nil && tui.IsTerminal(stdout):
		if err := tui.Plot(stdout, sketch(), f.ascii); err != nil {
			return err
		}
	}
	return found.WriteTable(stdout)
}
