package hdf5

import (
	"fmt"
	"math"

	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// numbers puts a run's real parts in re, and its imaginary parts in im unless that is nil.
func (t *datatype) numbers(r variable.Run, re, im []float64) {
	if t.kind != variable.Complex {
		t.decode(re, r)
		return
	}
	for i, dst := range [2][]float64{re, im} {
		if part, r := t.members[i], r; dst != nil {
			r.Data = r.Data[part.offset:]
			part.decode(dst, r)
		}
	}
}

func (t *datatype) parseInteger(c *cursor, flags int) {
	e := variable.Encoding{Size: t.size, BigEndian: flags&1 != 0, Signed: t.class == classInteger && flags&8 != 0}
	offset, precision := c.int(2), c.int(2)
	t.name = fmt.Sprint("uint", precision)
	if e.Signed {
		t.name = t.name[1:]
	}
	if !c.require(precision > 0 && offset+precision <= 8*t.size) || precision > 64 {
		return
	}
	t.kind, t.decode = variable.Integer, e.Decode
	if precision == 8*t.size && isPowerOfTwo(int64(t.size)) {
		return
	}
	t.decode = oneByOne(t.size, func(b []byte) float64 {
		word := bitField(b, e.BigEndian, offset, precision)
		if unused := 64 - precision; e.Signed {
			return float64(int64(word) << unused >> unused)
		}
		return float64(word)
	})
}

// floatLayout says where the parts of a float lie, in bits.
type floatLayout struct {
	sign, exponent, exponentSize, mantissa, mantissaSize, bias int
	impliedOne                                                 bool
}

var ieee754 = map[int]floatLayout{4: {31, 23, 8, 0, 23, 127, true}, 8: {63, 52, 11, 0, 52, 1023, true}}

func (t *datatype) parseFloat(c *cursor, flags int) {
	bigEndian, vax := flags&1 != 0, flags&0x40 != 0
	c.skip(4)
	l := floatLayout{flags >> 8 & 0xff, c.int(1), c.int(1), c.int(1), c.int(1), c.int(4), flags>>4&3 == 2}
	c.require(l.exponentSize > 0 && l.exponentSize < 32 && l.mantissaSize > 0)
	c.require(max(l.sign+1, l.exponent+l.exponentSize, l.mantissa+l.mantissaSize) <= 8*t.size)
	t.kind, t.name = variable.Float, fmt.Sprint("float", 8*t.size)
	switch {
	case vax:
		t.kind, t.name = variable.Other, "VAX float"
	case l == ieee754[t.size]:
		t.decode = variable.Encoding{Size: t.size, Float: true, BigEndian: bigEndian}.Decode
	default:
		t.decode = oneByOne(t.size, func(b []byte) float64 { return l.value(b, bigEndian) })
	}
}

// value decodes a float of any layout, such as float16 or a long double.
func (l floatLayout) value(b []byte, bigEndian bool) float64 {
	kept := min(l.mantissaSize, 64)
	mantissa := bitField(b, bigEndian, l.mantissa+l.mantissaSize-kept, kept)
	exponent := int(bitField(b, bigEndian, l.exponent, l.exponentSize))
	fractionBits := kept
	if !l.impliedOne {
		fractionBits--
	}
	value := math.Ldexp(float64(mantissa), -fractionBits)
	switch special := exponent == 1<<l.exponentSize-1; {
	case special && mantissa<<(64-fractionBits) != 0:
		return math.NaN()
	case special:
		value = math.Inf(1)
	case l.impliedOne && exponent > 0:
		value++
	}
	value = math.Ldexp(value, max(exponent, 1)-l.bias)
	if bitField(b, bigEndian, l.sign, 1) != 0 {
		return -value
	}
	return value
}

// bitField returns up to 64 bits of a number, counted from its least significant one.
func bitField(b []byte, bigEndian bool, start, size int) (field uint64) {
	for done := 0; done < size; {
		i, shift := (start+done)/8, (start+done)%8
		if bigEndian {
			i = len(b) - 1 - i
		}
		field |= uint64(b[i]>>shift) << done
		done += 8 - shift
	}
	return field & (1<<size - 1)
}

func oneByOne(size int, value func([]byte) float64) func([]float64, variable.Run) {
	return func(dst []float64, r variable.Run) {
		for i := range r.Count {
			dst[r.Out+i*r.OutStep] = value(r.Data[i*r.Step:][:size])
		}
	}
}
