package experiment

import (
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/internal/fault"
)

// beliefKey matches the keys that say what the filter believes, and leave the
// shape of a run alone.
var beliefKey = regexp.MustCompile(
	`^(params\.\S+|model\.(H|L1|L2|L3|T1|T2|kick|collapse)|operators\.\S+|(detector|channel\.[^.]+)\.(L|efficiency|phase|dark_rate|kraus|confusion))$`)

// Remodelled is [Experiment.With] for a run that is under way. It refuses any
// change but to the operators and rates that the filter works with.
func (e *Experiment) Remodelled(settings ...string) (*Experiment, error) {
	if len(settings) == 0 {
		return nil, fault.Inputf("there is nothing to change: give KEY=VALUE, as in params.g=2")
	}
	for _, setting := range settings {
		if key, _, err := ParseSetting(setting); err != nil || !beliefKey.MatchString(key) || strings.ContainsAny(setting, "\r\n") {
			return nil, fault.Inputf("%.60q cannot be set during a run: only parameters, operators, T1, T2, "+
				"and a channel's efficiency, phase and dark rate can", setting)
		}
	}
	changed, err := e.With(settings...)
	if err != nil {
		return nil, err
	}
	same := (changed.Model == nil) == (e.Model == nil) && changed.System.Dt == e.System.Dt && changed.Control == e.Control &&
		slices.Equal(changed.Subsystems, e.Subsystems) && slices.Equal(changed.Outputs, e.Outputs) && reflect.DeepEqual(changed.Inputs, e.Inputs)
	if !same {
		return nil, fault.Inputf("that would change the step, the levels, the channels or the controls too, which a run cannot do: start another")
	}
	return changed, nil
}
