package experiment

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/internal/expr"
	"github.com/qconsole/qconsole/internal/text"
)

// sectionKeys lists every section, and its keys where they are fixed.
var sectionKeys = map[string][]string{
	"params":     nil,
	"model":      {"dt", "unit", "initial", "L1", "L2", "L3", "T1", "T2"},
	"detector":   {"kind", "efficiency", "phase", "dark_rate"},
	"control":    {"min", "max", "safe", "delay", "predict"},
	"cost":       {"running", "terminal", "steps"},
	"controller": nil,
	"plant":      nil,
	"device":     {"url", "input_offset", "input_scale", "output_offset", "output_scale"},
}

// familiarNames are what physicists and QuTiP call our keys.
var familiarNames = map[string]string{
	"eta": "detector.efficiency", "phi": "detector.phase", "type": "detector.kind",
	"H": "model.L3", "hamiltonian": "model.L3", "L": "model.L2", "rho0": "model.initial",
}

// checkKeys refuses any key that would otherwise be ignored in silence.
func (d document) checkKeys() error {
	for _, key := range slices.Sorted(maps.Keys(d.entries)) {
		if err := d.checkKey(key); err != nil {
			return d.blame(key, err)
		}
	}
	return nil
}

func (d document) checkKey(key string) error {
	section, name, dotted := strings.Cut(key, ".")
	known, isSection := sectionKeys[section]
	switch {
	case !dotted && isSection:
		return fmt.Errorf("this is a section, not a key: name a key in it, under a line [%s]", section)
	case !dotted:
		return d.unknownKey(key, "this key is in no section", nil)
	case !isSection:
		return fmt.Errorf("unknown section [%s]: %s", section, text.Suggest(section, slices.Sorted(maps.Keys(sectionKeys))))
	case section == "params":
		return d.checkParam(name, d.entries["params."+name].line > 0)
	case section == "plant":
		return d.checkPlantKey(name)
	case known != nil && !slices.Contains(known, name):
		return d.unknownKey(name, "unknown key", known)
	}
	return nil
}

// unknownKey looks for what was meant, among the siblings and then elsewhere.
func (d document) unknownKey(name, problem string, siblings []string) error {
	home := maps.Clone(familiarNames)
	for section, keys := range sectionKeys {
		for _, key := range keys {
			home[key] = section + "." + key
		}
	}
	for key := range d.under("params") {
		home[key] = "params." + key
	}
	if home[name] == "" {
		if _, near := text.Nearest(name, siblings); near {
			return fmt.Errorf("%s: %s", problem, text.Suggest(name, siblings))
		}
		name, _ = text.Nearest(name, slices.Sorted(maps.Keys(home)))
	}
	switch {
	case home[name] != "":
		return fmt.Errorf("%s: did you mean %q?", problem, home[name])
	case siblings == nil:
		return fmt.Errorf("%s: use section.key, with one of %s", problem, strings.Join(slices.Sorted(maps.Keys(sectionKeys)), ", "))
	}
	return fmt.Errorf("%s: choose from %s", problem, strings.Join(siblings, ", "))
}

func (d document) checkParam(name string, declared bool) error {
	switch {
	case !expr.IsName(name):
		return errors.New("a name has only letters, digits and _, and does not start with a digit")
	case expr.Reserved(name):
		return fmt.Errorf("%s already has a meaning in expressions: choose another name", name)
	case !declared && !d.mentions(name):
		others := d.under("params")
		maps.DeleteFunc(others, func(_ string, e entry) bool { return e.line == 0 })
		return fmt.Errorf("no expression uses this parameter: %s", text.Suggest(name, slices.Sorted(maps.Keys(others))))
	}
	return nil
}

var word = regexp.MustCompile(`[\pL_][\pL\d_]*`)

func (d document) mentions(name string) bool {
	for _, e := range d.entries {
		if source, ok := e.value.(string); ok && slices.Contains(word.FindAllString(source, -1), name) {
			return true
		}
	}
	return false
}

func (d document) checkPlantKey(key string) error {
	section, name, _ := strings.Cut(key, ".")
	switch {
	case key == "model.dt" || key == "model.unit" || key == "detector.kind":
		return errors.New("the plant and the filter must agree on this key: set it outside [plant]")
	case section == "params" && name != "":
		_, declared := d.entries[key]
		return d.checkParam(name, declared)
	case (section == "model" || section == "detector") && name != "":
		return d.checkKey(key)
	}
	const problem = "[plant] takes the full dotted keys of [params], [model] and [detector]"
	if _, declared := d.entries["params."+key]; declared {
		return fmt.Errorf("%s: did you mean %q?", problem, "params."+key)
	}
	return d.unknownKey(key, problem, []string{"params.NAME", "model.KEY", "detector.KEY"})
}
