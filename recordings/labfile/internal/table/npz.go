package table

import (
	"archive/zip"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/internal/text"
)

// member is an array in an NPZ file, read as far as its data.
type member struct {
	name string
	npyHeader
	data io.Reader
	err  error // why it cannot be read, which matters only if it is asked for
}

func openNPZ(r io.Reader, o Options) (*Table, error) {
	file, release, err := Spool(r)
	if err != nil {
		return nil, err
	}
	t, err := readNPZ(file, o)
	if err != nil {
		return nil, errors.Join(err, release())
	}
	t.Rows.(*arrayRows).release = release
	return t, nil
}

// readNPZ makes a table of the main array and of the plain lists that are as long.
func readNPZ(file *io.SectionReader, o Options) (*Table, error) {
	members, err := listMembers(file)
	if err != nil {
		return nil, err
	}
	main, err := mainMember(members, o)
	if err != nil {
		return nil, err
	}
	if main.err != nil {
		return nil, fmt.Errorf("array %q: %w", main.name, main.err)
	}
	alone := o.Array != "" || o.Series || len(main.shape) > 1
	var arrays []*array
	var names []string
	var interval Interval
	var rowBytes int
	for _, m := range members {
		switch isList := m.err == nil && m.elementSize > 0 && len(m.fields) > 0 && slices.Equal(m.shape, main.shape); {
		case m == main || isList && !alone:
			if rowBytes += m.elementSize; rowBytes > maxLineBytes {
				return nil, fmt.Errorf("a row of these arrays is over the limit of %d MiB: read one alone with --array", maxLineBytes>>20)
			}
			a, err := newArray(m.name, m.npyHeader, m.data, o)
			if err != nil {
				return nil, fmt.Errorf("array %q: %w", m.name, err)
			}
			arrays, names = append(arrays, a), append(names, m.name)
		case m.err == nil && strings.EqualFold(m.name, "u") && o.Series && o.Array == "":
			return nil, fmt.Errorf("--shots takes no controls, so array %q would go unused: save one row a step, with arrays shot, u and dy, or pass over it with --array %s", m.name, main.name)
		case m.err == nil && strings.EqualFold(m.name, "u") && len(main.shape) < 2 && !alone:
			return nil, fmt.Errorf("array %q has %s, but %q has %s: give each sample its control, or read one array alone with --array", m.name, m.npyHeader, main.name, main.npyHeader)
		case interval.Value == 0:
			interval = m.asInterval()
		}
	}
	t, err := arrayTable("npz", fmt.Sprintf("NPZ, with %s in %s", arrays[0].layout, text.Shorten(strings.Join(names, ", "), 80)), arrays)
	if err == nil {
		t.Interval = interval
	}
	return t, err
}

func listMembers(file *io.SectionReader) (members []*member, err error) {
	archive, err := zip.NewReader(file, file.Size())
	if err != nil {
		return nil, fmt.Errorf("the NPZ file is damaged or cut short (%w): copy or save it again", err)
	}
	if len(archive.File) > maxArrays {
		return nil, fmt.Errorf("the file is over the limit of %d arrays: stack repetitions into one array, and use --shots", maxArrays)
	}
	for _, f := range archive.File {
		if name, ok := strings.CutSuffix(f.Name, ".npy"); ok {
			m := &member{name: name}
			if m.data, m.err = f.Open(); m.err == nil {
				m.npyHeader, m.err = readNPYHeader(m.data)
			}
			members = append(members, m)
		}
	}
	if len(members) == 0 {
		return nil, errors.New("this zip file holds no NumPy arrays: unpack it or, if it is a spreadsheet, save it as CSV")
	}
	return members, nil
}

// mainMember returns the array that was asked for, else dy, else the largest.
func mainMember(members []*member, o Options) (*member, error) {
	var names []string
	for _, m := range members {
		names = append(names, m.name)
	}
	for _, name := range []string{o.Array, o.Wanted, "dy"} {
		if i := slices.IndexFunc(names, func(n string) bool { return name != "" && strings.EqualFold(n, name) }); i >= 0 {
			return members[i], nil
		}
		if o.Array != "" {
			return nil, fmt.Errorf("--array: there is no array %q: %s", o.Array, text.Suggest(o.Array, names))
		}
	}
	size := func(m *member) int64 {
		if m.err != nil || !m.isNumeric() {
			return -1
		}
		return m.elements()
	}
	main := slices.MaxFunc(members, func(a, b *member) int { return cmp.Compare(size(a), size(b)) })
	for _, m := range members {
		if m != main && size(m) == size(main) && (len(main.shape) > 1 || o.Series) {
			return nil, fmt.Errorf("either %q or %q may be the record: choose with --array", main.name, m.name)
		}
	}
	return main, nil
}

// asInterval reads a single number that is named as an interval or a rate.
func (m *member) asInterval() Interval {
	if m.err != nil || len(m.shape) > 0 || len(m.fields) != 1 || !m.isNumeric() {
		return Interval{}
	}
	element := make([]byte, m.elementSize)
	if _, err := io.ReadFull(m.data, element); err != nil || math.IsNaN(m.fields[0].number(element)) {
		return Interval{}
	}
	setting := fmt.Sprintf("%s\t%g", m.name, m.fields[0].number(element))
	return statedInterval(cut([]line{{text: setting}}, '\t'), 0, '.')
}
