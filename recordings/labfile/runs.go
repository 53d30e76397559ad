package labfile

import (
	"math"
	"slices"

	"github.com/qconsole/qconsole/recordings/labfile/internal/table"
)

// runs takes the rows of an array in which nothing but plain readings happens, which
// is nearly all of them, without the checks that any other row needs.
type runs struct {
	rows              table.BlockRows // nil if every row needs the checks
	samples, controls []table.Run
	taken, length     int
}

// maxRun bounds the work that is lost when one column ends a run early.
const maxRun = 2048

func (r *rowSource) newRuns() runs {
	rows, _ := r.Rows.(table.BlockRows)
	isPlain := !slices.ContainsFunc(r.signals, func(g *signal) bool { return g.partner != absent || g.outcomes != nil })
	if !isPlain || r.step != absent || r.shot != absent || r.flags != absent || r.Timestamps || len(r.labels) > 0 && !r.Stacked {
		rows = nil
	}
	return runs{rows: rows, samples: make([]table.Run, len(r.signals)), controls: make([]table.Run, len(r.controls))}
}

// findRun looks for a run that follows the row that has just been read.
func (r *rowSource) findRun() {
	u := &r.runs
	if u.rows == nil || r.keepsTime || r.waiting || math.IsNaN(r.row.Samples[0]) {
		return
	}
	u.taken, u.length = 0, maxRun
	for i, g := range r.signals {
		u.samples[i] = u.rows.Ahead(g.column)
		u.length = g.plainLength(&u.samples[i], u.length)
	}
	anyNumber := signal{given: math.NaN(), low: math.Inf(-1), high: math.Inf(1)}
	for i, column := range r.controls {
		if column != absent {
			u.controls[i] = u.rows.Ahead(column)
			u.length = anyNumber.plainLength(&u.controls[i], u.length)
		}
	}
}

// plainLength returns how many of a run's first values, up to a limit, are surely readings.
func (g *signal) plainLength(run *table.Run, limit int) int {
	low, high := max(g.low, -math.MaxFloat64), min(g.high, math.MaxFloat64)
	hasMark := !math.IsNaN(g.given)
	values, stride := run.Values, run.Stride
	for row := range min(run.Len, limit) {
		if v := values[row*stride]; !(v >= low && v <= high) && (!isFinite(v) || isUsualMark(v)) || hasMark && g.isGiven(v) {
			return row
		}
	}
	return min(run.Len, limit)
}

// next fills a frame from the run, and reports whether any of that was left.
func (u *runs) next(f *Frame) bool {
	if u.taken == u.length {
		return false
	}
	for i := range u.samples {
		f.Samples[i] = u.samples[i].At(u.taken)
	}
	for i := range u.controls {
		if u.controls[i].Len > 0 {
			f.U[i] = u.controls[i].At(u.taken)
		}
	}
	f.Reset = false
	u.taken++
	u.rows.Skip(1)
	return true
}

// rest takes a run that has just been found, whole, and returns its first signal.
func (u *runs) rest() table.Run {
	if u.taken == u.length {
		return table.Run{}
	}
	run := u.samples[0]
	run.Len, u.taken = u.length, u.length
	u.rows.Skip(u.length)
	return run
}
