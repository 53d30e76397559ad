package montecarlo

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/expr"
)

// splitList splits at the commas that are outside brackets, kets and quotes.
func splitList(list string) (items []string) {
	depth, start, quote := 0, 0, rune(0)
	for i, c := range list {
		switch {
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case c == '"' || c == '\'':
			quote = c
		case strings.ContainsRune("([{|", c):
			depth++
		case strings.ContainsRune(")]}>", c):
			depth--
		case c == ',' && depth <= 0:
			items, start = append(items, strings.TrimSpace(list[start:i])), i+1
		}
	}
	return append(items, strings.TrimSpace(list[start:]))
}

// amount is a number in the unit that it was typed in. The unit must be kept, since
// control.delay = "2 us" is not control.delay = 2.
type amount struct {
	value float64
	unit  string
}

var endsInUnit = regexp.MustCompile(`^(.*[\d.])\s*([mnpuµμ]?s|[kMG]?Hz)$`)

// parseAmount reads a constant expression, which may end in a unit.
func parseAmount(source string, constants map[string]float64) (amount, error) {
	source = strings.Trim(source, ` "'`)
	compiled, err := expr.Compile(source, expr.Scope{Constants: constants})
	if err != nil {
		return amount{}, err
	}
	whole, err := compiled.Number()
	if err != nil || !compiled.HasUnit {
		return amount{value: whole}, err
	}
	if parts := endsInUnit.FindStringSubmatch(source); parts != nil {
		value, err := expr.Constant(parts[1], constants)
		one, _ := expr.Constant("1 "+parts[2], constants) // the whole had this unit
		if err == nil && math.Abs(value*one-whole) <= 1e-9*math.Abs(whole) {
			return amount{value, parts[2]}, nil
		}
	}
	return amount{}, fmt.Errorf("%s is not a number times a unit: write it as in 250 ns or 2*pi*3 MHz", source)
}

// String gives twelve digits, which hides the rounding of a range's steps.
func (a amount) String() string {
	return strings.TrimSpace(strconv.FormatFloat(a.value+0, 'g', 12, 64) + " " + a.unit)
}

// parseAmounts reads numbers that are all in one unit, which a zero may leave out.
func parseAmounts(sources []string, constants map[string]float64) (values []float64, unit string, err error) {
	bare := false
	for _, source := range sources {
		a, err := parseAmount(source, constants)
		if err != nil {
			return nil, "", err
		}
		unit = cmp.Or(unit, a.unit)
		bare = bare || a.unit == "" && a.value != 0
		if unit != "" && (bare || a.unit != "" && a.unit != unit) {
			return nil, "", errors.New("give both ends in the same unit")
		}
		values = append(values, a.value)
	}
	return values, unit, nil
}

// settingsObject returns overrides as JSON, with the types that --set gives their values.
func settingsObject(overrides []string) object {
	fields := object{}
	for _, override := range overrides {
		key, value, _ := experiment.ParseSetting(override) // it has been applied
		if _, err := (object{{key, value}}).MarshalJSON(); err != nil {
			_, value, _ = strings.Cut(override, "=") // JSON has no infinity
		}
		fields = append(fields, field{key, value})
	}
	return fields
}
