package replay

import (
	"slices"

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

// add takes a stretch of steps into a column.
func (t *Tape) add(column feed.Column, first, last int64) {
	// Another controller's overlay takes the place of a recorded shadow.
	shadows := column[t.series.Index(feed.Shadow, 0):][:len(t.about.Experiment.Outputs)]
	overlaid := slices.Clone(shadows)
	t.addRecorded(column, first, last)
	if t.about.AltController != "" {
		copy(shadows, overlaid)
	}
	t.whatIf.add(column, first, last)
	t.smoothed.add(column, first, last)
}

// addRecorded uses stored summaries where they fit, and goes step by step at the
// ends and wherever one is missing.
func (t *Tape) addRecorded(column feed.Column, first, last int64) {
	var rest [][2]int64
	next := first
	if from, to := wholeBlocks(first, last); from < to {
		for s := range t.recording.FrameSummaries(from*blockSteps+1, to*blockSteps) {
			t.addSummary(column, s)
			if next < s.First {
				rest = append(rest, [2]int64{next, s.First - 1})
			}
			next = s.First + s.Steps
		}
	}
	for _, stretch := range append(rest, [2]int64{next, last}) {
		for f := range t.pages.between(stretch[0], stretch[1]) {
			t.series.Add(column, f)
		}
	}
}

func (t *Tape) addSummary(column feed.Column, s *recordings.FrameSummary) {
	merge := func(first int, ranges []recordings.Range) {
		for i, r := range ranges {
			column[first+i].Merge(feed.Span(r))
		}
	}
	for role, ranges := range [...][]recordings.Range{
		feed.Observed: s.Observed, feed.Truth: s.Truth, feed.Sample: s.Samples,
		feed.Predicted: s.Predicted, feed.Control: s.U, feed.Shadow: s.Shadow,
	} {
		merge(t.series.Index(feed.Role(role), 0), ranges)
	}
	for input, outcomes := range s.Outcomes {
		merge(t.series.Outcome(input, 0), outcomes[:min(len(outcomes), feed.MaxOutcomes)])
	}
}
