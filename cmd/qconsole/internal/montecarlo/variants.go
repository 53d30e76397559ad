package montecarlo

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/plugins/host"
)

// Variants returns the experiment under each of the named controllers. The
// file's parameters stay with the file's own controller, and each override
// controller.KEY=value goes to those that declare KEY.
func Variants(ctx context.Context, h host.Host, e *experiment.Experiment,
	names, own []string,
) ([]*experiment.Experiment, error) {
	variants := make([]*experiment.Experiment, len(names))
	var known []string
	for i, name := range names {
		variant, err := e.With(nameKey + "=" + strconv.Quote(name))
		if err != nil {
			return nil, err
		}
		if len(own) > 0 {
			declared, err := declaredBy(ctx, h, name)
			if err != nil {
				return nil, err
			}
			known = append(known, namesOf(declared)...)
			if variant, err = variant.With(onlyUsed(onlyDeclared(own, declared), variant)...); err != nil {
				return nil, err
			}
		}
		variants[i] = variant
	}
	for _, override := range onlyParameters(own) {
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
