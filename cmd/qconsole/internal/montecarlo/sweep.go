package montecarlo

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/internal/fault"
)

// Sweep is an ensemble at each point of a grid, all on the same random numbers.
type Sweep struct {
	study    Study
	axes     []axis
	points   []point   // with the last axis changing fastest
	readings []reading // what the points report, in the order of the CSV
	shown    reading
	warnings []string // about the experiments
	inputs   []string
}

// point is one place in the grid.
type point struct {
	places   []int                  // along each axis
	settings []string               // KEY=VALUE for each axis
	variant  *experiment.Experiment // the study's that they apply to
	applied  []string               // those that apply to its controller

	result   summary
	warnings []string
}

func (p point) String() string { return strings.Join(p.settings, " ") }

// NewSweep reads the flags --over, and checks every point before any is run. Several
// controllers in the study are one more axis. The charts are of the reading that
// show names, or of the first if it is empty.
func NewSweep(ctx context.Context, study Study, over []string, show string) (*Sweep, error) {
	axes, err := parseAxes(over, study.Experiment.Constants())
	if err != nil {
		return nil, err
	}
	s := &Sweep{study: study, axes: axes}
	if err := s.layOut(ctx); err != nil {
		return nil, err
	}
	s.shown, err = chooseReading(s.readings, show)
	return s, err
}

// controllerAxis returns the place of the axis along which the study's variants lie,
// or −1 if there is none. It makes the one from the other.
func (s *Sweep) controllerAxis() (int, error) {
	k := slices.IndexFunc(s.axes, func(a axis) bool { return a.key == nameKey })
	switch several := len(s.study.Variants) > 1; {
	case several && k >= 0:
		return k, fault.Inputf("--over %s and --controller both list the controllers: keep one of the two", nameKey)
	case several:
		controllers := axis{key: nameKey}
		for _, e := range s.study.Variants {
			controllers.values = append(controllers.values, asWord(e.Controller.Name))
		}
		s.axes = append(s.axes, controllers)
		return len(s.axes) - 1, nil
	case k >= 0:
		s.study.Variants = nil
		for _, name := range s.axes[k].values {
			e, err := s.study.Experiment.With(nameKey + "=" + name)
			if err != nil {
				return k, err
			}
			s.study.Variants = append(s.study.Variants, e)
		}
	}
	return k, nil
}

// layOut makes the points.
func (s *Sweep) layOut(ctx context.Context) error {
	controllers, err := s.controllerAxis()
	if err != nil {
		return err
	}
	catalogue := catalogue{s.study.Host, map[string][]param.Param{}}
	for _, places := range grid(s.axes) {
		p := point{places: places, variant: s.study.Variants[0]}
		for k, a := range s.axes {
			p.settings = append(p.settings, a.key+"="+a.values[places[k]])
		}
		if controllers >= 0 {
			p.variant = s.study.Variants[places[controllers]]
		}
		if err := s.add(ctx, p, &catalogue); err != nil {
			return s.blame(p, err)
		}
	}
	for _, a := range s.axes {
		if name, isParameter := parameterOf(a.key + "="); isParameter && a.key != nameKey {
			if err := checkKnown(name, catalogue.known()); err != nil {
				return fault.Inputf("--over %s: %w", a.key, err)
			}
		}
	}
	return nil
}

// asWord quotes a name that --set would not read as a string.
func asWord(name string) string {
	if _, value, _ := experiment.ParseSetting("name=" + name); value != name {
		return strconv.Quote(name)
	}
	return name
}

// add checks a point, and notes what it will report.
func (s *Sweep) add(ctx context.Context, p point, catalogue *catalogue) error {
	declared, err := catalogue.declaredBy(ctx, controllerOf(p.variant))
	if err != nil {
		return err
	}
	p.applied = onlyDeclared(p.settings, declared)
	if len(s.study.Variants) > 1 {
		p.applied = onlyUsed(p.applied, p.variant)
	}
	e, err := p.variant.With(p.applied...)
	if err != nil {
		return err
	}
	if e.Controller.Name != experiment.Off {
		if _, err := param.Resolve(declared, e.Controller.Params, e.Constants()); err != nil {
			return fault.Inputf("controller.%w", err)
		}
	}
	s.points = append(s.points, p)
	s.inputs = appendNew(s.inputs, s.study.under(e).Inputs()...)
	s.readings = appendNew(s.readings, readingsOf(e)...)
	for _, warning := range e.Warnings {
		if len(s.warnings) == 0 && !slices.Contains(s.study.Experiment.Warnings, warning) {
			s.warnings = append(s.warnings, fmt.Sprintf("warning: at %s, %s", p, warning))
		}
	}
	return ctx.Err()
}

func appendNew[T comparable](list []T, more ...T) []T {
	for _, item := range more {
		if !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}

// blame says at which point an error arose.
func (s *Sweep) blame(p point, err error) error {
	for _, a := range s.axes {
		err = blameFlag(err, "--over", a.key)
	}
	return fmt.Errorf("at %s: %w", p, err)
}

// Inputs returns the controllers' parameters that may name files.
func (s *Sweep) Inputs() []string { return s.inputs }

// Run simulates every point.
func (s *Sweep) Run(ctx context.Context) error {
	return s.study.batch(ctx, len(s.points), func(ctx context.Context, i int, share Study) error {
		p := &s.points[i]
		// Ten thousand experiments may not fit in memory, so each is built again here.
		e, err := p.variant.With(p.applied...)
		if err != nil {
			return err
		}
		progress, doing := share.Progress, fmt.Sprintf("point %d of %d: %s", i+1, len(s.points), p)
		share.Progress = func(fraction float64, _ string) { progress(fraction, doing) }
		report, err := share.under(e).Run(ctx)
		if err != nil {
			return s.blame(*p, err)
		}
		p.result, p.warnings = report.summary(report.Entries[0]), report.warnings(report.Entries[0])
		return nil
	})
}
