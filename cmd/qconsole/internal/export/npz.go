package export

import (
	"encoding/binary"
	"errors"
	"io"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/internal/npz"
)

// gapFlag marks a missing step in the array of flags, above any recorded bit.
const gapFlag = 1 << 15

func (j *job) writeNPZ(w io.Writer) error {
	archive := npz.NewWriter(w)
	defer archive.Discard()
	rows := j.To - j.From + 1
	steps, err := archive.Spool("step", npz.Int, rows)
	if err != nil {
		return err
	}
	values := make([]*npz.Spool, len(quantities))
	for i, name := range quantities {
		if values[i], err = archive.Spool(name, npz.Float, rows); err != nil {
			return err
		}
	}
	flags, err := archive.Spool("flags", npz.Uint16, rows)
	if err != nil {
		return err
	}

	var events []engine.Event
	var item [8]byte
	err = j.eachRow(func(r *row) error {
		events = append(events, r.events...)
		for i, value := range r.values {
			if err := values[i].Floats(value); err != nil {
				return err
			}
		}
		bits := uint16(r.flags)
		if r.gap {
			bits = gapFlag
		}
		_, stepErr := steps.Write(binary.LittleEndian.AppendUint64(item[:0], uint64(r.step)))
		_, flagsErr := flags.Write(binary.LittleEndian.AppendUint16(item[:0], bits))
		return errors.Join(stepErr, flagsErr)
	})
	if err != nil {
		return err
	}
	addEvents(archive, events)
	archive.Texts("experiment", []string{j.recording.Header().Experiment})
	return archive.Close()
}

func addEvents(archive *npz.Writer, events []engine.Event) {
	var steps []int64
	var kinds, texts, authors []string
	for _, e := range events {
		steps = append(steps, e.Step)
		kinds, texts, authors = append(kinds, string(e.Kind)), append(texts, e.Text), append(authors, e.By)
	}
	n := int64(len(events))
	archive.Ints("event_step", steps, n)
	archive.Texts("event_kind", kinds, n)
	archive.Texts("event_text", texts, n)
	archive.Texts("event_by", authors, n)
}
