// Package montecarlo runs ensembles under controller plugins, and presents
// their results as a table, JSON, CSV and charts.
package montecarlo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/ensemble"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/plugins/host"
)

// Study is an ensemble under one or more controllers.
type Study struct {
	// Config has Steps of 0 for the experiment's own number.
	ensemble.Config
	// Variants are the experiment under each controller; see [Variants].
	Variants []*experiment.Experiment
	// Local, if set, is a law in this process, which comes before the variants.
	Local   *Local
	Host    host.Host
	Timeout time.Duration // for one answer of a plugin
	// Progress, if set, is told what is being done and how far that is.
	Progress func(fraction float64, doing string)
}

// Local is a controller that needs no plugin.
type Local struct {
	Name string
	ensemble.Controller
}

// Length returns the number of steps in a path.
func (s Study) Length() int64 { return cmp.Or(s.Steps, int64(s.Experiment.Steps)) }

// Inputs returns the controllers' parameters that may name files.
func (s Study) Inputs() (paths []string) {
	for _, e := range s.Variants {
		for key, value := range e.Controller.Params {
			if path, ok := value.(string); ok {
				paths = append(paths, e.Path("controller."+key, path))
			}
		}
	}
	return paths
}

// Run starts the plugins, simulates the paths and stops the plugins again.
func (s Study) Run(ctx context.Context) (*Report, error) {
	if s.Progress == nil {
		s.Progress = func(float64, string) {}
	}
	s.Steps = s.Length()
	plugins := make([]*host.Controller, len(s.Variants))
	controllers := make([]ensemble.Controller, len(s.Variants))
	report := &Report{config: s.Config, Entries: make([]Entry, len(s.Variants))}
	for i, e := range s.Variants {
		report.Entries[i].Controller = engine.ControllerInfo{Name: experiment.Off}
		if e.Controller.Name == experiment.Off {
			continue
		}
		plugin, err := s.start(ctx, e)
		if err != nil {
			return nil, err
		}
		defer plugin.Close()
		plugins[i], report.Entries[i].Controller = plugin, plugin.Info()
		controllers[i], err = s.adapt(ctx, e, plugin)
		if err != nil {
			return nil, explainFailure(plugin, err)
		}
	}
	if s.Local != nil {
		plugins, controllers = slices.Insert(plugins, 0, nil), slices.Insert(controllers, 0, s.Local.Controller)
		report.Entries = slices.Insert(report.Entries, 0, Entry{Controller: engine.ControllerInfo{Name: s.Local.Name}})
	}

	doing := fmt.Sprintf("simulating %d paths", s.Paths)
	s.Config.Progress = func(fraction float64) { s.Progress(fraction, doing) }
	results, err := ensemble.Run(ctx, s.Config, controllers...)
	if failed := new(ensemble.Error); errors.As(err, &failed) && !errors.Is(err, errRecords) {
		return nil, explainFailure(plugins[failed.Controller], err)
	}
	for i := range results {
		report.Entries[i].Result = results[i]
	}
	return report, err
}

func (s Study) start(ctx context.Context, e *experiment.Experiment) (*host.Controller, error) {
	name := e.Controller.Name
	plugin, err := s.Host.Start(ctx, engine.Launch{
		Controller: e.Controller, Experiment: e, Steps: s.Steps,
		Progress: func(fraction float64, doing string) { s.Progress(fraction, name+" "+doing) },
	})
	if err != nil && !fault.IsInput(err) {
		err = fmt.Errorf("%s did not start: %w", name, err)
	}
	return plugin, err
}

// explainFailure marks an error in the experiment as bad input, and adds the log
// to an error of the plugin. The plugin may be nil.
func explainFailure(plugin *host.Controller, err error) error {
	if plugin == nil || errors.As(err, new(*quantum.GeneratorError)) || errors.Is(err, ensemble.ErrCost) {
		return fault.Input(err)
	}
	if errors.Is(err, engine.ErrLate) {
		err = fmt.Errorf("%w: if it is slow rather than stuck, raise --timeout", err)
	}
	_ = plugin.Close() // its log is complete only after this
	return &engine.LaunchError{Err: fmt.Errorf("controller %s failed: %w", plugin.Info().Name, err), Log: plugin.Log()}
}
