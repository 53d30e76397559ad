package hdf5

import (
	"strings"

	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// texts puts a run's texts in dst, and takes their lengths from room.
func (t *datatype) texts(r variable.Run, dst []string, room *int) error {
	for i := range r.Count {
		text, err := t.text(r.Data[i*r.Step:][:t.size])
		if err != nil {
			return err
		}
		if *room -= len(text); *room < 0 {
			return variable.ErrTooMuchText
		}
		dst[r.Out+i*r.OutStep] = text
	}
	return nil
}

func (t *datatype) setFixedString(flags int) {
	const spacePadded = 2
	t.kind, t.name = variable.Text, "string"
	t.text = func(element []byte) (string, error) {
		if flags&0xf == spacePadded {
			return strings.TrimRight(untilZero(element), " "), nil
		}
		return untilZero(element), nil
	}
}

// setReference makes a reference to an object read as its path, or as "" if it has none.
func (t *datatype) setReference(f *file, flags int) {
	const toObject = 0
	t.name = "region reference"
	if flags&0xf != toObject {
		return
	}
	t.kind, t.name = variable.Reference, "reference"
	t.text = func(element []byte) (string, error) {
		c := f.parse(element, "reference")
		return f.paths[c.address()], c.err
	}
}

func (t *datatype) setSequence(f *file, item *datatype, flags int) {
	const isString = 1
	t.name = "variable-length " + item.name
	switch {
	case flags&0xf == isString:
		t.kind, t.name = variable.Text, "string"
		t.text = func(element []byte) (string, error) {
			items, err := f.sequence(element, 1)
			return untilZero(items), err
		}
	case item.kind == variable.Reference:
		// An attribute lists the scales of each axis in this way. The first is enough.
		t.text = func(element []byte) (string, error) {
			items, err := f.sequence(element, item.size)
			if len(items) == 0 {
				return "", err
			}
			return item.text(items)
		}
	}
}
