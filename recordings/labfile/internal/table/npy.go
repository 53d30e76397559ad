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

	"golang.org/x/text/encoding/charmap"

	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// NPY is read here rather than by a library because none streams an array,
// and the header of a damaged file must not decide how much is allocated.

const (
	npyMagic       = "\x93NUMPY"
	maxHeaderBytes = 64 << 10
)

// npyArray is an array in an NPY file, or in a member of an NPZ file.
type npyArray struct {
	fields      []field
	elementSize int
	shape       []int64
	fortran     bool
	dataOffset  int64

	file io.ReaderAt
	size int64 // of that file
}

var (
	descrEntry = regexp.MustCompile(`['"]descr['"]\s*:\s*(\[.*\]|'[^']*'|"[^"]*")`)
	orderEntry = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeEntry = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([\d\s,L]*)\)`)

	errBadHeader = errors.New("the NPY header is damaged: save the array again with numpy.save")
	errTrailing  = errors.New("more data follow the array: save one array a file, or several with numpy.savez")
)

func readNPYHeader(r io.Reader) (h npyArray, err error) {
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
	if start[6] < 3 {
		dict, _ = charmap.ISO8859_1.NewDecoder().Bytes(dict) // every byte is a character
	}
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
		h.shape = append(h.shape, n)
	}
	return h, nil
}

func listNPY(r io.ReaderAt, size int64) (*variable.File, error) {
	v := readNPY("", io.NewSectionReader(r, 0, size), r, size)
	return &variable.File{Format: "NPY", Variables: []*variable.Variable{v}}, v.Err
}

// readNPY describes the array of a file, whose header is read from start.
func readNPY(name string, start io.Reader, file io.ReaderAt, size int64) *variable.Variable {
	a, err := readNPYHeader(start)
	if err != nil {
		return &variable.Variable{Path: name, Err: err}
	}
	a.file, a.size = file, size
	v := &variable.Variable{Path: name, Shape: a.shape, Kind: variable.Compound, Type: "structure", ColumnMajor: a.fortran, Source: &a}
	for _, f := range a.fields {
		v.Fields = append(v.Fields, f.describe())
	}
	if len(v.Fields) == 1 && v.Fields[0].Name == "" {
		v.Kind, v.Type, v.Fields = v.Fields[0].Kind, v.Fields[0].Type, nil
	}
	return v
}

func (a *npyArray) walk(ranges []variable.Range, visit func(variable.Run) error) error {
	switch size, _ := variable.Product(a.shape, int64(a.elementSize)); {
	case a.size-a.dataOffset < size:
		return variable.ErrCutShort
	case a.size-a.dataOffset > size:
		return errTrailing
	}
	d := variable.Dense{Shape: slices.Clone(a.shape), Size: int64(a.elementSize), File: a.file, Offset: a.dataOffset}
	if a.fortran {
		slices.Reverse(d.Shape)
	}
	return d.Walk(ranges, 0, visit)
}

// Numbers implements [variable.Source].
func (a *npyArray) Numbers(ranges []variable.Range, field int, re, im []float64) error {
	f := a.fields[field]
	if f.kind == 'c' {
		f.kind, f.size = 'f', f.size/2
	}
	return a.walk(ranges, func(run variable.Run) error {
		f.decode(re, run, f.offset)
		if im != nil {
			f.decode(im, run, f.offset+f.size)
		}
		return nil
	})
}

// Texts implements [variable.Source].
func (a *npyArray) Texts(ranges []variable.Range, field int, dst []string) error {
	room := variable.MaxTextBytes
	return a.walk(ranges, func(run variable.Run) error {
		for i := range run.Count {
			text := a.fields[field].text(run.Data[i*run.Step:])
			if room -= len(text); room < 0 {
				return variable.ErrTooMuchText
			}
			dst[run.Out+i*run.OutStep] = text
		}
		return nil
	})
}
