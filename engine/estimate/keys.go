package estimate

import (
	"maps"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/text"
)

// role is a kind of key that can be fitted, by the last word of its name.
type role string

const (
	paramRole      role = "params"
	t1Role         role = "T1"
	t2Role         role = "T2"
	efficiencyRole role = "efficiency"
	phaseRole      role = "phase"
	darkRateRole   role = "dark_rate"
	bandwidthRole  role = "bandwidth"
	offsetRole     role = "offset"
	scaleRole      role = "scale"
)

var inputRoles = []role{efficiencyRole, phaseRole, darkRateRole, bandwidthRole, offsetRole, scaleRole}

// isCalibration reports whether the key acts on the readings, and not on the filter.
func (r role) isCalibration() bool { return r == offsetRole || r == scaleRole || r == bandwidthRole }

// suits reports whether a kind of input has such a key.
func (r role) suits(kind quantum.Kind) bool {
	switch r {
	case efficiencyRole:
		return kind != quantum.Outcomes
	case phaseRole:
		return kind == quantum.Homodyne || isContinuous(kind)
	case darkRateRole:
		return kind == quantum.Counting
	}
	return isContinuous(kind)
}

// keyOf returns an input's key as one would type it. A bare offset or scale is every input's.
func (r role) keyOf(in experiment.Input) string {
	if r == offsetRole || r == scaleRole {
		return string(r)
	}
	return in.Table + "." + string(r)
}

// key is something that can be fitted.
type key struct {
	name  string
	role  role
	input int // the first that it belongs to, or none
}

// fittableKeys lists all of an experiment's.
func fittableKeys(e *experiment.Experiment) (keys []key) {
	continuous := 0
	for _, in := range e.Inputs {
		if isContinuous(in.Kind) {
			continuous++
		}
	}
	for i, in := range e.Inputs {
		for _, r := range inputRoles {
			name := r.keyOf(in)
			if name == string(r) && continuous > 1 {
				name += "." + in.Name
			}
			// [detector] has a phase whatever its kind.
			if (r.suits(in.Kind) || name == "detector.phase") && indexOfKey(keys, name) == none {
				keys = append(keys, key{name, r, i})
			}
		}
	}
	if len(e.Subsystems) == 1 && e.Subsystems[0].Kind == "qubit" {
		keys = append(keys, key{"model.T1", t1Role, none}, key{"model.T2", t2Role, none})
	}
	for _, name := range slices.Sorted(maps.Keys(e.Params)) {
		keys = append(keys, key{"params." + name, paramRole, none})
	}
	return keys
}

func indexOfKey(keys []key, name string) int {
	return slices.IndexFunc(keys, func(k key) bool { return k.name == name })
}

// resolveKeys finds the keys that some names stand for.
func resolveKeys(e *experiment.Experiment, names []string) (chosen []key, err error) {
	known := fittableKeys(e)
	for _, name := range names {
		matches := slices.DeleteFunc(slices.Clone(known), func(k key) bool {
			ofColumn := (k.role == offsetRole || k.role == scaleRole) && name == string(k.role)+"."+e.Inputs[k.input].Name
			return name != k.name && !ofColumn && !(k.role.isCalibration() && name == string(k.role))
		})
		if len(matches) == 0 {
			return nil, unknownKey(e, name, known)
		}
		for _, k := range matches {
			if slices.Contains(chosen, k) {
				return nil, fault.Inputf("--vary names %s twice: name it once", k.name)
			}
			if k.role == paramRole && slices.Contains(e.Tracked, strings.TrimPrefix(k.name, "params.")) {
				return nil, fault.Inputf("--vary %s: [track] already makes it unknown: remove that table to fit it", name)
			}
			chosen = append(chosen, k)
		}
	}
	if len(chosen) == 0 {
		return nil, fault.Inputf("there is nothing to fit: name keys with --vary, as in --vary params.g,detector.efficiency")
	}
	return chosen, nil
}

func unknownKey(e *experiment.Experiment, name string, known []key) error {
	var names, whole []string
	for _, k := range known {
		names = append(names, k.name)
		if strings.HasSuffix(k.name, "."+name) {
			whole = append(whole, k.name)
		}
	}
	if whole != nil {
		return fault.Inputf("--vary %s: give the whole key, %s", name, strings.Join(whole, " or "))
	}
	for _, in := range e.Inputs {
		for _, r := range inputRoles {
			switch {
			case name != r.keyOf(in) && name != string(r):
			case r == darkRateRole && efficiencyRole.suits(in.Kind):
				return fault.Inputf("--vary %s: only a counting detector has dark counts: vary %s instead", name, efficiencyRole.keyOf(in))
			case r.isCalibration() && efficiencyRole.suits(in.Kind):
				return fault.Inputf("--vary %s: only an analog or heterodyne signal has that, and %s is %s: "+
					"for volts, add --set %s.kind=analog", name, in.Name, in.Kind, in.Table)
			default:
				return fault.Inputf("--vary %s: a channel of the kind %s has no such key: vary a parameter of its operators", name, in.Kind)
			}
		}
	}
	return fault.Inputf("--vary %s: this key cannot be fitted: %s", name, text.Suggest(name, names))
}
