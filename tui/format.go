package tui

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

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

// modelTime writes the time after a step, finely enough to follow the steps.
func (m *model) modelTime(step int64) string {
	dt := m.source.About().Experiment.Model.Dt
	return strconv.FormatFloat(float64(step)*dt, 'f', min(max(int(-math.Log10(dt)+1e-9), 0), 12), 64)
}

// unit returns the model's unit of time, or "".
func (m *model) unit() string {
	return strings.Replace(m.source.About().Experiment.Unit, "us", "µs", 1)
}
