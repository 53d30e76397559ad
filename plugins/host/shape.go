package host

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/text"
)

// Takes reports whether the plugin is for an experiment of this shape and form. It
// may still refuse the experiment while it prepares.
func (d Description) Takes(e *experiment.Experiment) bool {
	has := e.System.Shape()
	return d.Qubit && e.Model != nil || slices.ContainsFunc(d.Shapes, func(s quantum.Shape) bool {
		return has == quantum.Shape{Levels: cmp.Or(s.Levels, has.Levels), Inputs: cmp.Or(s.Inputs, has.Inputs), Outputs: cmp.Or(s.Outputs, has.Outputs)}
	})
}

// Systems says in words which systems the plugin takes.
func (d Description) Systems() string {
	if slices.Contains(d.Shapes, quantum.Shape{}) {
		return "any system"
	}
	kinds := each(d.Shapes, func(s quantum.Shape) string { return "a system with " + describeShape(s) })
	if d.Qubit {
		kinds = append(kinds, "a qubit in the paper's form")
	}
	return text.Shorten(strings.Join(kinds, ", or "), 300)
}

// describeShape leaves out the numbers that are zero.
func describeShape(s quantum.Shape) string {
	parts := []string{count(s.Levels, "level"), count(s.Inputs, "input"), count(s.Outputs, "control")}
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part[0] == '0' }), ", ")
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// refuseShape says why the plugin does not take the experiment, if it does not.
func (c *Controller) refuseShape(source settings) error {
	d, e := c.conn.description, source.experiment
	if d.Takes(e) {
		return nil
	}
	has, fix := "has "+describeShape(e.System.Shape()), "pick another controller"
	if d.Shapes == nil {
		fix += ", or give this one a law for any system, as docs/plugins.md shows"
		if e.System.Shape().IsQubit() {
			has = "goes beyond it, as [system], [channel], [observe], [track], kick, collapse, bandwidth and cost.target do"
		}
	}
	fix = cmp.Or(oneLine(c.conn.described.GetInstead()), fix)
	return source.blameName(fault.Inputf("%s takes only %s, and this experiment %s: %s", c.info.Name, d.Systems(), has, fix))
}
