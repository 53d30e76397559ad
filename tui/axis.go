package tui

import (
	"math"
	"time"

	"github.com/qconsole/qconsole/internal/figure"
)

// settleTime is how long data must leave a third of an axis empty before it shrinks.
const settleTime = 3 * time.Second

// axis is a range that follows its data and yet holds still: it grows at once, and
// shrinks only when much of it has been empty for a while.
type axis struct {
	low, high float64
	needed    time.Time // when most of it was last in use
}

// follow takes the round range that the data needs now, and returns the one to draw.
func (a *axis) follow(low, high float64, now time.Time) (float64, float64) {
	if 1.45*(high-low) > a.high-a.low {
		a.needed = now
	}
	if low >= a.low && high <= a.high && now.Sub(a.needed) < settleTime {
		return a.low, a.high
	}
	*a = axis{low, high, now}
	return low, high
}

// laneAxis returns the steady axis of a lane, for data that needs the given range.
func (m *model) laneAxis(l *lane, low, high float64) (float64, float64) {
	if m.axes[l.traces[0]] == nil {
		m.axes[l.traces[0]] = &axis{}
	}
	return m.axes[l.traces[0]].follow(low, high, m.now)
}

// roundRange widens a range until its ends are round, since they are labelled.
func roundRange(low, high float64) (float64, float64) {
	if !(high > low) || math.IsInf(high-low, 0) {
		return low, high
	}
	spacing := figure.RoundUp((high - low) / 4)
	return math.Floor(low/spacing+1e-3) * spacing, math.Ceil(high/spacing-1e-3) * spacing
}

// roundLimit rounds the end of an axis up to a number that halves well.
func roundLimit(v float64) float64 {
	if !(v > 1e-300 && v < 1e300) {
		return 1
	}
	decade := math.Pow(10, math.Floor(math.Log10(v)))
	for _, digit := range [...]float64{1, 2, 3, 4, 5, 6, 8} {
		if v <= digit*decade*(1+1e-6) { // columns are in single precision
			return digit * decade
		}
	}
	return 10 * decade
}
