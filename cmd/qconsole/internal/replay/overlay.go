package replay

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"math"
	"os"

	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/internal/output"
)

// overlaid lists the series that a what-if adds.
var overlaid = [...]struct {
	role  feed.Role
	index int
}{{feed.WhatIf, 0}, {feed.WhatIf, 1}, {feed.WhatIf, 2}, {feed.Shadow, 0}}

// A block in an overlay's file is a record for each step, and then their sums.
// A record is the overlaid values in single precision and the log likelihood.
const (
	recordBytes = len(overlaid)*4 + 8
	sumsAt      = blockSteps * recordBytes
	blockBytes  = int64(sumsAt + len(overlaid)*16)
)

var native = binary.NativeEndian

// overlay is a what-if, worked out for every step. Another filter or controller
// cannot start from the recording's checkpoints, so its results are kept in a
// scratch file.
type overlay struct {
	file   *os.File
	writer *bufio.Writer // keeps its first error for finish
	steps  int64
	sums   [len(overlaid)]feed.Span // of the block that is being written
	buffer [blockBytes]byte
}

func newOverlay() (*overlay, error) {
	file, err := output.Scratch()
	if err != nil {
		return nil, err
	}
	return &overlay{file: file, writer: bufio.NewWriterSize(file, 64<<10)}, nil
}

// put appends the next step.
func (o *overlay) put(values [len(overlaid)]float64, logLik float64) {
	record := o.buffer[:0]
	for i, value := range values {
		record = native.AppendUint32(record, math.Float32bits(float32(value)))
		o.sums[i].Add(value)
	}
	record = native.AppendUint64(record, math.Float64bits(logLik))
	o.steps++
	if o.steps%blockSteps == 0 {
		record, _ = binary.Append(record, native, &o.sums) // fails only for types of no fixed size
		clear(o.sums[:])
	}
	_, _ = o.writer.Write(record)
}

// skipTo appends blank steps up to the given one.
func (o *overlay) skipTo(step int64) {
	for nan := math.NaN(); o.steps < step; {
		o.put([...]float64{nan, nan, nan, nan}, nan)
	}
}

func (o *overlay) finish() error {
	if err := o.writer.Flush(); err != nil {
		return fmt.Errorf("%w: set TMPDIR to a folder with more room", err)
	}
	return nil
}

// read returns part of a block, or nothing if the scratch file has failed.
func (o *overlay) read(block int64, from, to int) []byte {
	if _, err := o.file.ReadAt(o.buffer[from:to], block*blockBytes+int64(from)); err != nil {
		return nil
	}
	return o.buffer[from:to]
}

// records returns those of the steps from first to last, which share a block.
func (o *overlay) records(first, last int64) []byte {
	from := int((first - 1) % blockSteps)
	return o.read((first-1)/blockSteps, from*recordBytes, (from+int(last-first+1))*recordBytes)
}

func (o *overlay) logLik(step int64) float64 {
	if step == 0 {
		return 0
	}
	record := o.records(step, step)
	if record == nil {
		return math.NaN()
	}
	return math.Float64frombits(native.Uint64(record[recordBytes-8:]))
}

// add takes a stretch of steps into a column.
func (o *overlay) add(series *feed.Series, column feed.Column, first, last int64) {
	for first <= last {
		block := (first - 1) / blockSteps
		end := min((block+1)*blockSteps, last)
		var sums [len(overlaid)]feed.Span
		if end-first+1 == blockSteps {
			_, _ = binary.Decode(o.read(block, sumsAt, int(blockBytes)), native, &sums) // left empty if unread
		} else {
			for records := o.records(first, end); len(records) > 0; records = records[recordBytes:] {
				for i := range sums {
					sums[i].Add(float64(math.Float32frombits(native.Uint32(records[4*i:]))))
				}
			}
		}
		for i, which := range overlaid {
			column[series.Index(which.role, which.index)].Merge(sums[i])
		}
		first = end + 1
	}
}
