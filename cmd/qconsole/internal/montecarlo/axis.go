package montecarlo

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/figure"
)

// maxPoints bounds the grid of a sweep.
const maxPoints = 10_000

// axis is one key of a sweep, with its values as --set would take them.
type axis struct {
	key    string
	values []string
	// numbers holds the values in one unit, or is nil if they are not all numbers.
	numbers []float64
	unit    string
}

// parseAxes reads the flags --over, each KEY=a,b,c or KEY=FROM:TO:COUNT.
func parseAxes(flags []string, constants map[string]float64) ([]axis, error) {
	var axes []axis
	points := 1
	for _, flag := range flags {
		a, err := parseAxis(flag, constants)
		if err == nil && slices.ContainsFunc(axes, func(other axis) bool { return other.key == a.key }) {
			err = errors.New("this key is swept twice: list all its values in one flag")
		}
		if points *= len(a.values); err == nil && points > maxPoints {
			err = fmt.Errorf("the grid would have over %d points: take fewer values, or use `qconsole tune`", maxPoints)
		}
		if err != nil {
			return nil, fault.Inputf("--over %s: %w", flag, err)
		}
		axes = append(axes, a)
	}
	return axes, nil
}

func parseAxis(flag string, constants map[string]float64) (axis, error) {
	key, list, found := strings.Cut(flag, "=")
	a := axis{key: strings.TrimSpace(key)}
	if !found || a.key == "" {
		return a, errors.New("write KEY=a,b,c or KEY=FROM:TO:COUNT, as in controller.gain=1:10:4")
	}
	for _, item := range splitList(list) {
		values, err := expandItem(item, constants)
		if err != nil {
			return a, err
		}
		if a.values = append(a.values, values...); len(a.values) > maxPoints {
			return a, nil // which the caller refuses
		}
	}
	a.numbers, a.unit, _ = parseAmounts(a.values, constants) // other values are drawn in their order
	return a, nil
}

// expandItem returns the values of a range, or any other item as it is.
func expandItem(item string, constants map[string]float64) ([]string, error) {
	parts := strings.Split(item, ":")
	switch {
	case item == "":
		return nil, errors.New("a value is empty: list them as in 1,2,5")
	case len(parts) == 1 || strings.ContainsAny(item[:1], `"'[{`):
		return []string{item}, nil
	case len(parts) != 3:
		return nil, errors.New("a range is FROM:TO:COUNT, as in 0:1:11; put any other value with a colon in quotes")
	}
	ends, unit, err := parseAmounts(parts[:2], constants)
	if err != nil {
		return nil, err
	}
	count, err := strconv.Atoi(strings.TrimSpace(parts[2]))
	if err != nil || count < 1 || count > maxPoints || count == 1 && ends[0] != ends[1] {
		return nil, fmt.Errorf("the last part of FROM:TO:COUNT is the number of values, from 2 to %d, and not the step", maxPoints)
	}
	values := make([]string, count)
	for i := range values {
		along := float64(i) / float64(max(count-1, 1))
		value := ends[0]*(1-along) + ends[1]*along
		if 0 < i && i < count-1 && math.Abs(value) < 1e-14*math.Abs(ends[0]) {
			value = 0 // the two terms cancel but for rounding
		}
		values[i] = amount{value, unit}.String()
	}
	return values, nil
}

// grid returns every choice of one value from each axis, as their places. The last
// axis changes fastest.
func grid(axes []axis) [][]int {
	choices := [][]int{nil}
	for _, a := range axes {
		var longer [][]int
		for _, choice := range choices {
			for i := range a.values {
				longer = append(longer, append(slices.Clone(choice), i))
			}
		}
		choices = longer
	}
	return choices
}

func (a axis) label() string {
	if a.unit != "" {
		return a.key + " (" + a.unit + ")"
	}
	return a.key
}

// position returns where the i-th value stands on a chart.
func (a axis) position(i int) float64 {
	if a.numbers == nil {
		return float64(i)
	}
	return a.numbers[i]
}

// ticks labels a few of the values, each at its place in the list.
func (a axis) ticks() (ticks []figure.Tick) {
	const most = 7
	for i := 0; i < len(a.values); i += (len(a.values)-1)/most + 1 {
		label := a.values[i]
		if a.numbers != nil {
			label = fmt.Sprintf("%.4g", a.numbers[i])
		}
		ticks = append(ticks, figure.Tick{Value: float64(i), Label: label})
	}
	return ticks
}
