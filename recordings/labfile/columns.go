package labfile

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/recordings/labfile/internal/table"
)

const absent = -1

// roles says which column plays each part, counting from 0.
type roles struct {
	time, index       int
	step, shot, flags int   // as qconsole writes them
	controls, labels  []int // a control's may be absent
}

var (
	timeName  = regexp.MustCompile(`^(t|times?|time[ _]?stamps?|(elapsed|relative|rel\.?|arrival)[ _]?times?|elapsed|secs?|seconds?|x[-_ ]?(axis|value)|zeit|temps|tiempo|tempo)$`)
	indexName = regexp.MustCompile(`^(index|idx|(sample|point|row)[ _]?(index|number|no\.?|#)|no\.?|nr\.?|#|sequence|unnamed: 0|rep|repetition)$`)
)

// castColumns finds every part but the signal's.
func (s *sheet) castColumns() (r roles, err error) {
	r = roles{time: absent, index: absent, step: s.keyed("step"), shot: s.keyed("shot"), flags: s.keyed("flags")}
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
		case !c.Numeric || slices.Contains(r.controls, i) || slices.Contains(r.labels, i):
		case r.time == absent && (timeName.MatchString(c.Key) || table.Seconds(c.Unit) > 0) && !strings.EqualFold(c.Unit, "sequence"):
			r.time = i
		case r.index == absent && indexName.MatchString(c.Key):
			r.index = i
		}
	}

	// Whatever they are called, an index and a time come first, and show in their values.
	numeric := s.numeric()
	for _, i := range numeric[:max(min(len(numeric)-1, 2), 0)] {
		if slices.Contains([]int{r.time, r.index, r.step, r.shot}, i) || slices.Contains(r.labels, i) {
			continue
		}
		c, values := s.Columns[i], s.Head(i)
		switch trend := follow(values); {
		case slices.Contains(r.controls, i) || slices.Contains(s.inputNames(), c.Key) || strings.HasSuffix(c.Unit, "V") || strings.HasPrefix(c.Unit, "Volt"):
			return r, nil
		case c.Name != "" && len(values) < 3: // half of all pairs rise
			return r, nil
		case r.index == absent && isIndex(values) && (len(values) > 2 || !s.Shots):
			r.index = i
		case r.time == absent && !s.Shots && trend.rises() && (trend.isEven() || trend.jump == "" && len(values) > 3 && trend.distinct > 2):
			r.time = i
		default:
			return r, nil
		}
	}
	return r, nil
}

func isIndex(values []float64) bool {
	for i, v := range values {
		if v != math.Trunc(v) || v != values[0]+float64(i) {
			return false
		}
	}
	return len(values) > 1
}

// keyed returns the first column with that name, whatever its case or unit.
func (s *sheet) keyed(key string) int {
	return slices.IndexFunc(s.Columns, func(c table.Column) bool { return strings.EqualFold(c.Key, key) || strings.EqualFold(c.Name, key) })
}

func (s *sheet) numeric() (columns []int) {
	for i, c := range s.Columns {
		if c.Numeric {
			columns = append(columns, i)
		}
	}
	return columns
}

// spare returns the columns of numbers that have no other part.
func (s *sheet) spare() []int {
	return slices.DeleteFunc(s.numeric(), func(i int) bool {
		key := s.Columns[i].Key
		return slices.Contains([]int{s.time, s.index, s.step, s.shot, s.flags}, i) || slices.Contains(s.controls, i) ||
			slices.Contains(s.labels, i) || timeName.MatchString(key) || indexName.MatchString(key)
	})
}

// maxChannels is the most columns that are still taken for an instrument's
// channels, rather than for the samples of a shot.
const maxChannels = 16

// arrivalColumn returns the column that lists the times at which photons arrived.
func (s *sheet) arrivalColumn() (int, error) {
	switch spare := s.spare(); {
	case s.Column != "":
		return s.find("--column", s.Column)
	case s.keyed("dy") != absent:
		return s.find("--column", "dy")
	case s.time != absent:
		return s.time, nil
	case slices.ContainsFunc(spare, s.isSorted):
		return spare[slices.IndexFunc(spare, s.isSorted)], nil // rather than a tagger's channel
	}
	columns, err := s.findSignals()
	return append(columns, absent)[0], err
}

// isSorted reports whether a column's first values rise, and never fall.
func (s *sheet) isSorted(column int) bool {
	values := slices.DeleteFunc(s.Head(column), math.IsNaN)
	return len(values) > 1 && slices.IsSorted(values) && values[0] < values[len(values)-1]
}

// find looks a column up by name, and then by number. "#2" is only a number.
func (s *sheet) find(flag, wanted string) (int, error) {
	wanted = strings.TrimSpace(wanted)
	for _, matches := range []func(table.Column) bool{
		func(c table.Column) bool { return strings.EqualFold(c.Name, wanted) },
		func(c table.Column) bool { return strings.EqualFold(c.Key, wanted) },
		func(c table.Column) bool { return strings.HasPrefix(c.Key, strings.ToLower(wanted)+" (") },
	} {
		if first := slices.IndexFunc(s.Columns, matches); first != absent {
			if gap := slices.IndexFunc(s.Columns[first+1:], matches); gap != absent {
				return 0, fmt.Errorf("columns %d and %d are both called %q: choose one by its number, with %s", first+1, first+gap+2, wanted, flag)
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
	for i, c := range s.Columns[:min(len(s.Columns), maxChannels)] {
		list = append(list, strings.TrimSpace(fmt.Sprintf("%d %s", i+1, text.Shorten(c.Name, 40))))
	}
	if len(s.Columns) > maxChannels {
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
