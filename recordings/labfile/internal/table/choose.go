package table

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// choice is the arrays of a file that make up a record.
type choice struct {
	file    *variable.File
	main    *variable.Variable // the first signal, whose shape is the record's
	axes    Axes               // of main
	members []member           // in the order of their columns

	stacked       bool
	mayHaveLabels bool   // at either end of each row of a plain matrix
	remark        string // on the axes, for the layout

	coordinates map[string]bool // by path
	isMember    map[*variable.Variable]bool
}

func (c *choice) String() string { return shapeInWords(long(c.main.Shape)) + " values" + c.remark }

// choose finds the signals, works out their axes, and adds the arrays that go with them.
func choose(file *variable.File, o Options) (*choice, error) {
	c := &choice{file: file, coordinates: map[string]bool{}, isMember: map[*variable.Variable]bool{}}
	for _, v := range file.Variables {
		group, _ := splitPath(v.Path)
		for _, name := range strings.Fields(v.Attributes.Text("coordinates")) {
			c.coordinates[group+name] = true
		}
		c.coordinates[v.Path] = c.coordinates[v.Path] || v.IsScale
	}
	signals, alone, err := c.findSignals(o)
	if err != nil {
		return nil, err
	}
	c.main = signals[0]
	for _, v := range signals {
		if err := checkReadable(v); err != nil {
			return nil, inArray(v, err)
		}
	}
	if err := c.findAxes(o); err != nil {
		return nil, inArray(c.main, err)
	}
	return c, c.gather(signals, alone, o)
}

func checkReadable(v *variable.Variable) error {
	switch {
	case v.Err != nil:
		return v.Err
	case v.Len() == 0:
		return errors.New("the array is empty: it needs one value for each sample")
	case v.Unwritten:
		return errors.New("it was created, but no values were ever written to it: choose another with --array")
	case v.Len() > maxValues:
		return fmt.Errorf("its %s values are over the limit of 2³⁶: split it", shapeInWords(v.Shape))
	}
	return nil
}

// splitPath cuts a path after its group: the last slash or, in a MATLAB struct, dot.
func splitPath(path string) (group, name string) {
	i := strings.LastIndexByte(path, '/')
	if dot := strings.LastIndexByte(path, '.'); i < 0 && dot > 0 && dot+1 < len(path) && !isDigit(path[dot+1]) {
		i = dot
	}
	return path[:i+1], path[i+1:]
}

func inSameGroup(a, b *variable.Variable) bool {
	first, _ := splitPath(a.Path)
	second, _ := splitPath(b.Path)
	return first == second
}

// called returns the arrays with a path or, failing that, with a name, in any case.
func (c *choice) called(name string, among []*variable.Variable) (found []*variable.Variable) {
	if name == "" {
		return nil
	}
	for _, v := range among {
		if columnOf(v, "").IsCalled(name) || strings.EqualFold(v.Path, name) {
			found = append(found, v)
		}
	}
	otherCase := func(v *variable.Variable) bool { return !columnOf(v, "").IsSpelt(name) }
	if exact := slices.DeleteFunc(slices.Clone(found), otherCase); len(exact) > 0 {
		found = exact
	}
	if v := c.file.Find(name); v != nil && slices.Contains(among, v) && (c.main == nil || len(found) < 2) {
		return []*variable.Variable{v}
	}
	return found
}

// findSignals returns the arrays that were asked for, else the first that is named
// as a signal, else the largest. alone says that no others of their shape are wanted.
func (c *choice) findSignals(o Options) (signals []*variable.Variable, alone bool, err error) {
	among := c.file.Variables
	if o.Array != "" {
		if among = c.inGroup(o.Array); len(among) == 0 {
			signals, err = c.askedFor(o.Array)
			return signals, true, err
		}
	}
	for _, name := range o.Signals {
		if found := c.called(name, among); len(found) > 1 && !inSameGroup(found[0], found[1]) {
			return nil, false, eitherOf(found[0], found[1])
		} else if len(found) > 0 {
			return found[:1], false, nil
		}
	}
	signals, err = c.largest(among, o)
	return signals, false, err
}

// inGroup returns the arrays under a path, unless it is that of an array itself.
func (c *choice) inGroup(path string) []*variable.Variable {
	if len(c.called(path, c.file.Variables)) > 0 {
		return nil
	}
	path = strings.Trim(path, "/")
	return slices.DeleteFunc(slices.Clone(c.file.Variables), func(v *variable.Variable) bool {
		return !strings.HasPrefix(v.Path, path+"/") && !strings.HasPrefix(v.Path, path+".")
	})
}

func (c *choice) askedFor(list string) (signals []*variable.Variable, err error) {
	names := []string{list}
	if len(c.called(list, c.file.Variables)) == 0 {
		names = strings.Split(list, ",")
	}
	for _, name := range names {
		found := c.called(strings.TrimSpace(name), c.file.Variables)
		switch {
		case len(found) == 0:
			var paths []string
			for _, v := range c.file.Variables[:min(len(c.file.Variables), maxArrays)] {
				paths = append(paths, shown(v.Path))
			}
			return nil, fmt.Errorf("--array: there is no array %q: %s", name, text.Shorten(text.Suggest(name, paths), 400))
		case len(found) > 1 && !inSameGroup(found[0], found[1]):
			return nil, eitherOf(found[0], found[1])
		}
		signals = append(signals, found[0])
	}
	return signals, nil
}

