package labfile

import (
	"fmt"
	"math"
	"strconv"
)

// trend follows a column of times, to tell whether they are evenly spaced.
type trend struct {
	count, distinct int
	first, last     float64
	least, most     float64 // of the differences
	repeats         bool    // rounding has made two times equal
	fractions       bool    // not all are whole numbers
	jump            string  // the first sign of missing or shuffled rows
}

func follow(times []float64) (t trend) {
	for _, time := range times {
		t.add(time)
	}
	return t
}

// gapRatio tells a missing row, which doubles a difference, from the rounding
// of times that do not repeat, which cannot quite.
const gapRatio = 1.9

func (t *trend) add(time float64) {
	step := time - t.last
	switch {
	case math.IsNaN(time) && t.count == 0:
		return
	case math.IsNaN(time): // a row without a time still takes up its interval
		t.count, t.last = t.count+1, t.last+t.spacing()
		return
	case t.count == 0:
		t.first, t.least, t.distinct = time, math.Inf(1), 1
	case step == 0:
		t.repeats = true
	case t.jump == "" && (step < 0 || !t.repeats && t.count > 1 && (step > gapRatio*t.spacing() || t.count == 2 && step*gapRatio < t.spacing())):
		t.jump = fmt.Sprintf("the time goes from %g to %g", t.last, time)
	default:
		t.least, t.most, t.distinct = min(t.least, step), max(t.most, step), t.distinct+1
	}
	t.count, t.last, t.fractions = t.count+1, time, t.fractions || time != math.Trunc(time)
}

func (t *trend) rises() bool { return t.last > t.first }
func (t *trend) isEven() bool {
	return t.rises() && !t.repeats && t.jump == "" && isFinite(t.spacing())
}

func (t *trend) spacing() float64 { return (t.last - t.first) / float64(max(t.count-1, 1)) }

// doubt is how far rounded times may have put the spacing out, as a fraction of it.
func (t *trend) doubt() float64 {
	return max(t.most-t.least, 0)/(t.last-t.first) + 1e-12
}

// roundest returns the number with the fewest digits within a fraction of x.
func roundest(x, fraction float64) float64 {
	for digits := range 16 {
		if rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits, 64), 64); math.Abs(rounded-x) <= fraction*x {
			return rounded
		}
	}
	return x
}

// startsAgainAt reports whether a time goes back to the first, or nearly.
func (t *trend) startsAgainAt(time float64) bool {
	return time < t.last && t.rises() && t.jump == "" && (time == t.first || t.count > 2 && time < t.first+0.99*t.spacing())
}

// jumpsTo reports whether a time is not the one that was due.
func (t *trend) jumpsTo(time float64) bool {
	return t.count > 1 && t.rises() && (time < t.last || time-t.last > gapRatio*t.most)
}

// firstRun returns a column's values up to where they start again, if they rose quite
// evenly until then; else all of them.
func firstRun(values []float64) []float64 {
	var t trend
	for i, v := range values {
		if t.startsAgainAt(v) && i > 3 && t.isEven() && t.most < 1.1*t.least {
			return values[:i]
		}
		t.add(v)
	}
	return values
}
