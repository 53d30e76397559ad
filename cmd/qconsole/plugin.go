package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/bundled"
	"github.com/qconsole/qconsole/cmd/qconsole/internal/plugincheck"
	"github.com/qconsole/qconsole/cmd/qconsole/internal/progress"
	"github.com/qconsole/qconsole/cmd/qconsole/internal/scaffold"
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/internal/xdg"
	"github.com/qconsole/qconsole/plugins/host"
)

func newPluginCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "plugin",
		Short: "List, start and test controller plugins",
		Example: `  qconsole plugin list
  qconsole plugin new mine --lang python
  qconsole plugin check ./mine`,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return cmd.Help()
			}
			return usageError(cmd, fmt.Errorf("unknown command %q: %s", args[0], text.Suggest(args[0], []string{"list", "new", "check"})))
		},
	}
	cmd.AddCommand(newPluginListCommand(), newPluginNewCommand(), newPluginCheckCommand())
	return cmd
}

// listedPlugin is a plugin as `plugin list` shows it.
type listedPlugin struct {
	host.Plugin
	Summary string          `json:"summary"`
	Params  []param.Param   `json:"params"`
	Takes   string          `json:"takes,omitempty"` // which systems, in words
	Shapes  []quantum.Shape `json:"shapes,omitempty"`
	Error   string          `json:"error,omitempty"`
	Log     []string        `json:"log,omitempty"`
}

func newPluginListCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List the controllers with their parameters, and say why any does not load",
		Example: `  qconsole plugin list
  QCONSOLE_PLUGIN_PATH=$PWD qconsole plugin list --json`,
		Args: arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			var plugins []listedPlugin
			for _, entry := range bundled.Host().Catalogue(cmd.Context()) {
				plugins = append(plugins, newListedPlugin(entry))
			}
			if err := cmd.Context().Err(); err != nil {
				return err
			}
			if asJSON {
				return writeJSON(cmd.OutOrStdout(), map[string]any{"plugins": plugins, "folders": host.Folders()})
			}
			for _, p := range plugins {
				if err := p.print(cmd.OutOrStdout()); err != nil {
					return err
				}
			}
			say(cmd, "To add one, put an executable named %s in %s.", host.FileName("NAME"), strings.Join(host.Folders(), " or "))
			return nil
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	return cmd
}

func newListedPlugin(entry host.Entry) listedPlugin {
	params := append([]param.Param{}, entry.Description.Params...) // never null in JSON
	p := listedPlugin{Plugin: entry.Plugin, Summary: entry.Description.Summary, Params: params}
	if entry.Err != nil {
		p.Error = entry.Err.Error()
	} else {
		p.Takes, p.Shapes = entry.Description.Systems(), entry.Description.Shapes
	}
	if launch := new(engine.LaunchError); errors.As(entry.Err, &launch) {
		p.Log = launch.Log
	}
	return p
}

func (p listedPlugin) print(w io.Writer) error {
	place, about := p.Path, p.Summary
	if p.Bundled {
		place = "bundled"
	}
	if p.Error != "" {
		about = "does not load: " + p.Error
	}
	fmt.Fprintf(w, "%s (%s)\n  %s\n", text.Line(p.Name), text.Line(place), text.Line(about))
	if p.Takes != "" {
		fmt.Fprintf(w, "  Takes %s.\n", p.Takes)
	}
	printPluginLog(w, p.Log)
	for _, declared := range p.Params {
		fmt.Fprintf(w, "    %s = %s  (%s)\n        %s\n",
			declared.Name, text.Line(param.Format(declared.Default)), declared.Accepts(), declared.Doc)
	}
	_, err := fmt.Fprintln(w)
	return err
}

func printPluginLog(w io.Writer, log []string) {
	for _, line := range log {
		fmt.Fprintln(w, "  │", line)
	}
}

func newPluginNewCommand() *cobra.Command {
	var lang string
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "new NAME",
		Short: "Write a working controller into the folder NAME",
		Example: `  qconsole plugin new mine
  qconsole plugin new mine --lang python`,
		Args: arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			made, err := scaffold.Write(args[0], strings.ToLower(lang), append(bundled.Host().Bundled, experiment.Off))
			switch {
			case err != nil:
				return err
			case asJSON:
				return writeJSON(cmd.OutOrStdout(), made)
			}
			_, err = io.WriteString(cmd.ErrOrStderr(), text.Lines(made.Guide(xdg.Plugins())))
			return err
		},
	}
	cmd.Flags().StringVar(&lang, "lang", "go", "the `language`: "+strings.Join(scaffold.Languages, " or "))
	cmd.Flags().BoolVar(&asJSON, "json", false, "print what was written as one JSON object")
	return cmd
}

func newPluginCheckCommand() *cobra.Command {
	var flags experimentFlags
	var timeout time.Duration
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "check PATH|NAME [EXP]",
		Short: "Test a plugin's handshake, parameters, fresh state, bounds and latency",
		Long: `Test a plugin's handshake, parameters, fresh state, bounds and latency on the
simulated plant of EXP, by default "demo". A law for any system needs an EXP
of the kind that it is for. It never opens a device, and exits with 1 if a
check fails.`,
		Example: `  qconsole plugin check ./mine
  qconsole plugin check lyapunov my-lab.toml --set controller.law=descent --json`,
		Args: arguments(1, 2),
		RunE: func(cmd *cobra.Command, args []string) error {
			if timeout <= 0 {
				return usageError(cmd, errors.New("--timeout must be a positive time, such as 2s"))
			}
			flags.controller = cmp.Or(args[0], experiment.Off)
			e, err := flags.load(cmd, cmp.Or(append(args[1:], "demo")...))
			if err != nil {
				return err
			}
			bar := progress.New(cmd.ErrOrStderr())
			checker := plugincheck.Checker{Host: bundled.Host(), Experiment: e, Timeout: timeout, Progress: bar.Set}
			report, err := checker.Check(cmd.Context())
			bar.Clear()
			if err != nil {
				return err
			}
			if err := printPluginReport(cmd.OutOrStdout(), report, asJSON); err != nil || report.OK {
				return err
			}
			return fmt.Errorf("%s failed its check", report.Name)
		},
	}
	flags.addSet(cmd)
	cmd.Flags().DurationVar(&timeout, "timeout", time.Second, "how long the plugin may take over one answer")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	return cmd
}

func printPluginReport(w io.Writer, report plugincheck.Report, asJSON bool) error {
	if asJSON {
		return writeJSON(w, report)
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, check := range report.Checks {
		verdict := "ok"
		if !check.OK {
			verdict = "FAILED"
		}
		fmt.Fprintf(table, "%s\t%s\t%s\n", verdict, check.Name, text.Line(check.Detail))
	}
	err := table.Flush()
	printPluginLog(w, report.Log)
	return err
}
