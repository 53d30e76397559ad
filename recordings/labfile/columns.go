package labfile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/recordings/labfile/internal/table"
)

const absent = -1

// roles says which column plays each part, counting from 0.
type roles struct {
	time, index, chunk int
	step, shot, flags  int   // as qconsole writes them
	controls, labels   []int // a control's may be absent
}

func (r *roles) has(column int) bool {
	return slices.Contains([]int{r.time, r.index, r.chunk, r.step, r.shot, r.flags}, column) ||
		slices.Contains(r.controls, column) || slices.Contains(r.labels, column)
}

// castColumns finds every part but the signals'.
func (s *sheet) castColumns() (r roles, err error) {
	r = roles{time: absent, index: absent, chunk: absent, step: s.keyed("step"), shot: s.bookkeeping("shot"), flags: s.bookkeeping("flags")}
	if s.Stacked {
		r.shot = absent // the table counts them itself
	}
	if r.controls, err = s.findControls(); err != nil {
		return r, err
	}
	for _, name := range s.Labels {
		column, err := s.find("the label", name)
		if err != nil {
			return r, err
		}
		r.labels = append(r.labels, column)
	}
	for i, c := range s.Columns {
		switch {
		case !c.Numeric || c.Name == "" && c.Unit == "" || r.has(i) || slices.ContainsFunc(s.inputNames(), c.IsCalled):
		case r.time == absent && c.IsTime():
			r.time = i
		case r.index == absent && c.IsIndex():
			r.index = i
		case r.chunk == absent && c.IsChunk() && s.onlyCounts(i):
			r.chunk = i
		}
	}
	if !s.Stacked {
		s.castLeadingColumns(&r)
	}
	if r.time == absent {
		r.time = slices.IndexFunc(s.Columns, func(c table.Column) bool { return c.Dated || c.Numeric && c.IsTicks() })
		if r.time != absent && !s.Columns[r.time].Dated && !s.onlyCounts(r.time) {
			r.time = absent
		}
	}
	if r.chunk == absent && r.index != absent && s.Columns[r.index].IsChunk() {
		r.chunk = r.index // "rep" may count rows, or runs of them
	}
	return r, nil
}

// castLeadingColumns finds an index, a chunk's number and a time by their values.
// Whatever they are called, they come first.
func (s *sheet) castLeadingColumns(r *roles) {
	numeric := s.numeric()
	isPlain := len(s.inputs) == 1 && s.Axes == "" && s.Interleaved < 2 && s.Format != "hdf5" && s.Format != "mat"
	for _, i := range numeric[:max(min(len(numeric)-1, 3), 0)] {
		c := s.Columns[i]
		isVoltage := strings.HasSuffix(c.Unit, "V") || strings.HasPrefix(c.Unit, "Volt")
		if isVoltage || slices.Contains(r.controls, i) || slices.ContainsFunc(s.inputNames(), c.IsCalled) {
			return
		}
		if r.has(i) {
			continue
		}
		values := s.Head(i)
		switch first := firstRun(values); {
		case c.Name != "" && len(values) < 3, len(values) < 4 && !isPlain: // half of all pairs rise
			return
		case r.index == absent && table.CountUp(first) && (len(values) > 2 || !s.Shots):
			r.index = i
		case r.time == absent && (!s.Shots || len(first) < len(values)) && looksLikeTimes(first):
			r.time = i
		case r.chunk == absent && !s.Shots && looksLikeChunks(values):
			r.chunk = i
		default:
			return
		}
	}
}

func looksLikeTimes(values []float64) bool {
	t := follow(values)
	return t.rises() && (t.isEven() || t.jump == "" && len(values) > 3 && t.distinct > 2 && !looksLikeChunks(values))
}

// minEvidence is the fewest values that show a column to be no signal.
const minEvidence = 8

// looksLikeChunks reports whether the values count up, each of them for many rows.
func looksLikeChunks(values []float64) bool {
	distinct := table.Distinct(values)
	inLongRuns := len(values) >= max(minEvidence, 4*len(distinct)) && slices.IsSorted(values)
	return inLongRuns && table.CountUp(distinct) && slices.Max(distinct) > 1 // 0 and 1 may be clicks
}

// keyed returns the first column with that name, whatever its unit. A complex array's
// name leads to its real part. Another case will do, unless it makes another name:
// ω may stand beside Ω, and t beside T.
func (s *sheet) keyed(key string) int {
	if exact := slices.IndexFunc(s.Columns, func(c table.Column) bool { return c.IsSpelt(key) }); exact != absent {
		return exact
	}
	return slices.IndexFunc(s.Columns, func(c table.Column) bool {
		return (c.IsCalled(key) || c.Imag != 0 && c.IsCalled(key+".real")) &&
			!c.IsSpelt("t") && !slices.ContainsFunc(s.outputs, c.IsSpelt) && !slices.ContainsFunc(s.inputNames(), c.IsSpelt)
	})
}

// bookkeeping returns a column that qconsole adds to the experiment's own. Where one of
// those has its name, it gives way by an underscore at its end.
func (s *sheet) bookkeeping(name string) int {
	taken := slices.Concat(s.outputs, s.inputNames())
	if s.keyed("loglik") != absent { // only qconsole's own files hold observables
		taken = append(taken, s.observables...)
	}
	for _, spelling := range []string{name + "_", name} {
		if column := s.keyed(spelling); column != absent && !slices.ContainsFunc(taken, s.Columns[column].IsSpelt) {
			return column
		}
	}
	return absent
}

