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

// sections lists them all, in the order in which they are written.
var sections = []string{
	"system", "params", "operators", "model", "detector", "channel", "control", "cost", "observe",
	"track", "controller", "plant", "device",
}

// sectionKeys lists the keys of those sections where they are fixed.
var sectionKeys = map[string][]string{
	"model":    {"dt", "unit", "initial", "H", "kick", "collapse", "L1", "L2", "L3", "T1", "T2"},
	"detector": {"kind", "efficiency", "phase", "dark_rate", "bandwidth"},
	"control":  {"min", "max", "safe", "delay", "predict"},
	"cost":     {"target", "running", "terminal", "steps"},
	"device":   {"url", "input_offset", "input_scale", "output_offset", "output_scale"},
}

// tableKeys lists the keys of each named table in a section.
var tableKeys = map[string][]string{
	"system":  {"kind", "j", "levels"},
	"channel": {"kind", "L", "efficiency", "phase", "dark_rate", "bandwidth", "kraus", "outcomes", "confusion"},
	"control": {"min", "max", "safe"},
	"track":   {"min", "max", "points", "drift"},
}

// familiarNames are what physicists and QuTiP call our keys.
var familiarNames = map[string]string{
	"eta": "detector.efficiency", "phi": "detector.phase", "type": "detector.kind",
	"hamiltonian": "model.H", "Hamiltonian": "model.H", "L": "model.L2",
	"rho0": "model.initial", "psi0": "model.initial", "initial_state": "model.initial",
	"c_ops": "model.collapse", "jump_ops": "model.collapse", "sc_ops": "channel.NAME.L", "e_ops": "observe.NAME",
	"exp_ops": "observe.NAME", "dims": "system.NAME.levels", "args": "params.NAME", "tlist": "model.dt", "times": "model.dt",
}

// familiarInTables does the same for the keys of a named table.
var familiarInTables = map[string]string{
	"eta": "efficiency", "phi": "phase", "type": "kind", "sc_ops": "L", "sc_op": "L", "operator": "L", "op": "L",
	"N": "levels", "n": "levels", "dim": "levels", "dims": "levels", "size": "levels", "spin": "j", "s": "j",
}

// checkKeys refuses any key that would otherwise be ignored in silence.
func (d document) checkKeys() error {
	c := keyChecker{document: d}
	for _, key := range slices.Sorted(maps.Keys(d.entries)) {
		if err := c.check(key, d.entries[key].value); err != nil {
			return d.blame(key, err)
		}
	}
	return nil
}

type keyChecker struct {
	document
	words map[string]bool // that the values mention
}

func (c *keyChecker) check(key string, value any) error {
	section, name, dotted := strings.Cut(key, ".")
	isSection := slices.Contains(sections, section)
	_, isEmpty := value.(emptyTable)
	switch {
	case !dotted && isEmpty:
		return nil
	case !dotted && isSection:
		return fmt.Errorf("this is a section, not a key: name a key in it, under a line [%s]", section)
	case !dotted:
		return c.unknownKey(key, "this key is in no section", nil)
	case !isSection && familiarNames[section] != "":
		return fmt.Errorf("unknown section [%s]: that is written %s", section, familiarNames[section])
	case !isSection:
		return fmt.Errorf("unknown section [%s]: %s", section, text.Suggest(section, sections))
	case section == "params":
		return c.checkParam(name, c.entries["params."+name].line > 0)
	case section == "operators":
		return checkDefinedName(name)
	case section == "observe":
		return checkName(name)
	case section == "plant":
		return c.checkPlantKey(name, value)
	case strings.HasPrefix(key, "model.initial.") || strings.HasPrefix(key, "cost.target."): // a state for each subsystem
		return nil
	case tableKeys[section] != nil && (isEmpty || strings.Contains(name, ".")):
		return checkTableKey(section, name, isEmpty)
	case section == "track":
		return errors.New("each tracked parameter has a table of its own: put this key under a line [track.NAME]")
	case section == "system" || section == "channel":
		return fmt.Errorf("each %s has a table of its own: put this key under a line such as [%[1]s.first]", section)
	case sectionKeys[section] != nil && !slices.Contains(sectionKeys[section], name):
		return c.unknownKey(name, "unknown key", sectionKeys[section])
	}
	return nil
}

