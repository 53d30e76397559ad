package table

import (
	"math"
	"slices"
)

// What a column's first values say that it holds.

// Present returns the values that are not missing.
func Present(values []float64) []float64 { return slices.DeleteFunc(slices.Clone(values), math.IsNaN) }

// AreWhole reports whether there are values, and all are whole numbers.
func AreWhole(values []float64) bool {
	return len(values) > 0 && !slices.ContainsFunc(values, func(v float64) bool { return v != math.Trunc(v) })
}

// CountUp reports whether the values are whole numbers that rise by 1.
func CountUp(values []float64) bool {
	for i, v := range values {
		if v != values[0]+float64(i) {
			return false
		}
	}
	return len(values) > 1 && AreWhole(values)
}

// Distinct returns the different values that are not missing, in order.
func Distinct(values []float64) []float64 {
	values = Present(values)
	slices.Sort(values)
	return slices.Compact(values)
}

// maxEdge is the most columns at either end of a shot that are taken for labels.
const maxEdge = 4

// sampleSpan finds the samples among a shot's unnamed columns, from begin up to end.
// It leaves out a leading index and, at either end, whole numbers beside fractions.
func sampleSpan(begin, end int, o Options, head func(column int) []float64) (int, int) {
	if first := head(begin); len(first) > 2 && CountUp(first) && end-begin > 1 {
		o.note("column %d counts the shots, so it is no sample", begin+1)
		begin++
	}
	if o.Times || end-begin <= maxEdge {
		return begin, end
	}
	for _, inner := range []int{begin + (end-begin)/2, begin + (end-begin-1)/2} {
		// Fractions must be the rule, or a run of whole numbers could be chance.
		values := Present(head(inner))
		fractions := slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return v == math.Trunc(v) })
		if len(values) < 3 || 10*len(fractions) < 9*len(values) {
			return begin, end
		}
	}
	isLabel := func(column int) bool {
		values := head(column)
		switch distinct := Distinct(values); {
		case !AreWhole(values):
		case len(distinct) > 1:
			o.note("warning: column %d holds whole numbers beside fractions, so it is taken for a label, not a sample; "+
				"to keep it, add --axes shot,time", column+1)
			return true
		default:
			o.note("warning: column %d is always %g, yet is taken for a sample: "+
				"if it is a label, remove it, or head it label", column+1, distinct[0])
		}
		return false
	}
	for limit := begin + maxEdge; begin < limit && end-begin > 1 && isLabel(begin); {
		begin++
	}
	for limit := end - maxEdge; end > limit && end-begin > 1 && isLabel(end-1); {
		end--
	}
	return begin, end
}
