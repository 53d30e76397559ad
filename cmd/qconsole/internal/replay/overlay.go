package replay

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"math"
	"os"

	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/internal/tempdir"
)

var native = binary.NativeEndian

// overlay is some series that were worked out for every step. They cannot start from
// the recording's checkpoints, so they are kept in a scratch file. A nil one is empty.
//
// A block in the file is a record for each step, and then their sums. A record is
// the values in single precision, and a log likelihood.
type overlay struct {
	series                          []int // their places in a column
	recordBytes, sumsAt, blockBytes int

	file   *os.File
	writer *bufio.Writer // keeps its first error for finish
	steps  int64
	sums   []feed.Span // of the block that is being written or read
	buffer []byte
}

func newOverlay(series []int) (*overlay, error) {
	file, err := tempdir.File()
	if err != nil {
		return nil, err
	}
	o := &overlay{series: series, file: file, writer: bufio.NewWriterSize(file, 64<<10), sums: make([]feed.Span, len(series))}
	o.recordBytes = 4*len(series) + 8
	o.sumsAt = blockSteps * o.recordBytes
	o.blockBytes = o.sumsAt + binary.Size(o.sums)
	o.buffer = make([]byte, o.blockBytes)
	return o, nil
}

// put stores a step. Any that were left out before it are blank.
func (o *overlay) put(step int64, values []float64, logLik float64) {
	o.skipTo(step - 1)
	record := o.buffer[:0]
	for i := range o.series {
		value := math.NaN()
		if values != nil {
			value = values[i]
		}
		record = native.AppendUint32(record, math.Float32bits(float32(value)))
		o.sums[i].Add(value)
	}
	record = native.AppendUint64(record, math.Float64bits(logLik))
	o.steps++
	if o.steps%blockSteps == 0 {
		record, _ = binary.Append(record, native, o.sums) // fails only for types of no fixed size
		clear(o.sums)
	}
	_, _ = o.writer.Write(record)
}

func (o *overlay) skipTo(step int64) {
	for o.steps < step {
		o.put(o.steps+1, nil, math.NaN())
	}
}

// finish ends the writing, with so many steps.
func (o *overlay) finish(steps int64) error {
	o.skipTo(steps)
	if err := o.writer.Flush(); err != nil {
		return fmt.Errorf("%w: set TMPDIR to a folder with more room", err)
	}
	return nil
}

func (o *overlay) close() error {
	if o == nil {
		return nil
	}
	return o.file.Close()
}

// read returns part of a block, or nothing if the scratch file has failed.
func (o *overlay) read(block int64, from, to int) []byte {
	if _, err := o.file.ReadAt(o.buffer[from:to], block*int64(o.blockBytes)+int64(from)); err != nil {
		return nil
	}
	return o.buffer[from:to]
}

// records returns those of the steps from first to last, which share a block.
func (o *overlay) records(first, last int64) []byte {
	from := int((first - 1) % blockSteps)
	return o.read((first-1)/blockSteps, from*o.recordBytes, (from+int(last-first+1))*o.recordBytes)
}

func (o *overlay) logLik(step int64) float64 {
	if step == 0 {
		return 0
	}
	record := o.records(step, step)
	if record == nil {
		return math.NaN()
	}
	return math.Float64frombits(native.Uint64(record[o.recordBytes-8:]))
}

// add takes a stretch of steps into a column.
func (o *overlay) add(column feed.Column, first, last int64) {
	if o == nil {
		return
	}
	for last = min(last, o.steps); first <= last; {
		block := (first - 1) / blockSteps
		end := min((block+1)*blockSteps, last)
		clear(o.sums)
		if end-first+1 == blockSteps {
			_, _ = binary.Decode(o.read(block, o.sumsAt, o.blockBytes), native, o.sums) // left empty if unread
		} else {
			for records := o.records(first, end); len(records) > 0; records = records[o.recordBytes:] {
				for i := range o.sums {
					o.sums[i].Add(float64(math.Float32frombits(native.Uint32(records[4*i:]))))
				}
			}
		}
		for i, place := range o.series {
			column[place].Merge(o.sums[i])
		}
		first = end + 1
	}
}
