package offline

import (
	"bytes"
	"io"
	"math"
	"slices"

	"github.com/qconsole/qconsole/internal/npz"
	"github.com/qconsole/qconsole/internal/output"
)

// csvSink writes its header with the first rows, so that a record which is wrong
// from its start leaves no table behind.
type csvSink struct {
	*layout
	w       io.Writer
	started bool
}

func (s *csvSink) encode(rows []float64) []byte {
	const bytesPerNumber = 20
	text := bytes.NewBuffer(make([]byte, 0, bytesPerNumber*len(rows)))
	table := output.NewCSV(text, s.columns...)
	text.Reset() // of the header
	for row := range slices.Chunk(rows, s.width) {
		table.Int(int64(row[stepColumn])).Floats(row[timeColumn:s.shot]...)
		if s.shots {
			table.Int(int64(row[s.shot]))
		}
		_ = table.End() // a Buffer cannot fail
	}
	return text.Bytes()
}

func (s *csvSink) write(rows []float64, encoded []byte) error {
	if !s.started && len(rows) > 0 {
		output.NewCSV(s.w, s.columns...) // the next write reports a failure
		s.started = true
	}
	_, err := s.w.Write(encoded)
	return err
}

func (*csvSink) finish(bool) error { return nil }

// npzSink keeps the rows in a file until their shape is known.
type npzSink struct {
	*layout
	w              io.Writer
	rows           *rowFile
	count, longest int64 // of the shots
}

func (*npzSink) encode([]float64) []byte { return nil }

func (s *npzSink) write(rows []float64, _ []byte) error {
	for row := range slices.Chunk(rows, s.width) {
		if row[stepColumn] == 0 {
			s.count++
		}
		s.longest = max(s.longest, int64(row[stepColumn])+1)
	}
	return s.rows.append(rows)
}

func (s *npzSink) finish(failed bool) error {
	defer s.rows.close()
	if failed {
		return nil
	}
	shape, padded := []int64{s.rows.count}, s.shots && !s.Last
	if padded {
		shape = []int64{s.count, s.longest}
	}
	archive := npz.NewWriter(s.w)
	defer archive.Discard()
	arrays, err := s.spool(archive, shape)
	if err != nil {
		return err
	}

	// A shot that is shorter than the longest ends in NaN, with −1 for its step and shot.
	padding := slices.Repeat([]float64{math.NaN()}, s.width)
	padding[stepColumn], padding[s.shot] = -1, -1
	written, cursor := int64(0), s.rows.cursor()
	pad := func() (err error) {
		for ; padded && written%s.longest != 0 && err == nil; written++ {
			err = s.put(arrays, padding)
		}
		return err
	}
	for i := range s.rows.count {
		row, err := cursor.row(i)
		if err == nil && row[stepColumn] == 0 {
			err = pad()
		}
		if err == nil {
			err = s.put(arrays, row)
		}
		if err != nil {
			return err
		}
		written++
	}
	if err := pad(); err != nil {
		return err
	}
	return archive.Close()
}

// spool starts an array for each column, and then one for the state.
func (s *npzSink) spool(archive *npz.Writer, shape []int64) (arrays []*npz.Spool, err error) {
	arrays = make([]*npz.Spool, len(s.columns), len(s.columns)+1)
	for i, name := range s.columns {
		item := npz.Float
		if s.isWhole(i) {
			item = npz.Int
		}
		if arrays[i], err = archive.Spool(name, item, shape...); err != nil {
			return nil, err
		}
	}
	if !s.State {
		return arrays, nil
	}
	levels := int64(s.e.System.Initial.Levels())
	rho, err := archive.Spool("rho", npz.Complex, slices.Concat(shape, []int64{levels, levels})...)
	return append(arrays, rho), err
}

func (s *npzSink) put(arrays []*npz.Spool, row []float64) (err error) {
	for i, v := range row[:len(s.columns)] {
		if s.isWhole(i) {
			err = arrays[i].Ints(int64(v))
		} else {
			err = arrays[i].Floats(v)
		}
		if err != nil {
			return err
		}
	}
	rho := s.density(row)
	for i, n := 0, rho.Levels(); i < n*n && err == nil; i++ {
		entry := rho.At(i/n, i%n)
		err = arrays[len(s.columns)].Floats(real(entry), imag(entry))
	}
	return err
}
