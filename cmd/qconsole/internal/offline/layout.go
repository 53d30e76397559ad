package offline

import (
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
)

// Table says what filter and master write.
type Table struct {
	NPZ    bool // arrays, in place of CSV
	State  bool // add the density matrix; only with NPZ
	Linear bool // add the unnormalised state
	Smooth bool // add the smoothed observables
	Last   bool // keep only each shot's final row
}

// field is a run of numbers in a row. One that is left out is empty.
type field struct{ start, end int }

func (f field) of(row []float64) []float64 { return row[f.start:f.end] }
func (f field) isEmpty() bool              { return f.start == f.end }

// layout says where each quantity stands in a row of numbers. The columns come
// first, and then what is written as no column or not at all.
type layout struct {
	Table
	e       *experiment.Experiment
	shots   bool
	columns []string
	width   int

	u, samples, observed, purity, logLik, linear, smoothed, state field
	shot, reset                                                   int
}

// The step and the time start every row.
const stepColumn, timeColumn = 0, 1

func newLayout(e *experiment.Experiment, t Table, hasRecord, hasShots bool) (*layout, error) {
	l := &layout{Table: t, e: e, shots: hasShots, columns: []string{"step", "t"}}
	add := func(wanted bool, names ...string) field {
		start := len(l.columns)
		if wanted {
			l.columns = append(l.columns, names...)
		}
		return field{start, len(l.columns)}
	}
	var smoothed []string
	for _, name := range e.ObservableNames() {
		smoothed = append(smoothed, name+"_smoothed")
	}
	linear := []string{"log_scale"}
	if len(e.Subsystems) == 1 && e.Subsystems[0].Kind == "qubit" {
		linear = []string{"ee", "gg", "eg_re", "eg_im", "log_scale"}
	}
	l.u = add(true, e.OutputNames()...)
	l.samples = add(hasRecord, e.InputNames()...)
	l.observed = add(true, e.ObservableNames()...)
	l.purity = add(e.Model == nil, "purity")
	l.logLik = add(hasRecord, "loglik")
	l.linear = add(t.Linear, linear...)
	l.smoothed = add(t.Smooth, smoothed...)
	l.shot = add(hasShots, "shot").start
	l.reset = l.shot + 1
	l.state = field{l.reset + 1, l.reset + 1}
	names := l.columns
	if t.State {
		l.state.end += len(e.System.Initial)
		names = append(slices.Clone(names), "rho")
	}
	l.width = l.state.end
	for i, name := range names {
		if slices.Contains(names[:i], name) {
			return nil, fault.Inputf("two columns would be called %q: give that control, channel or observable another name", name)
		}
	}
	return l, nil
}

// isWhole reports whether a column holds whole numbers.
func (l *layout) isWhole(column int) bool { return column == stepColumn || column == l.shot }

// appendRow starts the row of a step. Row 0 has no controls and no samples.
func (l *layout) appendRow(rows []float64, shot int, step int64, u, samples []float64) (all, row []float64) {
	all = slices.Grow(rows, l.width)[:len(rows)+l.width]
	row = all[len(rows):]
	row[stepColumn], row[timeColumn] = float64(step), float64(step)*l.e.System.Dt
	row[l.shot], row[l.reset] = float64(shot), 0
	copy(l.u.of(row), u)
	copy(l.samples.of(row), samples)
	if step == 0 {
		blank(row[l.u.start:l.samples.end])
	}
	return all, row
}

func blank(values []float64) {
	for i := range values {
		values[i] = math.NaN()
	}
}

// density returns a row's state, if the table has it.
func (l *layout) density(row []float64) quantum.Density { return l.state.of(row) }
