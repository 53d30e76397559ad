package table

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// The cells of text that hold more than a plain number.

// parseComplex reads a complex number as NumPy, MATLAB, Julia or a spreadsheet
// writes it: "(1-2j)", "1-2i" or "1 - 2im".
func parseComplex(cell string, decimal byte) (re, im float64, ok bool) {
	if strings.HasPrefix(cell, "(") && strings.HasSuffix(cell, ")") {
		cell = cell[1 : len(cell)-1]
	}
	digits := strings.TrimRight(strings.TrimSuffix(cell, "im"), "ijIJ")
	if digits == cell || len(cell)-len(digits) > 2 || len(cell) > maxHeadingBytes {
		return 0, 0, false
	}
	digits = strings.Replace(digits, "+-", "-", 1)
	for i := len(digits) - 1; i > 0; i-- {
		if (digits[i] == '+' || digits[i] == '-') && digits[i-1] != 'e' && digits[i-1] != 'E' {
			re, reOK := parseNumber(strings.TrimSpace(digits[:i]), decimal)
			im, imOK := parseNumber(strings.TrimSpace(digits[i+1:]), decimal)
			if digits[i] == '-' {
				im = -im
			}
			return re, im, reOK && imOK
		}
	}
	im, ok = parsePlain(digits, decimal)
	return 0, im, ok
}

func isComplex(cell string) bool {
	_, _, byPoint := parseComplex(cell, '.')
	_, _, byComma := parseComplex(cell, ',')
	return byPoint || byComma
}

// measure is a number with a unit after it, such as "-12.5 mV".
type measure struct{ digits, prefix, base string }

var (
	measureCell  = regexp.MustCompile(`^([-+−]?[\d.,]*\d(?:[eE][-+]?\d+)?)[\s\x{a0}]*([pnuµμmkMG]?)(V|A|W|s|Hz|dBm?|counts?|cts|LSB)$`)
	prefixPowers = map[string]int{"p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "k": 3, "M": 6, "G": 9}
)

func parseMeasure(cell string) (measure, bool) {
	if cell == "" || isDigit(cell[len(cell)-1]) || len(cell) > maxHeadingBytes {
		return measure{}, false
	}
	m := measureCell.FindStringSubmatch(cell)
	if m == nil || !isNumber(m[1]) {
		return measure{}, false
	}
	return measure{m[1], m[2], m[3]}, true
}

// in returns the value in a unit with the same base and the given prefix.
func (m measure) in(prefix string, decimal byte) (float64, bool) {
	v, ok := parseNumber(m.digits, decimal)
	power := prefixPowers[m.prefix] - prefixPowers[prefix]
	if power < 0 {
		return v / math.Pow10(-power), ok // which rounds better than multiplying
	}
	return v * math.Pow10(power), ok
}

var clockCell = regexp.MustCompile(`(?i)(?:^|[ T_])(\d\d?):(\d\d):(\d\d)(?:[.,](\d{1,9})\d*)?\s*([AP]M)?`)

// parseClock reads the time of day in a cell. It passes over any date, whose order
// of day and month nobody can tell, and which no interval between samples needs.
func parseClock(cell string) (time.Duration, bool) {
	if len(cell) > maxHeadingBytes || !strings.Contains(cell, ":") {
		return 0, false
	}
	m := clockCell.FindStringSubmatch(cell)
	if m == nil {
		return 0, false
	}
	number := func(digits string) time.Duration {
		n, _ := strconv.Atoi(digits)
		return time.Duration(n)
	}
	hour := number(m[1])
	switch strings.ToUpper(m[5]) {
	case "AM":
		hour %= 12
	case "PM":
		hour = hour%12 + 12
	}
	return hour*time.Hour + number(m[2])*time.Minute + number(m[3])*time.Second + number((m[4] + "000000000")[:9]), true
}

// spelling is what the head shows of how a column writes its cells.
type spelling struct {
	isComplex    bool
	prefix, base string // of the unit that its cells are read in
	dated        bool
	start        time.Duration // the time of day in the first row
}

// spellings studies the columns of the data. Units that come with several prefixes
// are read with none.
func spellings(data []row, columns int) []spelling {
	all := make([]spelling, columns)
	prefixes := map[string]string{}
	seen := make([]bool, columns)
	for _, r := range data {
		for i, cell := range r.cells[:min(len(r.shape), columns)] {
			if r.comment || cell == "" {
				continue
			}
			if !seen[i] && r.shape[i] == word {
				all[i].start, all[i].dated = parseClock(cell)
			}
			if seen[i] = true; r.shape[i] != number || isDigit(cell[len(cell)-1]) {
				continue
			}
			if m, ok := parseMeasure(cell); ok && (all[i].base == "" || all[i].base == m.base) {
				if prefix, known := prefixes[m.base]; known && prefix != m.prefix {
					m.prefix = ""
				}
				all[i].base, prefixes[m.base] = m.base, m.prefix
			}
			all[i].isComplex = all[i].isComplex || isComplex(cell)
		}
	}
	for i := range all {
		all[i].prefix = prefixes[all[i].base]
	}
	return all
}

// parse reads a cell of the column. The result may be NaN or infinite.
func (s *spelling) parse(cell string, decimal byte) (re, im float64, ok bool) {
	if s.dated {
		const day = 24 * time.Hour
		clock, ok := parseClock(cell)
		if !ok {
			return math.NaN(), 0, true
		}
		// A time of day more than an hour before the first is in the next day.
		return ((clock-s.start+time.Hour+day)%day - time.Hour).Seconds(), 0, true
	}
	if re, ok = parseNumber(cell, decimal); ok {
		return re, 0 * re, true // NaN in both, if it is missing
	}
	if m, isMeasure := parseMeasure(cell); isMeasure && m.base == s.base {
		re, ok = m.in(s.prefix, decimal)
		return re, 0, ok
	}
	if s.isComplex {
		return parseComplex(cell, decimal)
	}
	return 0, 0, false
}
