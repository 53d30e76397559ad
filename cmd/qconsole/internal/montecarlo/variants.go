package montecarlo

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/plugins/host"
)

// SplitOverrides separates the overrides that every controller shares from
// those of the [controller] section.
func SplitOverrides(overrides []string) (shared, parameters []string) {
	for _, override := range overrides {
		if _, ok := parameterOf(override); ok {
			parameters = append(parameters, override)
		} else {
			shared = append(shared, override)
		}
	}
	return shared, parameters
}

func parameterOf(override string) (name string, ok bool) {
	key, _, _ := experiment.ParseSetting(override) // a malformed one is reported when it is applied
	if key == "controller" {
		return key, true // a whole table, which no controller declares
	}
	return strings.CutPrefix(key, "controller.")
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

// Variants returns the experiment under each of the named controllers. The
// file's parameters stay with the file's own controller, and each override
// controller.KEY=value goes to those that declare KEY.
func Variants(ctx context.Context, h host.Host, e *experiment.Experiment,
	names, parameters []string,
) ([]*experiment.Experiment, error) {
	variants := make([]*experiment.Experiment, len(names))
	var known []string
	for i, name := range names {
		overrides := []string{"controller.name=" + strconv.Quote(name)}
		if len(parameters) > 0 && name != experiment.Off {
			declared, err := declaredBy(ctx, h, name)
			if err != nil {
				return nil, err
			}
			known = append(known, declared...)
			for _, override := range parameters {
				if key, _ := parameterOf(override); slices.Contains(declared, key) {
					overrides = append(overrides, override)
				}
			}
		}
		variant, err := e.With(overrides...)
		if err != nil {
			return nil, err
		}
		variants[i] = variant
	}
	for _, override := range parameters {
		if key, _ := parameterOf(override); len(known) == 0 {
			return nil, fault.Inputf("--set %s: none of these controllers takes parameters: remove it", override)
		} else if !slices.Contains(known, key) {
			return nil, fault.Inputf("--set %s: none of these controllers has the parameter %q: %s",
				override, key, text.Suggest(key, known))
		}
	}
	return variants, nil
}

func declaredBy(ctx context.Context, h host.Host, name string) ([]string, error) {
	plugin, err := h.Find(name)
	if err != nil {
		return nil, err
	}
	description, err := host.Describe(ctx, plugin)
	if err != nil {
		return nil, fmt.Errorf("%s did not start: %w", name, err)
	}
	var names []string
	for _, p := range description.Params {
		names = append(names, p.Name)
	}
	return names, nil
}
