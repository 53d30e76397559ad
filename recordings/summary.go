package recordings

import (
	"encoding/binary"
	"iter"
	"math"

	"github.com/qconsole/qconsole/engine"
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

var summaryBytes = binary.Size(Summary{})

// ranges lists the ranges in the file's order.
func (s *Summary) ranges() [7]*Range {
	return [...]*Range{&s.X, &s.Y, &s.Z, &s.PlantZ, &s.DY, &s.Predicted, &s.U}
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

func (s *Summary) add(step *engine.Step) {
	state := step.State.Bloch()
	s.X.add(state.X)
	s.Y.add(state.Y)
	s.Z.add(state.Z)
	s.PlantZ.add(step.PlantZ)
	s.DY.add(step.Sample())
	s.Predicted.add(step.Predicted)
	s.U.add(step.U)
}

// summaries are those of one chunk, while it is being written.
type summaries [chunkSteps / SummarySteps]Summary

func (s *summaries) add(step *engine.Step) { s[(step.N-1)%chunkSteps/SummarySteps].add(step) }

func (s *summaries) encode(buffer []byte, head *chunkHead) []byte {
	buffer = buffer[:0]
	for offset := int64(0); offset < head.Steps; offset += SummarySteps {
		buffer = little.AppendUint64(buffer, uint64(head.First+offset))
		for _, r := range s[offset/SummarySteps].ranges() {
			for _, word := range [...]uint32{math.Float32bits(r.Min), math.Float32bits(r.Max), math.Float32bits(r.Sum), r.Count} {
				buffer = little.AppendUint32(buffer, word)
			}
		}
	}
	return buffer
}

func (s *Summary) decode(data []byte) {
	float := func(at int) float32 { return math.Float32frombits(little.Uint32(data[at:])) }
	s.First = int64(little.Uint64(data))
	for i, r := range s.ranges() {
		at := 8 + 16*i
		*r = Range{float(at), float(at + 4), float(at + 8), little.Uint32(data[at+12:])}
	}
}

// Summaries yields, in order, the summaries that start from step first to step
// last, each valid until the next. It leaves out any that cannot be read.
func (r *Reader) Summaries(first, last int64) iter.Seq[*Summary] {
	first, last = max(first, 1), min(last, r.Length())
	return func(yield func(*Summary) bool) {
		var s Summary
		for id, data := range r.store.scan(summariesTable, chunkOf(first), chunkOf(last)) {
			for ; len(data) >= summaryBytes; data = data[summaryBytes:] {
				s.decode(data)
				if chunkOf(s.First) == id && first <= s.First && s.First <= last && !yield(&s) {
					return
				}
			}
		}
	}
}
