package replay

import (
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/recordings"
)

const blockSteps = recordings.SummarySteps

// cachedColumn sums up the steps from first to last. As the tape plays, only
// the newest column changes, and only by growing.
type cachedColumn struct {
	first, last int64
	feed.Column
}

// column returns a column of a view, leaving out any steps after limit.
func (t *Tape) column(view feed.View, index, limit int64) feed.Column {
	first, last := index<<view.Zoom+1, min((index+1)<<view.Zoom, limit)
	c := &t.columns[index%feed.MaxColumns]
	if view.Columns == 1 {
		c = &t.columns[feed.MaxColumns] // a cursor's reading must not push a chart's column out
	}
	if c.first != first || c.last > last {
		*c = cachedColumn{first: first, last: first - 1, Column: make(feed.Column, t.series.Len())}
	}
	if c.last < last {
		t.add(c.Column, c.last+1, last)
		c.last = last
	}
	return c.Column
}

// wholeBlocks returns the blocks that lie within a stretch: from the one with
// the first index up to, but not including, the one with the second.
func wholeBlocks(first, last int64) (from, to int64) {
	return (first + blockSteps - 2) / blockSteps, last / blockSteps
}

// add takes a stretch of steps into a column: from stored summaries where they
// fit, and step by step at the ends and wherever one is missing.
func (t *Tape) add(column feed.Column, first, last int64) {
	var rest [][2]int64
	next := first
	if from, to := wholeBlocks(first, last); from < to {
		for s := range t.recording.Summaries(from*blockSteps+1, to*blockSteps) {
			for i, r := range [...]recordings.Range{s.X, s.Y, s.Z} {
				column[t.series.Index(feed.Observed, i)].Merge(feed.Span(r))
			}
			column[t.series.Index(feed.Truth, 2)].Merge(feed.Span(s.PlantZ))
			column[t.series.Index(feed.Sample, 0)].Merge(feed.Span(s.DY))
			column[t.series.Index(feed.Predicted, 0)].Merge(feed.Span(s.Predicted))
			column[t.series.Index(feed.Control, 0)].Merge(feed.Span(s.U))
			if next < s.First {
				rest = append(rest, [2]int64{next, s.First - 1})
			}
			next = s.First + blockSteps
		}
	}
	for _, stretch := range append(rest, [2]int64{next, last}) {
		for m := range t.pages.between(stretch[0], stretch[1]) {
			t.frame.SetStep(&m.Step)
			t.series.Add(column, t.frame)
		}
	}
	if t.overlay != nil {
		t.overlay.add(t.series, column, first, last)
	}
}
