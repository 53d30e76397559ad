package recordings

import (
	"iter"
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
)

// SummarySteps is how many steps a [Summary] covers, unless the run or a gap
// cuts it short.
const SummarySteps = 256

// Summary sums up consecutive steps, so that a long run can be drawn without
// being read.
type Summary struct {
	First                             int64 // one more than a multiple of SummarySteps
	X, Y, Z, PlantZ, DY, Predicted, U Range
}

// Range sums up one quantity, over the Count steps at which it had a value.
type Range struct {
	Min, Max, Sum float32
	Count         uint32
}

// FrameSummary is a [Summary] for any system. Its fields are named after those of
// an [engine.Frame], and it leaves out samples that were rejected.
type FrameSummary struct {
	First, Steps                                   int64 // Steps is a multiple of SummarySteps, though the run may end sooner
	Observed, Truth, Samples, Predicted, U, Shadow []Range
	// Outcomes has, for each input and each of its first eight named outcomes, a
	// quantity that is 1 when that is reported and 0 when another is.
	Outcomes [][]Range
}

const rangeBytes = 16

func summarisedOutcomes(in experiment.Input) int { return min(len(in.Outcomes), 8) }

// summarised lists what a summary holds, in the file's order.
func summarised[T any](version int, observed, truth, samples, predicted, u, shadow []T) [][]T {
	if version == 1 {
		return [][]T{observed, truth[2:], samples, predicted, u}
	}
	return [][]T{observed, truth, samples, predicted, u, shadow}
}

// maxSummarised leaves out values whose sum could overflow single precision.
const maxSummarised = 1e28

// add takes in one value, unless it is NaN or too large.
func (r *Range) add(value float64) {
	v := float32(value)
	switch {
	case !(math.Abs(value) < maxSummarised):
		return
	case r.Count == 0:
		*r = Range{v, v, v, 1}
		return
	case v < r.Min:
		r.Min = v
	case v > r.Max:
		r.Max = v
	}
	r.Sum += v
	r.Count++
}

func (r Range) append(data []byte) []byte {
	for _, word := range [...]uint32{math.Float32bits(r.Min), math.Float32bits(r.Max), math.Float32bits(r.Sum), r.Count} {
		data = little.AppendUint32(data, word)
	}
	return data
}

func decodeRange(data []byte) Range {
	float := func(at int) float32 { return math.Float32frombits(little.Uint32(data[at:])) }
	return Range{float(0), float(4), float(8), little.Uint32(data[12:])}
}

// summarise returns the chunk's row of summaries, in the memory of buffer.
func (c *chunk) summarise(buffer []byte) []byte {
	buffer = buffer[:0]
	used := c.usedSamples()
	columns := slices.Concat(summarised(c.version, c.observed, c.truth, used, c.predicted, c.u, c.shadow)...)
	for from := int64(0); from < c.Steps; from += SummarySteps {
		to := min(from+SummarySteps, c.Steps)
		buffer = little.AppendUint64(buffer, uint64(c.First+from))
		for _, values := range columns {
			var r Range
			for _, v := range values[from:to] {
				r.add(v)
			}
			buffer = r.append(buffer)
		}
		for i, in := range c.experiment.Inputs {
			for outcome := range summarisedOutcomes(in) {
				buffer = outcomeRange(used[i][from:to], float64(outcome)).append(buffer)
			}
		}
	}
	return buffer
}

// usedSamples returns the columns of samples, with NaN for those that were rejected.
func (c *chunk) usedSamples() [][]float64 {
	if !slices.ContainsFunc(c.flags[:c.Steps], func(f engine.Flags) bool { return f&engine.Rejected != 0 }) {
		return c.samples
	}
	var used [][]float64
	for _, samples := range c.samples {
		samples = slices.Clone(samples[:c.Steps])
		for i := range samples {
			if c.flags[i]&engine.Rejected != 0 {
				samples[i] = math.NaN()
			}
		}
		used = append(used, samples)
	}
	return used
}

