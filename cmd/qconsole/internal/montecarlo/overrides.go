package montecarlo

import (
	"slices"
	"strings"
	"unicode"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/internal/fault"
)

const nameKey = "controller.name"

// SplitOverrides separates the overrides that every controller shares from those
// for some: the keys of [controller], and new [params] that only those keys use.
func SplitOverrides(presetOrPath string, overrides []string) (shared, own []string) {
	for _, override := range overrides {
		if _, ok := parameterOf(override); ok {
			own = append(own, override)
		} else {
			shared = append(shared, override)
		}
	}
	for _, override := range slices.Clone(shared) {
		name, isConstant := constantOf(override)
		if !isConstant || !mentions(strings.Join(own, " "), name) {
			continue
		}
		// The controller's keys are loaded too, since they may use other new [params].
		rest := slices.DeleteFunc(slices.Clone(shared), func(other string) bool { return other == override })
		e, err := experiment.Load(presetOrPath, slices.Concat(rest, onlyParameters(own))...)
		if err == nil && !mentions(e.TOML("controller"), name) {
			shared, own = rest, append(own, override)
		}
	}
	return shared, own
}

func onlyParameters(overrides []string) []string {
	return slices.DeleteFunc(slices.Clone(overrides), func(override string) bool {
		_, isParameter := parameterOf(override)
		return !isParameter
	})
}

func parameterOf(override string) (name string, ok bool) {
	key, _, _ := experiment.ParseSetting(override) // a malformed one is reported when it is applied
	if key == "controller" {
		return key, true // a whole table, which no controller declares
	}
	return strings.CutPrefix(key, "controller.")
}

func constantOf(override string) (name string, ok bool) {
	key, _, _ := experiment.ParseSetting(override)
	return strings.CutPrefix(key, "params.")
}

func mentions(source, name string) bool {
	words := strings.FieldsFunc(source, func(c rune) bool { return c != '_' && !unicode.IsLetter(c) && !unicode.IsDigit(c) })
	return slices.Contains(words, name)
}

// onlyDeclared drops the overrides of parameters that a controller does not have.
func onlyDeclared(overrides []string, declared []param.Param) []string {
	return slices.DeleteFunc(slices.Clone(overrides), func(override string) bool {
		name, isParameter := parameterOf(override)
		return isParameter && !slices.Contains(namesOf(declared), name)
	})
}

// onlyUsed drops the overrides of [params] that neither e nor the controller's
// overrides mention, which the experiment would take for a slip of the pen.
func onlyUsed(overrides []string, e *experiment.Experiment) []string {
	source := e.TOML() + strings.Join(onlyParameters(overrides), " ")
	return slices.DeleteFunc(slices.Clone(overrides), func(override string) bool {
		name, isConstant := constantOf(override)
		return isConstant && !mentions(source, name)
	})
}

// CheckDistinct refuses a comparison that names a controller twice and sets a key
// twice, since the last value would go to both.
func CheckDistinct(names, overrides []string) error {
	name, namedTwice := firstRepeated(names)
	var keys []string
	for _, override := range overrides {
		key, _, _ := experiment.ParseSetting(override)
		keys = append(keys, key)
	}
	key, setTwice := firstRepeated(keys)
	if !namedTwice || !setTwice {
		return nil
	}
	var values []string
	for i, override := range overrides {
		if _, value, _ := strings.Cut(override, "="); keys[i] == key {
			values = append(values, value)
		}
	}
	return fault.Inputf("%s is named twice, and both would get the last --set %s: to compare values, use "+
		"`qconsole sweep EXP --controller %[1]s --over %[2]s=%s`", name, key, strings.Join(values, ","))
}

func firstRepeated(names []string) (name string, found bool) {
	seen := map[string]bool{}
	for _, name := range names {
		if seen[name] {
			return name, true
		}
		seen[name] = true
	}
	return "", false
}

// blameFlag rewords an error about a key that came from another flag than --set,
// which the experiment cannot know.
func blameFlag(err error, flag, key string) error {
	if problem, found := strings.CutPrefix(err.Error(), "--set "+key+":"); found {
		return fault.Inputf("%s %s:%s", flag, key, problem)
	}
	return err
}
