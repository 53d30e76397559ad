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
func (t *Tape) column(view feed.View, index, limit int64) *feed.Column {
	first, last := index<<view.Zoom+1, min((index+1)<<view.Zoom, limit)
	c := &t.columns[index%feed.MaxColumns]
	if view.Columns == 1 {
		c = &t.columns[feed.MaxColumns] // a cursor's reading must not push a chart's column out
	}
	if c.first != first || c.last > last {
		*c = cachedColumn{first: first, last: first - 1}
	}
	if c.last < last {
		t.add(&c.Column, c.last+1, last)
		c.last = last
	}
	return &c.Column
}

// wholeBlocks returns the blocks that lie within a stretch: from the one with
// the first index up to, but not including, the one with the second.
func wholeBlocks(first, last int64) (from, to int64) {
	return (first + blockSteps - 2) / blockSteps, last / blockSteps
}

// add takes a stretch of steps into a column: from stored summaries where they
// fit, and step by step at the ends and wherever one is missing.
func (t *Tape) add(column *feed.Column, first, last int64) {
	var rest [][2]int64
	next := first
	if from, to := wholeBlocks(first, last); from < to {
		for s := range t.recording.Summaries(from*blockSteps+1, to*blockSteps) {
			for series, r := range [...]recordings.Range{
				feed.X: s.X, feed.Y: s.Y, feed.Z: s.Z, feed.PlantZ: s.PlantZ, feed.DY: s.DY, feed.Predicted: s.Predicted, feed.U: s.U,
			} {
				column[series].Merge(feed.Span(r))
			}
			if next < s.First {
				rest = append(rest, [2]int64{next, s.First - 1})
			}
			next = s.First + blockSteps
		}
	}
	for _, stretch := range append(rest, [2]int64{next, last}) {
		for m := range t.pages.between(stretch[0], stretch[1]) {
			column.Add(&m.Step)
		}
	}
	if t.overlay != nil {
		t.overlay.add(column, first, last)
	}
}