func eitherOf(a, b *variable.Variable) error {
	return Unsettledf("either %q or %q may be the record: choose with --array, which takes several with commas between them",
		shown(a.Path), shown(b.Path))
}

// largest returns the largest array of numbers, or two that are its I and Q.
func (c *choice) largest(among []*variable.Variable, o Options) ([]*variable.Variable, error) {
	size := func(v *variable.Variable) int64 {
		heading := columnOf(v, "")
		switch {
		case v.Unwritten || !holdsNumbers(v):
			return -2
		case c.coordinates[v.Path], heading.IsBookkeeping() && !heading.IsChunk(),
			slices.ContainsFunc(slices.Concat(o.Controls, o.Labels), heading.IsCalled):
			return 2*v.Len() - 3 // so that it loses to a signal that is one shorter
		}
		return 2 * v.Len()
	}
	if len(among) == 0 {
		return nil, errors.New("the file holds no arrays")
	}
	main := slices.MaxFunc(among, func(a, b *variable.Variable) int { return cmp.Compare(size(a), size(b)) })
	best := size(main)
	rivals := slices.DeleteFunc(slices.Clone(among), func(v *variable.Variable) bool { return v == main || best < 0 || size(v) != best })
	isList := len(long(main.Shape)) < 2 && !o.Shots
	switch apart := slices.IndexFunc(rivals, func(v *variable.Variable) bool { return !inSameGroup(v, main) }); {
	case len(rivals) == 0, isList && apart < 0: // lists become columns side by side
		return []*variable.Variable{main}, nil
	case len(rivals) == 1 && AreQuadratures(main.Path, rivals[0].Path):
		return []*variable.Variable{main, rivals[0]}, nil
	case len(rivals) == 1 && AreQuadratures(rivals[0].Path, main.Path):
		return []*variable.Variable{rivals[0], main}, nil
	default:
		return nil, eitherOf(main, rivals[max(apart, 0)])
	}
}

func holdsNumbers(v *variable.Variable) bool {
	return v.Kind.IsNumber() || slices.ContainsFunc(v.Fields, func(f variable.Field) bool { return f.Kind.IsNumber() })
}

// findAxes takes the axes from the user, else from the file, else as they usually are.
func (c *choice) findAxes(o Options) (err error) {
	main, lengths := c.main, long(c.main.Shape)
	times := c.times()
	switch named := namedAxes(main, o.Shots); {
	case o.Axes != nil:
		c.axes, err = givenAxes(main, o.Axes)
		c.remark = ", as " + o.Axes.String()
	case named != nil:
		if c.axes = named; len(lengths) > 1 {
			c.remark = fmt.Sprintf(", as %s by the names of the axes", named)
		}
	case c.isAsExported(o):
		c.axes, c.remark = Axes{shotAxis, timeAxis}, ", one shot a row"
	default:
		c.axes, err = usualAxes(main.Shape, o.Shots)
		c.mayHaveLabels = o.Shots && len(lengths) == 2 && main.Kind != variable.Compound
		if first := slices.Index(c.axes, channelAxis); first >= 0 && first < slices.Index(c.axes, timeAxis) {
			c.remark = ", one channel a row (for one repetition a row, use --shots)"
		}
		if c.mayHaveLabels && times != nil && times.Len() == lengths[0] && times.Len() != lengths[1] {
			o.note("warning: %q has a time for each row, yet a row is taken as a shot: "+
				"if it is a moment, add --axes time,shot", shown(times.Path))
		}
	}
	c.stacked = c.axes.HasShots() || o.Shots && !slices.ContainsFunc(c.called("shot", c.file.Variables), c.isBeside)
	return err
}

// isAsExported reports whether the arrays are shots as qconsole writes them: a matrix
// with a signal's own name, and the times along its rows or the steps of its shape.
func (c *choice) isAsExported(o Options) bool {
	if len(c.main.Shape) != 2 || c.main.ColumnMajor || !slices.ContainsFunc(o.Signals, columnOf(c.main, "").IsCalled) {
		return false
	}
	times, steps := c.times(), c.find("step")
	return times != nil && slices.Equal(times.Shape, c.main.Shape[1:]) || steps != nil && slices.Equal(steps.Shape, c.main.Shape)
}

// isBeside reports whether an array has the main one's shape and group.
func (c *choice) isBeside(v *variable.Variable) bool {
	return inSameGroup(v, c.main) && slices.Equal(long(v.Shape), long(c.main.Shape))
}

// times returns the nearest array that is named as a time, or nil.
func (c *choice) times() *variable.Variable {
	return c.nearest(slices.DeleteFunc(slices.Clone(c.file.Variables), func(v *variable.Variable) bool {
		return v == c.main || checkReadable(v) != nil || !v.Kind.IsNumber() || !columnOf(v, "").IsNamedTime()
	}))
}

// nearest returns the array that is in the main one's group, else in the closest
// group above it, or nil.
func (c *choice) nearest(among []*variable.Variable) (best *variable.Variable) {
	depth := -1
	for _, v := range among {
		if group, _ := splitPath(v.Path); strings.HasPrefix(c.main.Path, group) && len(group) > depth {
			best, depth = v, len(group)
		}
	}
	return best
}
