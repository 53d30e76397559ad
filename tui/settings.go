package tui

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
)

// modelSetting is a key of the filter's model, with its value as it would be typed.
type modelSetting struct{ key, value string }

// believedModel returns the experiment with the run's changes of model so far.
func (m *model) believedModel() *experiment.Experiment {
	var settings []string
	for _, event := range m.snapshot.Events {
		if event.Kind == engine.ModelEvent {
			settings = append(settings, strings.Split(event.Settings, "\n")...)
		}
	}
	if changed, err := m.about.Experiment.Remodelled(settings...); err == nil {
		return changed
	}
	return m.about.Experiment
}

// modelSettings lists the numbers of a model that a run can change. A value keeps
// the spelling of its file, units and all.
func modelSettings(e *experiment.Experiment) (settings []modelSetting) {
	var file map[string]any
	_ = toml.Unmarshal([]byte(e.TOML()), &file) // it was written to be read back
	add := func(key string, otherwise any) {
		var value any = file
		for name := range strings.SplitSeq(key, ".") {
			table, _ := value.(map[string]any)
			value = table[name]
		}
		if value == nil {
			value = otherwise
		}
		if value != nil && !slices.ContainsFunc(settings, func(s modelSetting) bool { return s.key == key }) {
			settings = append(settings, modelSetting{key, rounded(fmt.Sprint(value))})
		}
	}
	for _, name := range slices.Sorted(maps.Keys(e.Params)) {
		add("params."+name, nil)
	}
	add("model.T1", nil)
	add("model.T2", nil)
	for _, in := range e.Inputs {
		detector := e.System.Channels[in.Channel].Detector
		switch in.Kind {
		case quantum.Outcomes:
		case quantum.Counting:
			add(in.Table+".efficiency", detector.Efficiency)
			add(in.Table+".dark_rate", detector.DarkRate)
		default:
			add(in.Table+".efficiency", detector.Efficiency)
			add(in.Table+".phase", detector.Phase)
		}
	}
	return settings
}
