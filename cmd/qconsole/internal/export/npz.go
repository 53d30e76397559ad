package export

import (
	"encoding/binary"
	"errors"
	"io"
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/internal/npz"
)

// gapFlag marks a missing step in the array of flags, above any recorded bit.
const gapFlag = 1 << 15

// writeNPZ writes an array for each column. In a run with shots, each has one shot a
// row, without step 0, and is padded as in a gap where the range cuts a shot short.
func (j *job) writeNPZ(w io.Writer) error {
	first, last := j.From, j.To
	shape := []int64{last - first + 1}
	if length := j.recording.Header().ShotSteps; length > 0 {
		from, to := (max(first, 1)-1)/length, (last+length-1)/length
		length = min(length, max(j.recording.Length(), 1)) // a lone shot that was cut short needs no padding
		first, last, shape = from*length+1, to*length, []int64{to - from, length}
	}
	archive := npz.NewWriter(w)
	defer archive.Discard()
	arrays, err := j.newArrays(archive, shape)
	if err != nil {
		return err
	}
	var events []engine.Event
	err = arrays.pad(first, j.From-1)
	if err == nil {
		err = j.eachRow(func(r *row) error {
			events = append(events, r.events...)
			if r.step < first {
				return nil
			}
			return arrays.add(r)
		})
	}
	if err == nil {
		err = arrays.pad(j.To+1, last)
	}
	if err != nil {
		return err
	}
	j.addEvents(archive, events)
	archive.Texts(j.table.unused("experiment"), []string{j.recording.Header().Experiment})
	return archive.Close()
}

// arrays are the columns of a table, on their way into an archive.
type arrays struct {
	steps, flags *npz.Spool
	values       []*npz.Spool
	item         [8]byte
}

func (j *job) newArrays(archive *npz.Writer, shape []int64) (a *arrays, err error) {
	a = &arrays{values: make([]*npz.Spool, len(j.table.columns))}
	if a.steps, err = archive.Spool("step", npz.Int, shape...); err != nil {
		return nil, err
	}
	for i, c := range j.table.columns {
		if a.values[i], err = archive.Spool(c.name, npz.Float, shape...); err != nil {
			return nil, err
		}
	}
	a.flags, err = archive.Spool(j.table.flags, npz.Uint16, shape...)
	return a, err
}

func (a *arrays) add(r *row) error {
	for i, value := range r.values {
		if err := a.values[i].Floats(value); err != nil {
			return err
		}
	}
	bits := uint16(r.flags)
	if r.gap {
		bits = gapFlag
	}
	_, stepErr := a.steps.Write(binary.LittleEndian.AppendUint64(a.item[:0], uint64(r.step)))
	_, flagsErr := a.flags.Write(binary.LittleEndian.AppendUint16(a.item[:0], bits))
	return errors.Join(stepErr, flagsErr)
}

func (a *arrays) pad(first, last int64) (err error) {
	r := row{step: first, gap: true, values: slices.Repeat([]float64{math.NaN()}, len(a.values))}
	for ; r.step <= last && err == nil; r.step++ {
		err = a.add(&r)
	}
	return err
}

func (j *job) addEvents(archive *npz.Writer, events []engine.Event) {
	var steps []int64
	var kinds, texts, authors []string
	for _, e := range events {
		steps = append(steps, e.Step)
		kinds, texts, authors = append(kinds, string(e.Kind)), append(texts, e.Text), append(authors, e.By)
	}
	n := int64(len(events))
	archive.Ints(j.table.unused("event_step"), steps, n)
	archive.Texts(j.table.unused("event_kind"), kinds, n)
	archive.Texts(j.table.unused("event_text"), texts, n)
	archive.Texts(j.table.unused("event_by"), authors, n)
}
