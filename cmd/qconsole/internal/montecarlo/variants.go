package montecarlo

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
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
		if len(parameters) > 0 {
			declared, err := declaredBy(ctx, h, name)
			if err != nil {
				return nil, err
			}
			known = append(known, namesOf(declared)...)
			overrides = append(overrides, onlyDeclared(parameters, declared)...)
		}
		variant, err := e.With(overrides...)
		if err != nil {
			return nil, err
		}
		variants[i] = variant
	}
	for _, override := range parameters {
		key, _ := parameterOf(override)
		if err := checkKnown(key, known); err != nil {
			return nil, fault.Inputf("--set %s: %w", override, err)
		}
	}
	return variants, nil
}

// checkKnown checks a parameter against those of all the controllers.
func checkKnown(name string, known []string) error {
	switch {
	case len(known) == 0:
		return errors.New("none of these controllers takes parameters: remove it")
	case !slices.Contains(known, name):
		return fmt.Errorf("none of these controllers has the parameter %q: %s", name, text.Suggest(name, known))
	}
	return nil
}

// onlyDeclared drops the overrides of parameters that a controller does not have.
func onlyDeclared(overrides []string, declared []param.Param) []string {
	return slices.DeleteFunc(slices.Clone(overrides), func(override string) bool {
		name, isParameter := parameterOf(override)
		return isParameter && name != "name" && !slices.Contains(namesOf(declared), name)
	})
}

func namesOf(declared []param.Param) (names []string) {
	for _, p := range declared {
		names = append(names, p.Name)
	}
	return names
}

// controllerOf returns the name or the path by which a host finds the experiment's controller.
func controllerOf(e *experiment.Experiment) string {
	if host.IsPath(e.Controller.Name) {
		return e.Path("controller.name", e.Controller.Name)
	}
	return e.Controller.Name
}

func declaredBy(ctx context.Context, h host.Host, name string) ([]param.Param, error) {
	if name == experiment.Off {
		return nil, nil
	}
	plugin, err := h.Find(name)
	if err != nil {
		return nil, err
	}
	description, err := host.Describe(ctx, plugin)
	if err != nil {
		return nil, fmt.Errorf("%s did not start: %w", name, err)
	}
	return description.Params, nil
}

// catalogue remembers what controllers declare, since asking one starts a process.
type catalogue struct {
	host     host.Host
	declared map[string][]param.Param
}

func (c *catalogue) declaredBy(ctx context.Context, name string) (declared []param.Param, err error) {
	declared, asked := c.declared[name]
	if !asked {
		declared, err = declaredBy(ctx, c.host, name)
		c.declared[name] = declared
	}
	return declared, err
}

// known returns the parameters of all the controllers that were asked.
func (c *catalogue) known() (names []string) {
	for _, name := range slices.Sorted(maps.Keys(c.declared)) {
		names = append(names, namesOf(c.declared[name])...)
	}
	return names
}
