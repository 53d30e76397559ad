package hdf5

import (
	"cmp"

	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// attributes reads an object's attributes. Those that are neither numbers nor text have no values.
func (f *file) attributes(o object) (variable.Attributes, error) {
	messages, err := f.collect(o, attributeStorage)
	if err != nil || len(messages) == 0 {
		return nil, err
	}
	attributes := variable.Attributes{}
	for _, m := range messages {
		name, value, err := f.attribute(f.open(m, "attribute"))
		if err != nil {
			return attributes, err
		}
		attributes[name] = value
	}
	return attributes, nil
}

func (f *file) attribute(c *cursor) (name string, a variable.Attribute, err error) {
	version, flags := c.int(1), c.int(1)
	nameSize, typeSize, spaceSize := c.int(2), c.int(2), c.int(2)
	align := 1
	switch version {
	case 1:
		align, flags = 8, 0
	case 3:
		c.skip(1) // the character set
	default:
		c.require(version == 2)
	}
	name = untilZero(c.bytes(roundUp(nameSize, align)))
	typeMessage := f.open(message{msgDatatype, flags&1 != 0, c.bytes(roundUp(typeSize, align))}, "attribute's type")
	spaceMessage := f.open(message{msgDataspace, flags&2 != 0, c.bytes(roundUp(spaceSize, align))}, "attribute's shape")
	t := parseDatatype(typeMessage, 0)
	shape, _ := parseDataspace(spaceMessage)
	if err := cmp.Or(c.err, typeMessage.err, spaceMessage.err); err != nil {
		return name, a, err
	}
	size, ok := variable.Product(shape, int64(t.size))
	if !c.require(ok && size <= int64(c.left())) {
		return name, a, c.err
	}
	for t.class == classArray {
		t = t.base
	}
	run := variable.Run{Data: c.bytes(int(size)), Step: t.size, Count: int(size) / t.size, OutStep: 1}
	if err := f.spend(len(name) + 16*run.Count); err != nil {
		return name, a, err
	}
	switch {
	case t.kind.IsNumber() && run.Count > 0:
		a.Numbers = make([]float64, run.Count)
		t.numbers(run, a.Numbers, nil)
	case t.text != nil:
		a.Texts = make([]string, run.Count)
		room := variable.MaxTextBytes
		err = cmp.Or(t.texts(run, a.Texts, &room), f.spend(variable.MaxTextBytes-room))
	}
	return name, a, err
}
