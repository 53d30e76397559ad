package table

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// unfolded reads text that has one shot a row as a table with one sample a row. Its
// columns are the sample, its imaginary part if it has one, and the labels.
type unfolded struct {
	*textRows
	parts  int          // 2 if the samples are complex, else 1
	labels []int        // the places of those that were asked for
	aside  map[int]bool // the places of all cells that are no samples
	bits   int          // the place of a string of bits that is the whole shot, or −1

	shot    int
	at, end int // the present sample's place, in the row or the bits, and the last one's plus 1
}

// Unfold stacks the rows of a table of text, each of which is a shot. The given
// columns are kept as labels, under the names in Options.Labels.
func Unfold(t *Table, labels []int) *Table {
	rows := t.Rows.(*textRows)
	u := &unfolded{textRows: rows, parts: 1, labels: labels, aside: map[int]bool{}, bits: -1}
	columns := t.Columns[:len(rows.spellings)]
	places := u.findSamples(columns)
	out := &Table{Format: t.Format, Layout: t.Layout + ", one shot a row", Interval: t.Interval, Stacked: true, Rows: u}
	out.Columns = []Column{{Numeric: true}}
	if len(places) > 0 {
		out.FirstSample = places[0]
		out.Columns[0].Unit = rows.spellings[places[0]].prefix + rows.spellings[places[0]].base
	}
	switch {
	case len(rows.complexes) > 0:
		u.parts, out.Columns = 2, []Column{NewColumn("real", true), NewColumn("imag", true)}
		out.Columns[0].Imag, out.Columns[1].Aside = 1, true
		for i := range rows.spellings {
			rows.spellings[i].isComplex = true
		}
	case rows.options.Times:
		out.Columns[0].Unit = at(columns, out.FirstSample).Unit
	case len(places) == 1 && rows.holdsBits(places[0], false):
		u.bits, out.Layout = places[0], out.Layout+", as a string of bits"
	default:
		if interval, ok := u.dropRowOfTimes(places); ok && out.Interval.Value == 0 {
			out.Interval = interval
		}
	}
	for i, place := range labels {
		label := NewColumn(rows.options.Labels[i], t.Columns[place].Numeric)
		label.Aside = true
		out.Columns = append(out.Columns, label)
	}
	return out
}

// findSamples sets the other cells aside, and returns the places of the samples as
// far as the columns go.
func (u *unfolded) findSamples(columns []Column) (places []int) {
	o, family, asGiven := u.options, commonStem(columns), u.options.Axes != nil
	for i, c := range columns {
		switch {
		case slices.Contains(u.labels, i), len(places) == 0 && !c.Numeric, u.typical.holds(i) == word:
			u.aside[i] = true
		case o.Times && c.IsTime(), c.Name == "", family != "" && stem(c.Key) == family && !c.IsIndex():
			places = append(places, i)
		case c.IsBookkeeping(), len(columns) > 1 && c.IsVerdict(), family != "":
			u.aside[i] = true
			o.note("column %d, %q, is no sample", i+1, shown(c.Name))
		default:
			places = append(places, i)
		}
	}
	if family != "" && !inNumberedOrder(columns, places) {
		o.note("warning: the columns' names are not in the order of their numbers, yet the samples are read from left to right")
	}
	if len(places) == 0 || asGiven || family != "" {
		return places
	}
	first, last := places[0], places[len(places)-1]
	isRagged := slices.ContainsFunc(u.head, func(r row) bool { return !r.comment && len(r.shape) > len(columns) })
	begin, end := sampleSpan(first, last+1, o, func(place int) []float64 {
		if isRagged && place > first+(last-first)/2 {
			return nil // the last column is not the end of every shot
		}
		return u.headOf(place, false)
	})
	return slices.DeleteFunc(places, func(place int) bool {
		u.aside[place] = place < begin || place >= end
		return u.aside[place]
	})
}

// inNumberedOrder reports whether the numbers in some columns' names never fall.
func inNumberedOrder(columns []Column, places []int) bool {
	last := math.Inf(-1)
	for _, place := range places {
		key := columns[place].Key
		before, after, _ := strings.Cut(stem(key), "#")
		digits := strings.TrimSuffix(strings.TrimPrefix(key, before), after)
		if before != "" {
			digits = strings.TrimPrefix(digits, "-") // as in "sample-2"
		}
		if n, ok := parsePlain(digits, '.'); ok && n < last {
			return false
		} else if ok {
			last = n
		}
	}
	return true
}

// stem is a name with a # for its number, as "s#" is for "s12", or "" if it has none.
func stem(key string) string {
	first, last := strings.IndexAny(key, "0123456789"), strings.LastIndexAny(key, "0123456789")
	if first < 0 {
		return ""
	}
	return strings.TrimSuffix(key[:first], "-") + "#" + key[last+1:]
}

