package tui

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

// grouped writes a count with commas between the thousands.
func grouped(n int64) string {
	s := strconv.FormatInt(n, 10)
	for i := len(s) - 3; i > 0 && s[i-1] != '-'; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

// signed writes a reading in a fixed width, so that it does not jitter.
func signed(v float64) string {
	switch size := math.Abs(v); {
	case math.IsNaN(v):
		return "  none"
	case size < 0.0005:
		return "+0.000"
	case size < 9.9995:
		return fmt.Sprintf("%+.3f", v)
	case size < 99.995:
		return fmt.Sprintf("%+.2f", v)
	}
	return fmt.Sprintf("%6s", draw.Short(v, 6))
}

// total writes a sum that grows through a run, of any size.
func total(v float64) string {
	if size := math.Abs(v); v != 0 && size < 0.1 || size >= 1e7 {
		return draw.Short(v, 8)
	}
	return fmt.Sprintf("%.2f", v)
}

// shortDuration writes a short time to about two digits.
func shortDuration(d time.Duration) string {
	value, unit := float64(d)/1e3, "µs"
	if value >= 999.5 {
		value, unit = value/1e3, "ms"
	}
	if value < 9.95 {
		return fmt.Sprintf("%.1f %s", value, unit)
	}
	return fmt.Sprintf("%.0f %s", value, unit)
}

// scaled writes a quantity to three digits, with k, M or G before its unit.
func scaled(v float64, unit string) string {
	prefix := 0
	for ; v >= 999.5 && prefix < 3; prefix++ {
		v /= 1000
	}
	return fmt.Sprintf("%.3g %s%s", v, [...]string{"", "k", "M", "G"}[prefix], unit)
}

func clockTime(d time.Duration) string {
	s := max(int(d.Seconds()), 0)
	if s < 3600 {
		return fmt.Sprintf("%02d:%02d", s/60, s%60)
	}
	return fmt.Sprintf("%d:%02d:%02d", s/3600, s/60%60, s%60)
}

// timeFormat says how times are shown.
type timeFormat struct {
	unit    string // "" if the model has none
	perStep float64
}

// newTimeFormat keeps the model's own unit unless that makes the times on a chart,
// which are some multiples of typical steps, very small or very large.
func newTimeFormat(e *experiment.Experiment, typical float64) timeFormat {
	units := []string{"s", "ms", "µs", "ns", "ps"}
	i, perStep := slices.Index(units, strings.Replace(e.Unit, "us", "µs", 1)), e.System.Dt
	if i < 0 {
		return timeFormat{perStep: perStep}
	}
	for ; perStep*typical < 0.01 && i < len(units)-1; i++ {
		perStep *= 1000
	}
	for ; perStep*typical > 1000 && i > 0; i-- {
		perStep /= 1000
	}
	return timeFormat{units[i], perStep}
}

// per writes a quantity's name over the unit of time, if there is one.
func (f timeFormat) per(name string) string { return strings.TrimSuffix(name+"/"+f.unit, "/") }

// modelTime writes the time after a step, finely enough to follow the steps.
func (m *model) modelTime(step int64) string {
	decimals := min(max(int(-math.Log10(m.time.perStep)+1e-9), 0), 12)
	return strconv.FormatFloat(float64(step)*m.time.perStep, 'f', decimals, 64)
}

var longNumber = regexp.MustCompile(`\b\d+\.\d{7,}(e[-+]?\d+)?\b`)

// rounded cuts each long number in a text down to five digits.
func rounded(text string) string {
	return longNumber.ReplaceAllStringFunc(text, func(number string) string {
		v, _ := strconv.ParseFloat(number, 64) // out of range, it is ±Inf
		return strconv.FormatFloat(v, 'g', 5, 64)
	})
}
