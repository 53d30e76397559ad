package table

import (
	"regexp"
	"strings"

	"golang.org/x/text/width"
)

// Column describes a column. Any of its words may be empty.
type Column struct {
	Name    string // as the file has it
	Key     string // the name in lower case, without its unit
	Unit    string
	Path    string // of its array, if it is one
	Numeric bool

	Imag      int  // the column of its imaginary part; 0 if it is not complex
	Aside     bool // it is no signal unless it is asked for: a label, a coordinate or an imaginary part
	EveryShot bool // has the same values
	Dated     bool // it holds dates or times of day, which read as seconds from the first
}

var (
	bracketedUnit = regexp.MustCompile(`^(.*?)\s*[(\[]([^()\[\]]*)[)\]]$`)
	suffixedUnit  = regexp.MustCompile(`^(.+?)(?:\s+in\s+|\s*[_/, ]\s*)(\pL+)$`)
	commonUnit    = regexp.MustCompile(`(?i)^([kmuµμnp]?(v|volts?|a|amps?|amperes?|w|hz)|counts?|sequence|a\.?u\.?|arb\.?( units?)?|-)$`)
)

// NewColumn describes a column by its heading, which may end in a unit, as do
// "Time (ms)", "U [mV]" and "t_us".
func NewColumn(name string, numeric bool) Column {
	c := Column{Name: name, Key: name, Numeric: numeric}
	if len(name) > maxHeadingBytes {
		return c
	}
	name = width.Fold.String(name) // East Asian keyboards give wide brackets and letters
	c.Key = name
	if m := bracketedUnit.FindStringSubmatch(name); m != nil {
		// Brackets also hold remarks, as in "Channel A (Input 1)".
		if c.Key, c.Unit = m[1], strings.TrimSpace(m[2]); len(c.Unit) > 5 && !isUnit(c.Unit) {
			c.Unit = ""
		}
	} else if m := suffixedUnit.FindStringSubmatch(name); m != nil && isSuffix(m[2]) {
		c.Key, c.Unit = m[1], m[2]
	}
	c.Key = strings.ToLower(c.Key)
	return c
}

const maxHeadingBytes = 200

// isSuffix is stricter than isUnit, since "Channel A" is not in amperes.
func isSuffix(word string) bool { return Seconds(word) > 0 || word == "V" || word == "mV" }

// isUnit reports whether a cell looks like a unit rather than a name.
func isUnit(cell string) bool {
	return Seconds(cell) > 0 || commonUnit.MatchString(cell) || bare(cell) != cell
}

// bare takes the brackets off a unit.
func bare(unit string) string {
	if m := bracketedUnit.FindStringSubmatch(unit); m != nil && m[1] == "" {
		return strings.TrimSpace(m[2])
	}
	return unit
}

var (
	timeUnit = regexp.MustCompile(`^(|m|milli|u|µ|μ|micro|n|nano|p|pico)(?:s|secs?|seconds?)$`)
	// A "µ" saved in another code page than Windows-1252 arrives as one of these.
	garbledMicro = strings.NewReplacer("æ", "µ", "âµ", "µ", "\ufffd", "µ", "?", "µ")
	timePrefixes = map[string]float64{
		"": 1, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "micro": 1e-6,
		"n": 1e-9, "nano": 1e-9, "p": 1e-12, "pico": 1e-12,
	}
)

// Seconds returns the length of a unit of time, or 0 if it is not one.
func Seconds(unit string) float64 {
	unit = garbledMicro.Replace(strings.ToLower(unit))
	if m := timeUnit.FindStringSubmatch(unit); m != nil {
		return timePrefixes[m[1]]
	}
	return map[string]float64{"min": 60, "minutes": 60, "h": 3600, "hours": 3600}[unit]
}
