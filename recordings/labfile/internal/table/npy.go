package table

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// NPY is read here rather than by a library because none streams an array,
// and the header of a damaged file must not decide how much is allocated.

const (
	npyMagic       = "\x93NUMPY"
	maxHeaderBytes = 64 << 10
	// maxChannels is the most rows that a wide array may have and still be
	// taken for channels side by side.
	maxChannels = 16
)

// npyHeader describes an array.
type npyHeader struct {
	fields      []field
	elementSize int
	shape       []int64 // without the axes of length 1
	fortran     bool
	dataOffset  int64
}

var (
	descrEntry = regexp.MustCompile(`['"]descr['"]\s*:\s*(\[.*\]|'[^']*'|"[^"]*")`)
	orderEntry = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeEntry = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([\d\s,L]*)\)`)

	errBadHeader = errors.New("the NPY header is damaged: save the array again with numpy.save")
)

func readNPYHeader(r io.Reader) (h npyHeader, err error) {
	var start [12]byte // the magic, the version, and the header's length in two bytes or four
	h.dataOffset = 10
	if _, err := io.ReadFull(r, start[:10]); err != nil || string(start[:6]) != npyMagic {
		return h, errBadHeader
	}
	switch version := start[6]; version {
	case 1:
	case 2, 3:
		h.dataOffset = 12
		_, _ = io.ReadFull(r, start[10:]) // a failure shows in the next read
	default:
		return h, fmt.Errorf("NPY version %d is not known: save the array in version 1, 2 or 3", version)
	}
	length := binary.LittleEndian.Uint32(start[8:])
	dict := make([]byte, min(length, maxHeaderBytes))
	_, err = io.ReadFull(r, dict)
	descr, order, shape := descrEntry.FindSubmatch(dict), orderEntry.FindSubmatch(dict), shapeEntry.FindSubmatch(dict)
	if err != nil || length > maxHeaderBytes || descr == nil || order == nil || shape == nil {
		return h, errBadHeader
	}
	h.dataOffset += int64(length)
	h.fortran = string(order[1]) == "True"
	if h.fields, h.elementSize, err = parseDtype(string(descr[1])); err != nil {
		return h, err
	}
	size := float64(max(h.elementSize, 1))
	for _, axis := range strings.FieldsFunc(string(shape[1]), func(r rune) bool { return r < '0' || r > '9' }) {
		n, _ := strconv.ParseInt(axis, 10, 64) // too many digits give the largest value
		if size *= float64(max(n, 1)); size > maxArrayBytes {
			return h, fmt.Errorf("the array of shape (%.60s) is over the limit of %d GiB: split it", shape[1], maxArrayBytes>>30)
		}
		if n != 1 {
			h.shape = append(h.shape, n)
		}
	}
	return h, nil
}

func (h npyHeader) elements() int64 {
	n := int64(1)
	for _, axis := range h.shape {
		n *= axis
	}
	return n
}

func (h npyHeader) isNumeric() bool {
	return slices.ContainsFunc(h.fields, func(f field) bool { return !f.isText() && f.size > 0 })
}

func (h npyHeader) String() string {
	if len(h.shape) < 2 {
		return fmt.Sprintf("%d values", h.elements())
	}
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(h.shape), "[]"), " ", " × ") + " values"
}

func openNPY(r io.Reader, o Options) (*Table, error) {
	h, err := readNPYHeader(r)
	if err != nil {
		return nil, err
	}
	if file, ok := regular(r); ok {
		size := h.elements() * int64(h.elementSize)
		if held := file.Size() - h.dataOffset; held < size {
			return nil, errCutShort
		} else if held > size {
			return nil, errTrailing
		}
		r = io.NewSectionReader(file, h.dataOffset, size)
	}
	a, err := newArray("", h, r, o)
	if err != nil {
		return nil, err
	}
	return arrayTable("npy", "an NPY array of "+a.layout, []*array{a})
}
