package table

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// field is one value within an element of an array. A structured one has any number.
type field struct {
	name         string
	offset, size int
	kind         byte // as NumPy has it: b, i, u, f, c, or S and U for text
	bigEndian    bool
}

var (
	plainType   = regexp.MustCompile(`^['"]([<>|=]?)([biufcSUV])(\d{1,6})['"]$`)
	structField = regexp.MustCompile(`^\[?\s*\(\s*['"]([^'"]*)['"],\s*(['"][^'"]*['"])\s*\)\s*[,\]]\s*`)
	numberSizes = map[byte][]int{'b': {1}, 'i': {1, 2, 4, 8}, 'u': {1, 2, 4, 8}, 'f': {2, 4, 8, 16}, 'c': {8, 16, 32}}
)

// parseDtype reads the descr of an NPY header, and returns an element's fields
// and its size in bytes.
func parseDtype(descr string) (fields []field, size int, err error) {
	if !strings.HasPrefix(descr, "[") {
		return appendField(nil, 0, "", descr)
	}
	for rest := descr; rest != "" && rest != "]" && err == nil; {
		m := structField.FindStringSubmatch(rest)
		if m == nil {
			return nil, 0, unreadableType(descr)
		}
		fields, size, err = appendField(fields, size, m[1], m[2])
		rest = rest[len(m[0]):]
	}
	return fields, size, err
}

func appendField(fields []field, offset int, name, descr string) (_ []field, end int, _ error) {
	m := plainType.FindStringSubmatch(descr)
	if m == nil {
		return nil, 0, unreadableType(descr)
	}
	f := field{name: name, offset: offset, kind: m[2][0], bigEndian: m[1] == ">"}
	f.size, _ = strconv.Atoi(m[3])
	if f.kind == 'U' {
		f.size *= 4
	}
	if sizes, numeric := numberSizes[f.kind]; numeric && !slices.Contains(sizes, f.size) || offset+f.size > maxLineBytes {
		return nil, 0, unreadableType(descr)
	}
	if f.kind != 'V' && f.size > 0 { // not padding
		fields = append(fields, f)
	}
	return fields, offset + f.size, nil
}

// dotted joins the parts of a name that are not empty.
func dotted(outer, inner string) string { return strings.Trim(outer+"."+inner, ".") }

func unreadableType(descr string) error {
	return fmt.Errorf("the dtype %s is not plain numbers (and pickled objects are never read): "+
		"save the array as numpy.asarray(a, float)", text.Shorten(descr, 40))
}

func (f field) describe() variable.Field {
	sized := func(kind variable.Kind, name string) variable.Field {
		return variable.Field{Name: f.name, Kind: kind, Type: fmt.Sprint(name, 8*f.size)}
	}
	switch f.kind {
	case 'b':
		return variable.Field{Name: f.name, Kind: variable.Bool, Type: "bool"}
	case 'i':
		return sized(variable.Integer, "int")
	case 'u':
		return sized(variable.Integer, "uint")
	case 'f':
		return sized(variable.Float, "float")
	case 'c':
		return sized(variable.Complex, "complex")
	}
	return variable.Field{Name: f.name, Kind: variable.Text, Type: "text"}
}

// text reads bytes or UTF-32, up to the zeros that pad them.
func (f field) text(element []byte) string {
	data := element[f.offset:][:f.size]
	if f.kind == 'S' {
		return string(bytes.TrimRight(data, "\x00"))
	}
	var order binary.ByteOrder = binary.LittleEndian
	if f.bigEndian {
		order = binary.BigEndian
	}
	var decoded []rune
	for ; len(data) > 0 && order.Uint32(data) != 0; data = data[4:] {
		decoded = append(decoded, rune(order.Uint32(data)))
	}
	return string(decoded)
}

// decode puts the real numbers at an offset in each element of a run in their places in dst.
func (f field) decode(dst []float64, run variable.Run, offset int) {
	run.Data = run.Data[offset:]
	if f.kind != 'f' || f.size == 4 || f.size == 8 {
		variable.Encoding{Size: f.size, Float: f.kind == 'f', Signed: f.kind == 'i', BigEndian: f.bigEndian}.Decode(dst, run)
		return
	}
	for i := range run.Count {
		dst[run.Out+i*run.OutStep] = f.rareFloat(run.Data[i*run.Step:])
	}
}

// rareFloat reads a number of half or of extended precision.
func (f field) rareFloat(data []byte) float64 {
	var raw [16]byte
	copy(raw[:], data[:f.size])
	if f.bigEndian {
		slices.Reverse(raw[:f.size])
	}
	bits := binary.LittleEndian.Uint64(raw[:])
	if f.size == 2 {
		return widen(bits>>15, bits>>10&0x1f, 0x1f, float64(bits&0x3ff)/0x1p10)
	}
	// The long double of x86: 64 bits with an explicit leading one, then the
	// sign and exponent. Without that one, it is some other machine's.
	high := uint64(binary.LittleEndian.Uint16(raw[8:]))
	if isNormal := high&0x7fff != 0; isNormal != (bits>>63 == 1) {
		return math.Inf(1)
	}
	return widen(high>>15, high&0x7fff, 0x7fff, float64(bits<<1)/0x1p64)
}

// widen puts together an IEEE 754 number whose exponent goes up to top.
func widen(sign, exponent, top uint64, fraction float64) float64 {
	bias := int(top / 2)
	v := math.Ldexp(1+fraction, int(exponent)-bias)
	switch {
	case exponent == 0:
		v = math.Ldexp(fraction, 1-bias)
	case exponent == top && fraction == 0:
		v = math.Inf(1)
	case exponent == top:
		v = math.NaN()
	}
	return v * (1 - 2*float64(sign))
}
