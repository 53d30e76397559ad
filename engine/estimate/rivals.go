package estimate

import (
	"cmp"
	"math"
	"slices"
)

// A weak record makes the likelihood of a frequency a field of small peaks, of
// which several may be within the 95 % range.
const (
	// shallowFall is how little a far point must fall for the field to be searched.
	shallowFall = 12
	// maxRivalClimbs bounds that search.
	maxRivalClimbs = 10
)

func byLogLik(p, q point) int { return cmp.Compare(p.logLik, q.logLik) }

// findRivals returns the tops of other peaks that are not far below this one. It
// looks round each peak that it finds, and climbs from the best places first.
func (l *likelihood) findRivals(top *peak) (rivals []point) {
	visited := []point{top.point}
	isNew := func(q point, stderrs float64) bool {
		return !slices.ContainsFunc(visited, func(v point) bool { return l.distance(top, q, v) < stderrs })
	}
	promising := func(points []point, fall, stderrs float64) []point {
		return slices.DeleteFunc(points, func(q point) bool { return q.logLik < top.logLik-fall || !isNew(q, stderrs) })
	}
	if len(top.ridge) > 0 || len(promising(l.around(top, top.point, 6), shallowFall, 3)) == 0 {
		return nil
	}
	const fineScan = 24
	starts := l.around(top, top.point, fineScan)
	for range maxRivalClimbs {
		if starts = promising(starts, deepFall, 1); len(starts) == 0 {
			break
		}
		start := slices.MaxFunc(starts, byLogLik)
		found := l.orient(l.climbFrom(start, none, 0.01, func() {}))
		if isNew(found, 0.5) && found.logLik > top.logLik-deepFall/2 {
			rivals, starts = append(rivals, found), append(starts, l.around(top, found, fineScan)...)
		}
		visited = append(visited, start, found)
	}
	return rivals
}

// isWorthMoving reports whether a rival should be the estimate. The further off
// it is, the more it must gain, since it may be an alias. Else it only widens the range.
func (l *likelihood) isWorthMoving(top *peak, rival point) bool {
	gain, withinOctave := rival.logLik-top.logLik, true
	for i, a := range l.axes {
		if ratio := rival.x[i] / top.x[i]; a.role == paramRole && !(ratio > 0.5 && ratio < 2) {
			withinOctave = false
		}
	}
	return gain > minPeakGain || gain > 0.5 && withinOctave || gain > 0.02 && l.distance(top, rival, top.point) < 3
}

// around tries each parameter, and then all of them together, at from a third to
// three times its value at the top.
func (l *likelihood) around(top *peak, p point, n int) []point {
	var params []int
	for i, a := range l.axes {
		if a.role == paramRole && l.hasError(top, i) {
			params = append(params, i)
		}
	}
	var places [][]float64
	for _, factor := range geometric(1.0/3, 3, n) {
		together := slices.Clone(p.x)
		for _, i := range params {
			together[i] = factor * top.x[i]
			places = append(places, with(p.x, i, together[i]))
		}
		if len(params) > 1 && p.logLik == top.logLik {
			places = append(places, together)
		}
	}
	return l.atEach(places...)
}

// distance returns the most that two points differ in any key, in its standard errors.
func (l *likelihood) distance(top *peak, p, q point) (most float64) {
	for i := range l.axes {
		if l.hasError(top, i) {
			most = max(most, math.Abs(l.coordinate(p.x, i)-l.coordinate(q.x, i))/top.stderr(i))
		}
	}
	return most
}
