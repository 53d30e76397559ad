// Package plugincheck tests a controller plugin, in any language, for what the
// console relies on.
package plugincheck

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/plugins/host"
)

// Checker tests the controller that an experiment names, on its simulated
// plant. It never opens the experiment's device.
type Checker struct {
	Host       host.Host
	Experiment *experiment.Experiment
	Timeout    time.Duration // for each answer
	Progress   func(fraction float64, doing string)
}

// Report is the outcome. The checks stop once the plugin crashes or stops answering.
type Report struct {
	Name    string   `json:"name"`
	Path    string   `json:"path"`
	OK      bool     `json:"ok"`
	Checks  []Result `json:"checks"`
	Latency *Latency `json:"latency,omitempty"`
	Log     []string `json:"log,omitempty"` // the plugin's last lines, if a check failed
}

// Result is the outcome of one check.
type Result struct {
	Name   string `json:"name"`
	OK     bool   `json:"ok"`
	Detail string `json:"detail"`
}

// add records a check. If it failed, its error replaces the detail.
func (r *Report) add(name, detail string, err error) (passed bool) {
	if err != nil {
		r.OK, detail = false, err.Error()
	}
	if launch := new(engine.LaunchError); errors.As(err, &launch) && r.Log == nil {
		r.Log = launch.Log
	}
	r.Checks = append(r.Checks, Result{name, err == nil, detail})
	return err == nil
}

// Check runs the checks. Its error is for a request that cannot be carried
// out, such as a plugin that does not exist; what is wrong with one is in the report.
func (c Checker) Check(ctx context.Context) (Report, error) {
	if c.Experiment.Controller.Name == experiment.Off {
		return Report{}, fault.Inputf("there is no controller to check: give a plugin's path or name")
	}
	plugin, err := c.Host.Find(c.Experiment.Controller.Name)
	if err != nil {
		return Report{}, err
	}
	report := Report{Name: plugin.Name, Path: plugin.Path, OK: true}
	description, err := host.Describe(ctx, plugin)
	if fault.IsInput(err) {
		return Report{}, err
	}
	if !report.add("handshake", fmt.Sprintf("%s: %s; takes %s", description.Name, description.Summary, description.Systems()), err) {
		return report, ctx.Err()
	}

	controller, err := c.start(ctx, c.Experiment.Controller)
	if fault.IsInput(err) {
		return Report{}, fmt.Errorf("%w; name an experiment that suits it after the plugin, or use --set", err)
	} else if err != nil {
		report.add("prepare", "", err)
		return report, ctx.Err()
	}
	report.add("prepare", preparedDetail(c.Experiment, controller.Info()), nil)
	survived := c.checkSteps(ctx, controller, &report)
	_ = controller.Close() // its log is complete only after this
	if !report.OK {
		report.Log = controller.Log()
	}
	if survived {
		detail, err := c.parameters(ctx, description.Params)
		report.add("parameters", detail, err)
	}
	return report, ctx.Err()
}

func (c Checker) start(ctx context.Context, want experiment.Controller) (*host.Controller, error) {
	return c.Host.Start(ctx, engine.Launch{
		Controller: want, Experiment: c.Experiment, Steps: c.steps(), Progress: c.Progress,
	})
}

// steps is the length of a trial run.
func (c Checker) steps() int64 {
	const most = 900
	return int64(min(c.Experiment.Steps, most))
}

func preparedDetail(e *experiment.Experiment, info engine.ControllerInfo) string {
	detail := "for " + e.Name
	if len(info.Params) > 0 {
		detail += ", with " + param.FormatAll(info.Params)
	}
	if info.Note != "" {
		detail += " (" + info.Note + ")"
	}
	return detail
}