// commonStem returns the stem that all but a few of the columns have, or "". Numbered
// columns of several stems, such as I0, Q0, I1, have none in common.
func commonStem(columns []Column) (common string) {
	counts := map[string]int{}
	for _, c := range columns {
		if s := stem(c.Key); s != "" {
			if counts[s]++; counts[s] > counts[common] {
				common = s
			}
		}
	}
	for s, count := range counts {
		if s != common && count > 1 || counts[common] < 3 || 2*counts[common] <= len(columns) {
			return ""
		}
	}
	return common
}

// holdsBits reports whether each of a column's first cells is several 0s and 1s. To be
// beyond doubt, one must start with 0 or be too long for a number.
func (t *textRows) holdsBits(place int, beyondDoubt bool) bool {
	longest, sure := 0, false
	for _, r := range t.head {
		if cell := at(r.cells, place); !r.comment {
			if strings.Trim(cell, "01") != "" {
				return false
			}
			longest, sure = max(longest, len(cell)), sure || len(cell) > 1 && cell[0] == '0' || len(cell) > 20
		}
	}
	return longest > 1 && (sure || !beyondDoubt)
}

// HoldsBits reports whether a column is surely strings of bits, rather than numbers.
func (t *Table) HoldsBits(column int) bool {
	rows, isText := t.Rows.(*textRows)
	return isText && rows.holdsBits(column, true)
}

// dropRowOfTimes passes over a first row that rises evenly, which no shot does.
func (u *unfolded) dropRowOfTimes(places []int) (Interval, bool) {
	if len(places) <= maxEdge || len(u.head) < 2 || u.options.Axes != nil {
		return Interval{}, false
	}
	spacing := func(r row) float64 {
		value := func(i int) float64 {
			v, _ := u.parse(at(r.cells, places[i]), places[i], false)
			return v
		}
		step := (value(len(places)-1) - value(0)) / float64(len(places)-1)
		for i := range places {
			if !(math.Abs(value(i)-value(0)-float64(i)*step) < 0.05*step) {
				return 0
			}
		}
		return step
	}
	step := spacing(u.head[0])
	if step == 0 || spacing(u.head[1]) > 0 {
		return Interval{}, false
	}
	source := fmt.Sprintf("line %d", u.head[0].number)
	u.options.note("%s rises evenly, so it is taken for the times, not for a shot; to keep it, add --axes shot,time", source)
	u.head = u.head[1:]
	return Interval{Value: step, Source: source, Advisory: true}, true
}

func (u *unfolded) Next() error {
	if u.advance(); u.at < u.end {
		return nil
	}
	if err := u.textRows.Next(); err != nil {
		return err
	}
	u.shot, u.at, u.end = u.shot+1, -1, len(u.cells)
	for u.end > 0 && (u.cells[u.end-1] == "" || u.aside[u.end-1]) {
		u.end--
	}
	if u.bits >= 0 {
		u.end = len(at(u.cells, u.bits))
	}
	u.advance() // a shot with no sample still has a row, in which it is missing
	return nil
}

func (u *unfolded) advance() {
	for u.at++; u.bits < 0 && u.aside[u.at]; {
		u.at++
	}
}

func (u *unfolded) Number(column int) (float64, error) {
	switch {
	case column >= u.parts:
		return u.textRows.Number(u.labels[column-u.parts])
	case u.at >= u.end:
		return math.NaN(), nil
	case u.bits < 0:
		return u.number(u.at, column == 1)
	}
	if bit := u.cells[u.bits][u.at]; bit == '0' || bit == '1' {
		return float64(bit - '0'), nil
	}
	return 0, fmt.Errorf("%s: a string of bits has only 0 and 1: %s", u.Where(), u.fix())
}

func (u *unfolded) Text(column int) string {
	switch {
	case column >= u.parts:
		return u.textRows.Text(u.labels[column-u.parts])
	case u.bits >= 0:
		return ""
	}
	return at(u.cells, u.at)
}

func (u *unfolded) Head(column int) (values []float64) {
	for _, r := range u.head {
		for place := 0; place < len(r.shape) && !r.comment && u.bits < 0 && column < u.parts; place++ {
			v, ok := u.parse(r.cells[place], place, column == 1)
			if !ok || math.IsInf(v, 0) {
				v = math.NaN()
			}
			if !u.aside[place] {
				values = append(values, v)
			}
		}
		if len(values) >= headRows {
			break
		}
	}
	return values
}

func (u *unfolded) Shot() int     { return u.shot }
func (u *unfolded) Where() string { return fmt.Sprintf("%s, column %d", u.textRows.Where(), u.at+1) }
