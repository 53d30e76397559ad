package main

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/progress"
	"github.com/qconsole/qconsole/cmd/qconsole/internal/solve"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/optimal"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/output"
	"github.com/qconsole/qconsole/plugins/dp"
	"github.com/qconsole/qconsole/tui"
)

type solveFlags struct {
	experimentFlags
	screen          screenFlags
	at              []string
	out             string
	asJSON, noCache bool
}

func newSolveCommand() *cobra.Command {
	// Naming the controller drops the parameters that a file gives to another.
	f := solveFlags{experimentFlags: experimentFlags{controller: dp.Plugin().Name}}
	cmd := &cobra.Command{
		Use:   "solve EXP",
		Short: "Work out the optimal feedback law for an experiment's cost",
		Long: `Works out the feedback law that minimises the experiment's [cost], and draws it
with the cost that it achieves. This is the law that the dp controller follows,
and it takes that controller's parameters: grid, controls, horizon, discount,
risk, risk_form and tolerance. It is exact, and for one qubit in the paper's form:
any other system needs "qconsole train".`,
		Example: `  qconsole solve dp-energy
  qconsole solve demo --set controller.risk=0.5 --set controller.risk_form=realised --out policy.png
  qconsole solve dp-tilted --set controller.horizon=average --at 0,0,-1 --at 0.6,0,0.8
  qconsole solve dp-energy --set controller.grid=4096 --set controller.controls=255 --out table.csv`,
		Args:              arguments(1, 1),
		ValidArgsFunction: completeExperiment,
		RunE:              func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.addSet(cmd)
	f.screen.add(cmd)
	flags := cmd.Flags()
	flags.StringArrayVar(&f.at, "at", nil, "print the value and the control at the state `X,Y,Z`, as JSON (repeatable)")
	flags.StringVar(&f.out, "out", "",
		"write to this `file`: a figure as .png or .svg, or a look-up table as .csv, or - for that on standard output")
	flags.BoolVar(&f.asJSON, "json", false, "print one JSON object, for the initial state unless --at is given")
	flags.BoolVar(&f.noCache, "no-cache", false, "neither read nor write the cache of policies")
	return cmd
}

// states reads --at, whose components may be expressions, as in a file.
func (f *solveFlags) states(e *experiment.Experiment) (states []quantum.Bloch, err error) {
	for _, given := range f.at {
		var value any = given
		if parts := strings.Split(strings.Trim(given, "[] "), ","); len(parts) == 3 {
			value = []any{parts[0], parts[1], parts[2]}
		} else if len(parts) > 1 {
			return nil, fmt.Errorf("--at %s: give three components, as in --at 0.6,0,0.8", given)
		}
		state, err := experiment.State(value, e.Params)
		if err != nil {
			return nil, fmt.Errorf("--at %s: %w", given, err)
		}
		states = append(states, state)
	}
	if states == nil {
		states = append(states, e.Initial)
	}
	return states, nil
}

func (f *solveFlags) request(e *experiment.Experiment) (r optimal.Request, err error) {
	r.Experiment = e
	if !f.noCache {
		r.Cache = optimal.UserCache()
	}
	values, err := param.Resolve(dp.Plugin().Params, e.Controller.Params, e.Params)
	if err == nil {
		r.Settings, err = optimal.SettingsFrom(values)
	}
	if bad := new(param.Error); errors.As(err, &bad) {
		err = e.Blame("controller."+bad.Name, bad.Err)
	}
	return r, err
}

func (f *solveFlags) run(cmd *cobra.Command, presetOrPath string) error {
	f.asJSON = f.asJSON || f.at != nil
	if f.asJSON && f.out == "-" {
		return usageError(cmd, errors.New("the JSON and --out - both want standard output: give --out a file"))
	}
	format, err := output.Format(f.out, "csv", "png", "svg")
	if err != nil {
		return err
	}
	e, err := f.load(cmd, presetOrPath)
	if err != nil {
		return err
	}
	states, err := f.states(e)
	if err != nil {
		return usageError(cmd, err)
	}
	request, err := f.request(e)
	if err != nil {
		return err
	}
	if e.Control.Delay > 0 && e.Model != nil {
		say(cmd, "warning: the values leave out control.delay: `qconsole ensemble` measures the cost with it")
	}

	bar := progress.New(cmd.ErrOrStderr())
	defer bar.Clear()
	request.Progress = bar.Set
	var policy *optimal.Policy
	// The file is opened first, so that a bad name does not waste a solution.
	err = output.Write(f.out, cmd.OutOrStdout(), []string{presetOrPath}, func(w io.Writer) (err error) {
		policy, err = optimal.Solve(cmd.Context(), request)
		bar.Clear()
		switch {
		case err != nil || f.out == "":
			return err
		case format == "csv":
			return solve.WriteTable(w, policy)
		}
		return solve.Figure(e, policy).Write(w, format)
	})
	if err != nil {
		return err
	}
	points, wider, err := policy.Points(cmd.Context(), states...)
	if err != nil {
		return err
	}
	bar.Clear()
	for _, p := range append([]*optimal.Policy{policy}, wider...) {
		say(cmd, "solved on %s", p)
	}
	return f.print(cmd, e, policy, points)
}

func (f *solveFlags) print(cmd *cobra.Command, e *experiment.Experiment, policy *optimal.Policy, points []optimal.Point) error {
	if f.asJSON {
		return writeJSON(cmd.OutOrStdout(), struct {
			Points []optimal.Point `json:"points"`
			optimal.Summary
		}{points, policy.Summary()})
	}
	w, start := cmd.ErrOrStderr(), points[0]
	if f.out == "" {
		w = cmd.OutOrStdout()
		if err := tui.Plot(w, solve.Figure(e, policy), f.screen.ascii); err != nil {
			return err
		}
	}
	_, err := fmt.Fprintf(w, "from the initial state (%.4g, %.4g, %.4g): V = %.6g, u = %.6g\n",
		start.State.X, start.State.Y, start.State.Z, start.Value, start.U)
	return err
}
