package table

import (
	"fmt"
	"slices"

	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// pace says how often an array has a new value.
type pace int

const (
	eachRow  pace = iota
	eachTime      // and the same in every shot
	eachShot
)

// member is an array that gives a table some of its columns.
type member struct {
	*variable.Variable
	axes  Axes
	pace  pace
	aside bool
}

// gather adds the signals, and the arrays that go with them.
func (c *choice) gather(signals []*variable.Variable, alone bool, o Options) error {
	if len(long(c.main.Shape)) < 2 && !c.stacked && !alone {
		for _, v := range c.file.Variables {
			if c.isBeside(v) && checkReadable(v) == nil {
				c.add(v, c.coordinates[v.Path] && v != c.main, eachRow)
			}
		}
	}
	for _, name := range o.Signals {
		if v := c.find(name); v != nil && !alone {
			signals = append(signals, v)
		}
	}
	for _, v := range c.file.Variables {
		if o.Quadratures && len(signals) == 1 && c.isBeside(v) && AreQuadratures(c.main.Path, v.Path) {
			signals = append(signals, v)
		}
	}
	for _, v := range signals {
		if err := c.require(v, false, "save them with one shape", eachRow); err != nil {
			return err
		}
	}
	if err := c.gatherNamed(alone, o); err != nil {
		return err
	}
	c.gatherTimes()
	if !alone && c.isAsExported(o) {
		names := []string{"step", "flags", "flags_"} // as qconsole writes them
		for _, name := range o.Signals {
			names = append(names, "rejected_"+name)
		}
		for _, name := range names {
			if v := c.find(name); v != nil && checkReadable(v) == nil {
				c.add(v, true, eachRow, eachTime)
			}
		}
	}
	if slices.ContainsFunc(c.members, func(m member) bool { return m.Variable != c.main && m.pace != eachShot }) {
		c.mayHaveLabels = false // another array has a value for every column
	}
	return nil
}

// gatherNamed adds the controls and the labels.
func (c *choice) gatherNamed(alone bool, o Options) error {
	for _, name := range o.Controls {
		v := c.find(name)
		if v == nil || v == c.main || alone && !o.ControlsChosen && c.file.Format == npzFormat {
			continue
		}
		if !c.stacked && len(long(c.main.Shape)) > 1 && !o.ControlsChosen && c.file.Format == npzFormat {
			o.note("warning: array %q is not used: if it is the control, add --control-column %s", shown(v.Path), name)
			continue
		}
		paces := []pace{eachRow, eachTime}
		if c.stacked {
			paces = append(paces, eachShot)
		}
		if err := c.require(v, true, "give each sample its control, or add --control-column none", paces...); err != nil {
			return err
		}
	}
	for _, name := range o.Labels {
		if v := c.find(name); v != nil {
			if err := c.require(v, true, "give it one value for each shot", eachShot, eachRow); err != nil {
				return err
			}
		}
	}
	return nil
}

// gatherTimes adds the coordinates along the time axis, or else a list named as times.
func (c *choice) gatherTimes() {
	var candidates []*variable.Variable
	if i := slices.Index(c.axes, timeAxis); i >= 0 && i < len(c.main.Dimensions) {
		candidates = append(candidates, c.main.Dimensions[i].Scale)
	}
	for _, v := range c.file.Variables {
		if c.coordinates[v.Path] && inSameGroup(v, c.main) {
			candidates = append(candidates, v)
		}
	}
	for _, v := range append(candidates, c.times()) {
		if v != nil && checkReadable(v) == nil && v.Kind.IsNumber() && columnOf(v, "").IsTime() && c.add(v, true, eachTime, eachRow) {
			return
		}
	}
}

// find returns the array of that name which is nearest to the main one, or the only one.
func (c *choice) find(name string) *variable.Variable {
	found := c.called(name, c.file.Variables)
	if len(found) == 1 {
		return found[0]
	}
	return c.nearest(found)
}

// require adds an array that the record cannot do without.
func (c *choice) require(v *variable.Variable, aside bool, fix string, paces ...pace) error {
	if err := checkReadable(v); err != nil {
		return inArray(v, err)
	}
	if !c.add(v, aside, paces...) {
		return fmt.Errorf("array %q has %s values, but %q has %s: %s", shown(v.Path), shapeInWords(v.Shape), shown(c.main.Path), shapeInWords(c.main.Shape), fix)
	}
	return nil
}

// add makes an array a member, at the first of the paces that suits its shape.
func (c *choice) add(v *variable.Variable, aside bool, paces ...pace) bool {
	if c.isMember[v] {
		return true
	}
	for _, p := range paces {
		if axes, ok := c.fit(v, p); ok {
			c.members, c.isMember[v] = append(c.members, member{v, axes, p, aside}), true
			return true
		}
	}
	return false
}

// fit finds an array's axes among the main one's. It may lack the channel axes, and
// then also those along which an index is picked.
func (c *choice) fit(v *variable.Variable, p pace) (Axes, bool) {
	lacking := map[pace]axis{eachRow: unknownAxis, eachTime: shotAxis, eachShot: timeAxis}[p]
	for lacks := range 3 {
		var axes Axes
		var lengths []int64
		for i, a := range c.axes {
			if n := c.main.Shape[i]; n != 1 && a != lacking && (a != channelAxis || lacks == 0 && p == eachRow) && (a < 0 || lacks < 2) {
				axes, lengths = append(axes, a), append(lengths, n)
			}
		}
		if slices.Equal(lengths, long(v.Shape)) {
			return axes.over(v.Shape), true
		}
	}
	if p == eachShot && slices.Equal(long(v.Shape), []int64{c.axes.size(shotAxis, c.main.Shape)}) {
		return Axes{shotAxis}.over(v.Shape), true // several shot axes, flattened
	}
	return nil, false
}
