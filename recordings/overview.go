package recordings

// An overview is a summary of so many steps. With them, format 2 draws a long run
// from few rows.
const (
	overviewChunks = 4
	overviewSteps  = overviewChunks * chunkSteps
)

// overview is one that is being made.
type overview struct {
	first, next int64 // its first step, and that of the chunk it needs next
	ranges      []Range
}

// add takes in the summaries of a full chunk, and returns the overview's row if that
// completes it. One that lacks a chunk is never completed.
func (o *overview) add(first int64, summaries []byte) (_ row, complete bool) {
	size := len(summaries) / (chunkSteps / SummarySteps)
	if (first-1)%overviewSteps == 0 {
		*o = overview{first, first, make([]Range, (size-8)/rangeBytes)}
	}
	if first != o.next {
		return row{}, false
	}
	for ; len(summaries) > 0; summaries = summaries[size:] {
		for i := range o.ranges {
			o.ranges[i].merge(decodeRange(summaries[8+i*rangeBytes:]))
		}
	}
	o.next += chunkSteps
	if o.next < o.first+overviewSteps {
		return row{}, false
	}
	data := little.AppendUint64(nil, uint64(o.first))
	for _, r := range o.ranges {
		data = r.append(data)
	}
	return row{overviewsTable, o.first / overviewSteps, data}, true
}

func (r *Range) merge(s Range) {
	if r.Count == 0 {
		*r = s
	} else if s.Count > 0 {
		*r = Range{min(r.Min, s.Min), max(r.Max, s.Max), r.Sum + s.Sum, r.Count + s.Count}
	}
}
