package table

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// Interval is the time between rows, as a file states it outside its table.
type Interval struct {
	Value  float64 // 0 if none is stated
	Unit   float64 // in seconds; 0 if the file does not say
	Source string  // the name of the setting
	// Advisory says that it was inferred, so that a step which does not fit it is no error.
	Advisory bool
}

var (
	// These match a setting's name with only its letters left.
	intervalName = regexp.MustCompile(`^((sample|sampling|time|x|h|horizontal)?(interval|increment|incr)|(sample|sampling)period|` +
		`timestep|delta[xt]|dt|xinc|wfincrement)$`)
	rateName     = regexp.MustCompile(`^((sample|sampling)(rate|frequency|freq)|fs)$`)
	notLetters   = regexp.MustCompile(`[^a-z]`)
	nameAndValue = regexp.MustCompile(`^([^\d:=,;]+?)[:= ]\s*([-+.]?\d[^\t]*)\s*$`)
	quantity     = regexp.MustCompile(`^([-+]?[\d.,]+(?:[eE][-+]?\d+)?)\s*(\S*)$`)
	rateUnit     = regexp.MustCompile(`^([kKMG]?)(?i:hz|sa?/s|sps|samples/s)$`)
	ratePrefixes = map[string]float64{"": 1, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
)

// statedInterval looks for a setting that gives the interval or the rate, above
// the row that is the first of the data, or beside the data.
func statedInterval(rows []row, first int, decimal byte) Interval {
	for i, r := range rows {
		if i < first {
			// A preamble need not use the table's separator.
			if interval, ok := readSetting(r.text, nil, "", decimal); ok {
				return interval
			}
		}
		for j, cell := range r.cells[:len(r.shape)] {
			if r.shape[j] != word {
				continue
			}
			var below string
			if i+1 < first {
				below = at(rows[i+1].cells, j)
			}
			if interval, ok := readSetting(cell, r.cells[j+1:], below, decimal); ok {
				return interval
			}
		}
	}
	return Interval{}
}

// readSetting reads a cell that names an interval or a rate. The value may
// follow in the same cell, stand beside it, or stand below it.
func readSetting(cell string, beside []string, below string, decimal byte) (Interval, bool) {
	if len(cell) > maxHeadingBytes {
		return Interval{}, false
	}
	name, inline := strings.TrimRight(cell, ":= "), ""
	if m := nameAndValue.FindStringSubmatch(cell); m != nil {
		name, inline = m[1], trim(m[2])
	}
	heading := NewColumn(trim(name), false)
	key := notLetters.ReplaceAllString(heading.Key, "")
	isRate := rateName.MatchString(key)
	isCutAtComma := inline != "" && isNumber(at(beside, 0))
	if isCutAtComma || !isRate && !intervalName.MatchString(key) {
		return Interval{}, false
	}
	for _, c := range [][2]string{{inline, ""}, {at(beside, 0), at(beside, 1)}, {below, ""}} {
		if interval, ok := parseInterval(c[0], []string{heading.Unit, bare(c[1])}, isRate, decimal); ok {
			interval.Source = heading.Name
			return interval, true
		}
	}
	return Interval{}, false
}

// parseInterval reads a number with a unit: its own, or else one of those nearby.
func parseInterval(cell string, nearby []string, isRate bool, decimal byte) (Interval, bool) {
	m := quantity.FindStringSubmatch(cell)
	if m == nil {
		return Interval{}, false
	}
	v, ok := parseNumber(m[1], decimal)
	if !ok { // a table of whole numbers does not show its decimal mark
		v, _ = parseNumber(m[1], '.'+','-decimal)
	}
	unitOf := Seconds
	if isRate {
		v, unitOf = 1/v, period
	}
	interval := Interval{Value: v, Unit: unitOf(m[2])}
	if m[2] != "" && interval.Unit == 0 {
		return Interval{}, false // a step in volts, say
	}
	for _, unit := range nearby {
		if interval.Unit == 0 {
			interval.Unit = unitOf(unit)
		}
	}
	return interval, v > 0 && !math.IsInf(v, 0)
}

// period returns the seconds in one cycle at a unit of rate, or 0 if it is not one.
func period(unit string) float64 {
	if m := rateUnit.FindStringSubmatch(unit); m != nil {
		return 1 / ratePrefixes[m[1]]
	}
	return 0
}

// storedInterval looks for an interval or a rate in an array's attributes, then among
// the single numbers beside it, then in the attributes of the groups above it.
func storedInterval(file *variable.File, main *variable.Variable) Interval {
	settings := settingsIn(main.Attributes)
	for _, v := range file.Variables {
		var value [1]float64
		if v != main && v.Len() == 1 && v.Kind.IsNumber() && inSameGroup(v, main) && v.Read(variable.Block{}, value[:], nil) == nil {
			_, name := splitPath(v.Path)
			settings = append(settings, []string{name, fmt.Sprint(value[0]), v.Units()})
		}
	}
	for group := main.Path; group != ""; {
		group, _ = splitPath(group)
		group = strings.TrimRight(group, "/.")
		settings = append(settings, settingsIn(file.Groups[group])...)
	}
	for _, setting := range settings {
		if interval, ok := readSetting(shown(setting[0]), setting[1:], "", '.'); ok {
			return interval
		}
	}
	return Interval{}
}

// settingsIn gives the name, the value and the unit of each attribute.
func settingsIn(attributes variable.Attributes) (settings [][]string) {
	for _, name := range slices.Sorted(maps.Keys(attributes)) {
		value := attributes.Text(name)
		if v, ok := attributes.Number(name); ok {
			value = fmt.Sprint(v)
		}
		settings = append(settings, []string{name, value, cmp.Or(attributes.Text(name+"_units"), attributes.Text(name+"_unit"))})
	}
	return settings
}