func checkTableKey(section, rest string, isEmpty bool) error {
	table, key, dotted := strings.Cut(rest, ".")
	known := tableKeys[section]
	switch {
	case section == "control" && slices.Contains(sectionKeys["control"], table):
		return fmt.Errorf("%s is a key of [control], so no control can have that name: choose another, such as u1", table)
	case checkName(table) != nil:
		return checkName(table)
	case isEmpty && !dotted, slices.Contains(known, key):
		return nil
	case section == "control" && slices.Contains(sectionKeys["control"], key):
		return fmt.Errorf("all controls share this key: set it under [control], above [control.%s]", table)
	case slices.Contains(known, familiarInTables[key]):
		return fmt.Errorf("unknown key: did you mean %q?", familiarInTables[key])
	}
	return fmt.Errorf("unknown key: %s", text.Suggest(key, known))
}

// unknownKey looks for what was meant, among the siblings and then elsewhere.
func (d document) unknownKey(name, problem string, siblings []string) error {
	home := maps.Clone(familiarNames)
	for section, keys := range sectionKeys {
		for _, key := range keys {
			home[key] = section + "." + key
		}
	}
	for _, channel := range d.tables("channel") {
		for _, key := range tableKeys["channel"] {
			home[key] = "channel." + channel + "." + key
		}
		home["eta"], home["phi"] = home["efficiency"], home["phase"]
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
		return fmt.Errorf("%s: use section.key, with one of %s", problem, strings.Join(sections, ", "))
	}
	return fmt.Errorf("%s: choose from %s", problem, strings.Join(siblings, ", "))
}

func checkName(name string) error {
	if !expr.IsName(name) {
		return errors.New("a name has only letters, digits and _, and does not start with a digit")
	}
	return nil
}

// checkDefinedName is for a name that expressions are to use.
func checkDefinedName(name string) error {
	if expr.Reserved(name) {
		return fmt.Errorf("%s already has a meaning in expressions: choose another name", name)
	}
	return checkName(name)
}

func (c *keyChecker) checkParam(name string, declared bool) error {
	if err := checkDefinedName(name); err != nil || declared || c.mentions(name) {
		return err
	}
	others := c.under("params")
	maps.DeleteFunc(others, func(_ string, e entry) bool { return e.line == 0 })
	return fmt.Errorf("no expression uses this parameter: %s", text.Suggest(name, slices.Sorted(maps.Keys(others))))
}

var word = regexp.MustCompile(`[\pL_][\pL\d_]*`)

func (c *keyChecker) mentions(name string) bool {
	if c.words == nil {
		c.words = map[string]bool{}
		for _, e := range c.entries {
			for _, w := range word.FindAllString(fmt.Sprint(e.value), -1) {
				c.words[w] = true
			}
		}
	}
	return c.words[name]
}

var shapeKey = regexp.MustCompile(`^(model\.(dt|unit)|detector\.kind|channel\.[^.]+\.(kind|outcomes))$`)

func (c *keyChecker) checkPlantKey(key string, value any) error {
	section, name, _ := strings.Cut(key, ".")
	table, _, _ := strings.Cut(name, ".")
	_, declared := c.entries[key]
	switch {
	case shapeKey.MatchString(key) || section == "system" || section == "control":
		return errors.New("the plant and the filter must agree on this key: set it outside [plant]")
	case section == "params" && name != "":
		return c.checkParam(name, declared)
	case section == "operators" && name != "" && !declared && !c.mentions(name):
		return fmt.Errorf("no expression uses this operator: %s", text.Suggest(name, c.names("operators")))
	case section == "channel" && name != "" && !slices.Contains(c.tables("channel"), table):
		return fmt.Errorf("the plant has the model's channels, and none is called %q: %s", table, text.Suggest(table, c.tables("channel")))
	case section == "track" && strings.HasSuffix(name, ".drift") && slices.Contains(c.tables("track"), table):
		return nil
	case slices.Contains([]string{"model", "detector", "operators", "channel"}, section) && name != "":
		return c.check(key, value)
	}
	const problem = "[plant] takes the full dotted keys of [params], [operators], [model], [detector] and [channel]"
	if _, declared := c.entries["params."+key]; declared {
		return fmt.Errorf("%s: did you mean %q?", problem, "params."+key)
	}
	return c.unknownKey(key, problem, []string{"params.NAME", "operators.NAME", "model.KEY", "detector.KEY", "channel.NAME.KEY"})
}

// generalKey matches the keys that a two-level model in the paper's form never has.
var generalKey = regexp.MustCompile(`^(plant\.)?((system|operators|channel|observe|track)\.|model\.(kick|collapse|initial\.)|cost\.target|detector\.bandwidth)`)

func (d document) hasGeneralKeys() bool {
	for key := range d.entries {
		if generalKey.MatchString(key) {
			return true
		}
	}
	return len(d.tables("control")) > 0
}
