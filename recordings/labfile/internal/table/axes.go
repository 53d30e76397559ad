package table

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// axis is the part that an axis of an array plays or, from 0 up, the one index
// that is read along it.
type axis int64

const (
	shotAxis axis = -1 - iota
	timeAxis
	channelAxis
	unknownAxis
)

var axisNames = []string{"shot", "time", "channel"}

func (a axis) String() string {
	if a < 0 {
		return axisNames[-1-a]
	}
	return strconv.FormatInt(int64(a), 10)
}

// Axes says what each axis of an array is. Several of a kind are flattened.
type Axes []axis

// ParseAxes reads a list such as "3,channel,shot,time".
func ParseAxes(list string) (axes Axes, err error) {
	if list == "" {
		return nil, nil
	}
	for word := range strings.SplitSeq(strings.ToLower(list), ",") {
		word = strings.TrimSpace(word)
		if i := slices.Index(axisNames, strings.TrimSuffix(word, "s")); i >= 0 {
			axes = append(axes, axis(-1-i))
		} else if n, err := strconv.ParseUint(word, 10, 62); err == nil {
			axes = append(axes, axis(n))
		} else {
			return nil, fmt.Errorf("--axes: %q is neither an index from 0 nor the name of an axis: %s",
				word, text.Suggest(word, axisNames))
		}
	}
	if !slices.Contains(axes, timeAxis) {
		return nil, fmt.Errorf("--axes %s: call one of the axes time", list)
	}
	return axes, nil
}

// HasShots reports whether any axis runs over repetitions.
func (axes Axes) HasShots() bool { return slices.Contains(axes, shotAxis) }

func (axes Axes) String() string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint([]axis(axes)), "[]"), " ", ",")
}

// long returns a shape without its axes of length 1.
func long(shape []int64) []int64 {
	return slices.DeleteFunc(slices.Clone(shape), func(n int64) bool { return n == 1 })
}

// over gives the axes, in turn, to those of a shape that are longer than 1.
func (axes Axes) over(shape []int64) Axes {
	all := make(Axes, len(shape))
	for i, n := range shape {
		if n != 1 {
			all[i], axes = axes[0], axes[1:]
		}
	}
	return all
}

// size returns how many places the axes of one kind have together.
func (axes Axes) size(kind axis, shape []int64) int64 {
	n := int64(1)
	for i, a := range axes {
		if a == kind {
			n *= shape[i]
		}
	}
	return n
}

// shapeInWords gives a shape as in "6 × 20".
func shapeInWords(shape []int64) string {
	if len(shape) == 0 {
		return "1"
	}
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(shape), "[]"), " ", " × ")
}

// givenAxes fits the user's axes to an array. They may leave out those of length 1.
func givenAxes(v *variable.Variable, axes Axes) (Axes, error) {
	if len(axes) != len(v.Shape) && len(axes) == len(long(v.Shape)) {
		axes = axes.over(v.Shape)
	}
	if len(axes) != len(v.Shape) {
		return nil, fmt.Errorf("--axes %s names %d axes, but the array has %s values: name each, as in --axes %s",
			axes, len(axes), shapeInWords(v.Shape), likelyAxes(v.Shape))
	}
	for i, a := range axes {
		if int64(a) >= v.Shape[i] {
			return nil, fmt.Errorf("--axes %s: the array has %s values, so the index %d must be from 0 to %d",
				axes, shapeInWords(v.Shape), a, v.Shape[i]-1)
		}
	}
	return axes, nil
}

// namedAxes reads the axes from the names and units that the file gives them. It
// returns nil if those do not settle it.
func namedAxes(v *variable.Variable, shots bool) Axes {
	if len(v.Dimensions) != len(v.Shape) {
		return nil
	}
	axes := make(Axes, len(v.Shape))
	for i, d := range v.Dimensions {
		c := NewColumn(d.Name, true)
		switch {
		case v.Shape[i] == 1:
		case c.IsChunk():
			axes[i] = shotAxis
		case c.IsChannel():
			axes[i] = channelAxis
		case c.IsTime(), d.Scale != nil && columnOf(d.Scale, "").IsTime():
			axes[i] = timeAxis
		default:
			axes[i] = unknownAxis
		}
	}
	switch i := slices.Index(axes, unknownAxis); {
	case i < 0:
	case axes.HasShots() && !slices.Contains(axes, timeAxis):
		axes[i] = timeAxis
	case shots && !axes.HasShots():
		axes[i] = shotAxis
	}
	if first := slices.Index(axes, timeAxis); first < 0 || slices.Contains(axes[first+1:], timeAxis) || slices.Contains(axes, unknownAxis) {
		return nil
	}
	return axes
}

// usualAxes are those of a list or a matrix about which nothing is known.
func usualAxes(shape []int64, shots bool) (Axes, error) {
	switch lengths := long(shape); {
	case len(lengths) < 2:
		return Axes{timeAxis}.over(shape), nil
	case len(lengths) > 2:
		return nil, Unsettledf("the array has %s values: say what each axis is with --axes, from shot, time, "+
			"channel or an index to pick; perhaps --axes %s",
			shapeInWords(shape), likelyAxes(shape))
	case shots:
		return Axes{shotAxis, timeAxis}.over(shape), nil
	case lengths[0] < lengths[1] && lengths[0] <= MaxChannels:
		return Axes{channelAxis, timeAxis}.over(shape), nil
	}
	return Axes{timeAxis, channelAxis}.over(shape), nil
}

// likelyAxes guesses, for an error to suggest, that the last long axis is time and
// the last pair is I and Q.
func likelyAxes(shape []int64) Axes {
	axes := make(Axes, max(len(shape), 1))
	for i, n := range slices.Backward(shape) {
		switch {
		case n == 1:
		case n == 2 && len(long(shape)) > 1 && !slices.Contains(axes, channelAxis):
			axes[i] = channelAxis
		case !slices.Contains(axes, timeAxis):
			axes[i] = timeAxis
		default:
			axes[i] = shotAxis
		}
	}
	if !slices.Contains(axes, timeAxis) {
		axes[0] = timeAxis
	}
	return axes
}
