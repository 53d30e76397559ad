package hdf5

import (
	"fmt"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// The classes of type, in the order of their numbers in the file.
const (
	classInteger = iota
	classFloat
	classTime
	classString
	classBitField
	classOpaque
	classCompound
	classReference
	classEnum
	classSequence
	classArray
	classComplex
)

// datatype says how an element is stored.
type datatype struct {
	class, size int
	kind        variable.Kind
	name        string

	decode  func(dst []float64, r variable.Run)  // of a real number
	text    func(element []byte) (string, error) // of text or a reference
	members []member                             // of a compound; of a complex number, the real part first
	base    *datatype                            // of an array
	shape   []int64                              // of an array
}

type member struct {
	name   string
	offset int
	*datatype
}

// parseDatatype reads a type. The result is fit for use only if the cursor has no error.
func parseDatatype(c *cursor, depth int) *datatype {
	first, flags := c.int(1), c.int(3)
	version := first >> 4
	t := &datatype{class: first & 0xf, size: c.int(4)}
	if !c.require(t.size > 0 && version > 0 && depth < maxDepth) || !c.fail(c.f.spend(0)) {
		return t
	}
	switch t.class {
	case classInteger, classBitField:
		t.parseInteger(c, flags)
	case classFloat:
		t.parseFloat(c, flags)
	case classTime:
		t.name = "time"
		c.skip(2)
	case classString:
		t.setFixedString(flags)
	case classOpaque:
		t.name = "opaque"
		c.skip(flags & 0xff)
	case classCompound:
		t.parseCompound(c, version, flags&0xffff, depth)
	case classReference:
		t.setReference(c.f, flags)
	case classEnum:
		t.parseEnum(c, version, flags&0xffff, depth)
	case classSequence:
		t.setSequence(c.f, parseDatatype(c, depth+1), flags)
	case classArray:
		t.parseArray(c, version, depth)
	case classComplex:
		const rectangular = 1
		t.name = "polar complex"
		part := parseDatatype(c, depth+1)
		if c.require(t.size == 2*part.size && part.decode != nil) && flags&7 == rectangular {
			t.setComplex(member{"", 0, part}, member{"", part.size, part})
		}
	default:
		c.fail(unsupported(fmt.Sprintf("the HDF5 type class %d", t.class), saveAsNumbers))
	}
	return t
}

// nameAlignment returns the multiple to which the names of members are padded.
func nameAlignment(version int) int {
	if version < 3 {
		return 8
	}
	return 1
}

func (t *datatype) parseCompound(c *cursor, version, count, depth int) {
	t.kind, t.name = variable.Compound, "compound"
	offsetSize := 4
	if version >= 3 {
		offsetSize = bytesFor(int64(t.size))
	}
	for range count {
		m := member{name: c.name(nameAlignment(version)), offset: c.int(offsetSize)}
		var shape []int64
		if version == 1 {
			rank := c.int(1)
			c.skip(11)
			shape = parseSizes(c, 4, 4)[:min(rank, 4)]
		}
		m.datatype = parseDatatype(c, depth+1)
		if len(shape) > 0 {
			m.datatype = arrayOf(c, m.datatype, shape)
		}
		if !c.require(m.size <= t.size-m.offset) {
			return
		}
		t.members = append(t.members, m)
	}
	if count != 2 || t.members[0].decode == nil || t.members[1].decode == nil {
		return
	}
	// HDF5 long had no complex type, so each program has its own names for the two parts.
	for _, names := range []string{"r i", "re im", "real imag", "real imaginary"} {
		for i, re := range t.members {
			if im := t.members[1-i]; strings.EqualFold(re.name+" "+im.name, names) {
				t.setComplex(re, im)
				return
			}
		}
	}
}

func (t *datatype) setComplex(re, im member) {
	t.kind, t.name, t.members = variable.Complex, "complex "+re.datatype.name, []member{re, im}
	if re.kind == variable.Float {
		t.name = fmt.Sprint("complex", 16*re.size)
	}
}

func (t *datatype) parseEnum(c *cursor, version, count, depth int) {
	base := parseDatatype(c, depth+1)
	if !c.require(base.size == t.size && base.class == classInteger && count <= c.left()) {
		return
	}
	names := make([]string, count)
	for i := range names {
		names[i] = c.name(nameAlignment(version))
	}
	c.skip(count * t.size)
	t.kind, t.name, t.decode = base.kind, "enum of "+base.name, base.decode
	if t.kind.IsNumber() && slices.Equal(names, []string{"FALSE", "TRUE"}) {
		t.kind, t.name = variable.Bool, "bool"
	}
}

func (t *datatype) parseArray(c *cursor, version, depth int) {
	rank := c.int(1)
	if version < 3 {
		c.skip(3)
	}
	shape := parseSizes(c, rank, 4)
	if version < 3 {
		c.skip(4 * rank) // a permutation, which was never put to use
	}
	array := arrayOf(c, parseDatatype(c, depth+1), shape)
	if c.require(array.size == t.size) {
		*t = *array
	}
}

func arrayOf(c *cursor, base *datatype, shape []int64) *datatype {
	size, _ := variable.Product(shape, int64(base.size))
	c.require(0 < size && size < 1<<31)
	name := "array of " + base.name
	return &datatype{class: classArray, size: int(size), kind: variable.Compound, name: name, base: base, shape: shape}
}

// leaves appends the parts of a member that have no parts themselves.
// It stops once they exceed maxFields or the budget.
func (f *file) leaves(list []member, m member) []member {
	switch {
	case len(list) > maxFields || f.spend(len(m.name)) != nil:
	case m.kind != variable.Compound || m.base == nil && len(m.members) == 0:
		list = append(list, m)
	case m.class == classArray:
		for i := 0; i < m.size/m.base.size && len(list) <= maxFields && f.budget >= 0; i++ {
			list = f.leaves(list, member{m.name + subscript(i, m.shape), m.offset + i*m.base.size, m.base})
		}
	default:
		for _, part := range m.members {
			if m.name != "" {
				part.name = m.name + "." + part.name
			}
			part.offset += m.offset
			list = f.leaves(list, part)
		}
	}
	return list
}

// subscript names element i of an array, as "[1][2]".
func subscript(i int, shape []int64) (text string) {
	for _, size := range slices.Backward(shape) {
		text = fmt.Sprintf("[%d]%s", i%int(size), text)
		i /= int(size)
	}
	return text
}