// headOf returns the first values of a column that may be absent.
func (s *sheet) headOf(column int) []float64 {
	if column == absent {
		return nil
	}
	return s.Head(column)
}

// numeric returns the columns of numbers, other than those that the table sets aside.
func (s *sheet) numeric() (columns []int) {
	for i, c := range s.Columns {
		if c.Numeric && !c.Aside {
			columns = append(columns, i)
		}
	}
	return columns
}

// spare returns those that have no other part. One that is named as a label is among
// them only if there is no other, and it could be a signal.
func (s *sheet) spare() []int {
	spare := slices.DeleteFunc(s.numeric(), func(i int) bool {
		return s.has(i) || s.Columns[i].Name != "" && (s.Columns[i].IsNamedTime() || s.Columns[i].IsIndex())
	})
	unlabelled := slices.DeleteFunc(slices.Clone(spare), func(i int) bool {
		c := s.Columns[i]
		return c.Name != "" && c.IsBookkeeping() && (!c.IsChunk() || table.AreWhole(s.Head(i)))
	})
	if len(unlabelled) == 0 {
		return slices.DeleteFunc(spare, s.onlyCounts)
	}
	return unlabelled
}

// onlyCounts reports whether a column's first values are whole numbers that never fall.
func (s *sheet) onlyCounts(column int) bool {
	values := s.Head(column)
	return table.AreWhole(values) && slices.IsSorted(values) && !s.Stacked
}

// arrivalColumn returns the column that lists the times at which photons arrived.
func (s *sheet) arrivalColumn() (int, error) {
	spare := slices.DeleteFunc(s.spare(), func(i int) bool { return s.Columns[i].IsChannel() })
	switch {
	case s.Column != "":
		return s.find("--column", s.Column)
	case s.keyed("dy") != absent:
		return s.find("--column", "dy")
	case s.Stacked:
		return 0, nil
	case s.time != absent && !s.Columns[s.time].Dated:
		return s.time, nil
	case slices.ContainsFunc(spare, s.isSorted):
		return spare[slices.IndexFunc(spare, s.isSorted)], nil // rather than a tagger's channel
	case len(spare) > table.MaxChannels && s.Columns[spare[0]].Name == "":
		return 0, tooManyColumns(len(spare))
	case len(spare) > 0:
		return spare[0], nil
	}
	return 0, fmt.Errorf("no column of numbers is left for the arrival times: choose with --column from %s", s.listColumns())
}

// isSorted reports whether a column's first values rise, and never fall.
func (s *sheet) isSorted(column int) bool {
	values := table.Present(s.Head(column))
	return len(values) > 1 && slices.IsSorted(values) && values[0] < values[len(values)-1]
}

// find looks a column up by name, and then by number. "#2" is only a number.
func (s *sheet) find(flag, wanted string) (int, error) {
	wanted = strings.TrimSpace(wanted)
	for _, matches := range []func(table.Column) bool{
		func(c table.Column) bool { return c.Name == wanted },
		func(c table.Column) bool { return strings.EqualFold(c.Name, wanted) },
		func(c table.Column) bool { return strings.EqualFold(c.Key, wanted) },
		func(c table.Column) bool { return strings.HasPrefix(c.Key, strings.ToLower(wanted)+" (") },
		func(c table.Column) bool { return c.Path != "" && strings.EqualFold(c.Path, strings.Trim(wanted, "/")) },
		func(c table.Column) bool { return c.Imag != 0 && c.IsCalled(wanted+".real") },
	} {
		if first := slices.IndexFunc(s.Columns, matches); first != absent {
			if gap := slices.IndexFunc(s.Columns[first+1:], matches); gap != absent {
				return 0, fmt.Errorf("columns %d and %d are both called %q: choose one by its number, with %s",
					first+1, first+gap+2, wanted, flag)
			}
			return first, nil
		}
	}
	if n, err := strconv.Atoi(strings.TrimPrefix(wanted, "#")); err == nil && n >= 1 && n <= len(s.Columns) {
		return n - 1, nil
	}
	return 0, fmt.Errorf("%s %s: there is no such column: choose by name or number from %s", flag, wanted, s.listColumns())
}

func (s *sheet) listColumns() string {
	var list []string
	for i, c := range s.Columns[:min(len(s.Columns), table.MaxChannels)] {
		list = append(list, strings.TrimSpace(fmt.Sprintf("%d %s", i+1, text.Shorten(c.Name, 40))))
	}
	if len(s.Columns) > table.MaxChannels {
		list = append(list, fmt.Sprintf("… %d", len(s.Columns)))
	}
	return strings.Join(list, ", ")
}

// describe names a column for a message.
func (s *sheet) describe(column int) string {
	c := s.Columns[column]
	description := fmt.Sprintf("column %d", column+1)
	if c.Name != "" {
		description += fmt.Sprintf(" %q", text.Shorten(c.Name, 40))
	}
	if c.Unit != "" && !strings.Contains(c.Name, c.Unit) {
		description += " in " + text.Shorten(c.Unit, 20)
	}
	return description
}
