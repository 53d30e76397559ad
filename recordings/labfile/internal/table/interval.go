package table

import (
	"math"
	"regexp"
	"strings"
)

// Interval is the time between rows, as a file states it outside its table.
type Interval struct {
	Value  float64 // 0 if none is stated
	Unit   float64 // in seconds; 0 if the file does not say
	Source string  // the name of the setting
}

var (
	// These match a setting's name with only its letters left.
	intervalName = regexp.MustCompile(`^((sample|sampling|time|x|h|horizontal)?(interval|increment|incr)|(sample|sampling)period|timestep|delta[xt]|dt)$`)
	rateName     = regexp.MustCompile(`^((sample|sampling)(rate|frequency|freq)|fs)$`)
	notLetters   = regexp.MustCompile(`[^a-z]`)
	quantity     = regexp.MustCompile(`^([-+]?[\d.,]+(?:[eE][-+]?\d+)?)\s*(\S*)$`)
	rateUnit     = regexp.MustCompile(`^([kKMG]?)(?i:hz|sa?/s|sps|samples/s)$`)
	ratePrefixes = map[string]float64{"": 1, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
)

// statedInterval looks for a setting that gives the interval or the rate. Its
// value may follow it in the same cell, stand beside it, or stand below it.
func statedInterval(rows []row, first int, decimal byte) Interval {
	for i, r := range rows {
		for j, cell := range r.cells[:len(r.shape)] {
			if r.shape[j] != word || len(cell) > maxHeadingBytes {
				continue
			}
			name, inline, _ := strings.Cut(strings.Replace(cell, "=", ":", 1), ":")
			heading := NewColumn(trim(name), false)
			key := notLetters.ReplaceAllString(heading.Key, "")
			isRate := rateName.MatchString(key)
			if !isRate && !intervalName.MatchString(key) {
				continue
			}
			candidates := [][2]string{{trim(inline), ""}, {at(r.cells, j+1), at(r.cells, j+2)}}
			if i+1 < first {
				candidates = append(candidates, [2]string{at(rows[i+1].cells, j), ""})
			}
			if trim(inline) != "" && isNumber(at(r.cells, j+1)) {
				continue // a value cut in two at its comma
			}
			for _, c := range candidates {
				if interval, ok := parseInterval(c[0], []string{heading.Unit, bare(c[1])}, isRate, decimal); ok {
					interval.Source = heading.Name
					return interval
				}
			}
		}
	}
	return Interval{}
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
