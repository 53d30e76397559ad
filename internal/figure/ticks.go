package figure

import (
	"math"
	"strconv"
)

// Tick is a labelled place on an axis.
type Tick struct {
	Value float64
	Label string
}

// RoundUp returns the smallest of 1, 2 and 5 times a power of ten that is at
// least the positive number v.
func RoundUp(v float64) float64 {
	decade := math.Pow(10, math.Floor(math.Log10(v)))
	for _, multiple := range []float64{1, 2, 5} {
		if v <= multiple*decade*(1+1e-9) {
			return multiple * decade
		}
	}
	return 10 * decade
}

// Ticks returns round values from low to high, at most most+1 of them. They
// depend on the width of the range, not its place, so they scroll with it.
func Ticks(low, high float64, most int) []Tick {
	if !(high > low) || !finite(high-low) || most < 1 {
		return nil
	}
	spacing := RoundUp((high - low) / float64(most))
	decimals := max(int(math.Ceil(-math.Log10(spacing)-1e-9)), 0)
	var ticks []Tick
	for k := math.Ceil(low/spacing - 1e-9); k*spacing <= high+1e-9*spacing && len(ticks) <= most; k++ {
		value := k*spacing + 0 // never -0
		label := strconv.FormatFloat(value, 'f', decimals, 64)
		if decimals > 4 || spacing >= 1e6 {
			label = strconv.FormatFloat(value, 'g', 9, 64)
		}
		ticks = append(ticks, Tick{value, label})
	}
	return ticks
}
