package export

import (
	"archive/zip"
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/internal/output"
	"github.com/qconsole/qconsole/internal/text"
)

var little = binary.LittleEndian

// gapFlag marks a missing step in the array of flags, above any recorded bit.
const gapFlag = 1 << 15

// spooled is one array of an archive, on its way through a scratch file. An
// archive holds its arrays one after another, but steps yield them all at once.
type spooled struct {
	name, dtype string
	*bufio.Writer
	stored io.Reader
}

func (j *job) writeNPZ(w io.Writer) error {
	scratch, err := output.Scratch()
	if err != nil {
		return err
	}
	defer scratch.Close()
	rows, offset := j.To-j.From+1, int64(0)
	var arrays []spooled
	spool := func(name, dtype string, itemBytes int64) {
		arrays = append(arrays, spooled{name, dtype, bufio.NewWriterSize(io.NewOffsetWriter(scratch, offset), 32<<10), io.NewSectionReader(scratch, offset, rows*itemBytes)})
		offset += rows * itemBytes
	}
	spool("step", "<i8", 8)
	for _, name := range quantities {
		spool(name, "<f8", 8)
	}
	spool("flags", "<u2", 2)

	var events []engine.Event
	var item [8]byte
	err = j.eachRow(func(r *row) (err error) {
		events = append(events, r.events...)
		flags := uint16(r.flags)
		if r.gap {
			flags = gapFlag
		}
		// A bufio.Writer keeps its first error for Flush.
		_, _ = arrays[0].Write(little.AppendUint64(item[:0], uint64(r.step)))
		for i, value := range r.values {
			_, _ = arrays[1+i].Write(little.AppendUint64(item[:0], math.Float64bits(value)))
		}
		_, err = arrays[len(arrays)-1].Write(little.AppendUint16(item[:0], flags))
		return err
	})
	if err != nil {
		return err
	}

	archive := npz{zip.NewWriter(w)}
	for _, a := range arrays {
		if err := a.Flush(); err != nil {
			return fmt.Errorf("%w: set TMPDIR to a folder with more room", err)
		}
		if err := archive.add(a.name, a.dtype, fmt.Sprint(rows, ","), a.stored); err != nil {
			return err
		}
	}
	return errors.Join(archive.addEvents(events), archive.addText("experiment", "", j.recording.Header().Experiment), archive.Close())
}

// npz writes NumPy's archive format. The libraries for it want each array in
// memory, and these may not fit.
type npz struct{ *zip.Writer }

// add stores an array. The shape is what stands between the brackets of a tuple.
func (z npz) add(name, dtype, shape string, data io.Reader) error {
	const magic, alignment = "\x93NUMPY\x01\x00", 64
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }", dtype, shape)
	header += strings.Repeat(" ", alignment-1-(len(magic)+2+len(header))%alignment) + "\n"
	entry, err := z.CreateHeader(&zip.FileHeader{Name: name + ".npy", Method: zip.Store})
	if err == nil {
		_, err = io.Copy(entry, io.MultiReader(strings.NewReader(magic+string(little.AppendUint16(nil, uint16(len(header))))+header), data))
	}
	return err
}

// addText stores strings at a fixed width, which NumPy loads without pickle.
func (z npz) addText(name, shape string, texts ...string) error {
	width := 1
	for _, s := range texts {
		width = max(width, utf8.RuneCountInString(s))
	}
	var data strings.Builder
	for _, s := range texts {
		runes := []rune(text.Lines(s))
		_ = binary.Write(&data, little, slices.Concat(runes, make([]rune, width-len(runes)))) // a Builder cannot fail
	}
	return z.add(name, fmt.Sprint("<U", width), shape, strings.NewReader(data.String()))
}

func (z npz) addEvents(events []engine.Event) error {
	var steps []byte
	var kinds, texts, authors []string
	for _, e := range events {
		steps = little.AppendUint64(steps, uint64(e.Step))
		kinds, texts, authors = append(kinds, string(e.Kind)), append(texts, e.Text), append(authors, e.By)
	}
	shape := fmt.Sprint(len(events), ",")
	return errors.Join(
		z.add("event_step", "<i8", shape, strings.NewReader(string(steps))),
		z.addText("event_kind", shape, kinds...), z.addText("event_text", shape, texts...), z.addText("event_by", shape, authors...))
}
