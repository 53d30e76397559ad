package engine

import (
	"math"
	"time"
)

const (
	meterInterval = 500 * time.Millisecond
	// Answer times are binned by their exponent and three more bits, so a
	// percentile is right to within 6 %. The bins reach past a minute.
	binShift  = 52 - 3
	meterBins = 37 * 8
)

// meter measures the loop's rate and the controller's answer times.
type meter struct {
	since   time.Time
	steps   int
	answers int
	bins    [meterBins]int32
}

var firstBin = math.Float64bits(1) >> binShift

func (m *meter) answered(took time.Duration) {
	bin := math.Float64bits(float64(max(took, 1)))>>binShift - firstBin
	m.bins[min(bin, meterBins-1)]++
	m.answers++
}

// count notes one step, and fills in timing at the end of each interval.
func (m *meter) count(timing *Timing) {
	if m.since.IsZero() {
		m.since = time.Now()
		return
	}
	m.steps++
	if elapsed := time.Since(m.since); elapsed >= meterInterval {
		*timing = Timing{Rate: float64(m.steps) / elapsed.Seconds(), Median: m.quantile(0.5), P99: m.quantile(0.99)}
		*m = meter{since: m.since.Add(elapsed)}
	}
}

// pause discards the interval under way.
func (m *meter) pause() { *m = meter{} }

func (m *meter) quantile(q float64) time.Duration {
	seen := 0
	for bin, n := range m.bins {
		if seen += int(n); n > 0 && float64(seen) >= q*float64(m.answers) {
			return time.Duration(math.Float64frombits((uint64(bin)+firstBin)<<binShift | 1<<(binShift-1)))
		}
	}
	return 0
}