func outcomeRange(samples []float64, outcome float64) (r Range) {
	for _, sample := range samples {
		if sample == outcome {
			r.add(1)
		} else if !math.IsNaN(sample) {
			r.add(0)
		}
	}
	return r
}

// FrameSummaries yields, in order, the summaries that start from step first to step
// last, each valid until the next. It uses longer ones where they fit into that
// range, and leaves out any that cannot be read.
func (r *Reader) FrameSummaries(first, last int64) iter.Seq[*FrameSummary] {
	first, last = max(first, 1), min(last, r.Length())
	return func(yield func(*FrameSummary) bool) {
		if first > last {
			return
		}
		d, next := r.newSummaryDecoder(), first
		if r.header.Version > 1 {
			for id, data := range r.store.scan(overviewsTable, (first+overviewSteps-2)/overviewSteps, last/overviewSteps-1) {
				start := id*overviewSteps + 1
				if len(data) != d.size || int64(little.Uint64(data)) != start {
					continue
				}
				if !r.shortSummaries(d, next, start-1, yield) || !yield(d.decode(data, overviewSteps)) {
					return
				}
				next = start + overviewSteps
			}
		}
		r.shortSummaries(d, next, last, yield)
	}
}

// shortSummaries yields those of SummarySteps, and reports whether more are wanted.
func (r *Reader) shortSummaries(d *summaryDecoder, first, last int64, yield func(*FrameSummary) bool) bool {
	if first > last {
		return true
	}
	for id, data := range r.store.scan(summariesTable, chunkOf(first), chunkOf(last)) {
		for ; len(data) >= d.size; data = data[d.size:] {
			start := int64(little.Uint64(data))
			if chunkOf(start) == id && first <= start && start <= last && !yield(d.decode(data, SummarySteps)) {
				return false
			}
		}
	}
	return true
}

// summaryDecoder reads records of so many bytes into one summary.
type summaryDecoder struct {
	summary FrameSummary
	groups  [][]Range // of the summary, in the file's order
	size    int
}

func (r *Reader) newSummaryDecoder() *summaryDecoder {
	observables, inputs, outputs := len(r.experiment.Observables), r.header.Inputs, r.header.Outputs
	s := FrameSummary{
		Observed: make([]Range, observables), Truth: make([]Range, observables),
		Samples: make([]Range, inputs), Predicted: make([]Range, inputs),
		U: make([]Range, outputs), Shadow: make([]Range, outputs),
	}
	for _, in := range r.experiment.Inputs {
		s.Outcomes = append(s.Outcomes, make([]Range, summarisedOutcomes(in)))
	}
	groups := append(summarised(r.header.Version, s.Observed, s.Truth, s.Samples, s.Predicted, s.U, s.Shadow), s.Outcomes...)
	return &summaryDecoder{s, groups, 8 + rangeBytes*len(slices.Concat(groups...))}
}

func (d *summaryDecoder) decode(data []byte, steps int64) *FrameSummary {
	d.summary.First, d.summary.Steps, data = int64(little.Uint64(data)), steps, data[8:]
	for _, group := range d.groups {
		for i := range group {
			group[i], data = decodeRange(data), data[rangeBytes:]
		}
	}
	return &d.summary
}

// Summaries is [Reader.FrameSummaries] for an experiment that has a Model. For any
// other it yields nothing.
func (r *Reader) Summaries(first, last int64) iter.Seq[*Summary] {
	return func(yield func(*Summary) bool) {
		if r.header.Version != 1 {
			return
		}
		var summary Summary
		for s := range r.FrameSummaries(first, last) {
			summary = Summary{s.First, s.Observed[0], s.Observed[1], s.Observed[2], s.Truth[2], s.Samples[0], s.Predicted[0], s.U[0]}
			if !yield(&summary) {
				return
			}
		}
	}
}
