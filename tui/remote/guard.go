package remote

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/plugins/host"
)

// guard is the console as remote screens and scripts have it. It keeps them to
// the installed plugins, and from choosing what those read. Who may give
// commands at all is the engine's to decide.
type guard struct {
	feed.Console
	plugins host.Host
	log     *slog.Logger
}

// Do implements [feed.Console].
func (g guard) Do(ctx context.Context, c engine.Command) error {
	err := g.check(ctx, c)
	if err == nil {
		err = g.Console.Do(ctx, c)
	}
	if err != nil {
		g.log.Warn("command failed", "command", c.Verb, "reason", err)
	}
	return err
}

func (g guard) check(ctx context.Context, c engine.Command) error {
	switch {
	case c.By.Watch:
		return nil // the engine refuses it, and no plugin need be started to ask
	case c.Verb == engine.Swap, c.Verb == engine.Shadow:
		return g.checkLaunch(ctx, c.Controller)
	case c.Verb == engine.Tune:
		return g.checkTuning(c.Controller.Params)
	}
	return nil
}

func (g guard) checkLaunch(ctx context.Context, want experiment.Controller) error {
	if want.Name == experiment.Off {
		return nil
	}
	plugin, err := g.installed(want.Name)
	if err != nil || len(want.Params) == 0 {
		return err
	}
	description, err := host.Describe(ctx, plugin) // afresh, as it may have been rebuilt
	if err != nil {
		return err
	}
	return checkParams(description.Params, want.Params, lastParams(g, want.Name))
}

func (g guard) installed(name string) (host.Plugin, error) {
	if host.IsPath(name) {
		return host.Plugin{}, fault.Inputf("%q is a path: over SSH, give the name of a controller that is installed on the server", name)
	}
	names := []string{experiment.Off}
	for _, plugin := range g.plugins.List() {
		if plugin.HiddenBy != "" {
			continue
		}
		if plugin.Name == name {
			return plugin, nil
		}
		names = append(names, plugin.Name)
	}
	return host.Plugin{}, fault.Inputf("no controller named %q is installed on the server: %s", name, text.Suggest(name, names))
}

// checkTuning must allow for another controller taking over before the command
// reaches the loop: one that is preparing, or a shadow that is promoted.
func (g guard) checkTuning(given map[string]any) error {
	status := snapshot(g).Status
	if p := status.Preparing; p != nil && p.Name != status.Controller {
		return fmt.Errorf("%s is preparing: set parameters once it is in charge", p.Name)
	}
	if status.ControllerInfo == nil {
		return errors.New("no controller is running, so there are no parameters to set: swap one in first")
	}
	for _, info := range []*engine.ControllerInfo{status.ControllerInfo, status.Shadow} {
		if info == nil {
			continue
		}
		if err := checkParams(info.Declared, given, info.Params); err != nil {
			return err
		}
	}
	return nil
}

// checkParams lets files and free text, which may name files, be only their
// defaults or what they already are.
func checkParams(declared []param.Param, given, present map[string]any) error {
	for _, p := range declared {
		value := given[p.Name]
		if p.Type != param.File && p.Type != param.Text || value == nil {
			continue
		}
		same := func(allowed any) bool { return allowed != nil && param.Format(allowed) == param.Format(value) }
		if !same(p.Default) && !same(present[p.Name]) {
			return fault.Inputf("%s takes %s, which cannot be set over SSH: set it in the experiment file on the server", p.Name, p.Accepts())
		}
	}
	return nil
}

// lastParams returns what a controller last ran with, or else what the
// experiment gives it. The result is read-only.
func lastParams(source feed.Source, name string) map[string]any {
	for _, event := range slices.Backward(snapshot(source).Events) {
		if event.Controller != nil && event.Controller.Name == name {
			return event.Controller.Params
		}
	}
	if file := source.About().Experiment.Controller; file.Name == name {
		return file.Params
	}
	return nil
}

// snapshot returns a run's status and events, without its charts.
func snapshot(source feed.Source) (s feed.Snapshot) {
	source.Snapshot(feed.View{}, &s)
	return s
}
