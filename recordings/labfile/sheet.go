package labfile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"slices"

	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/recordings/labfile/internal/table"
)

// sheet is an open table, with the part that each column plays.
type sheet struct {
	*table.Table
	settings
	needs
	roles
	ctx     context.Context
	name    string // of the file, for messages
	closers []func() error

	open      func(table.Options) (*table.Table, error)
	canReopen bool
	findings

	noted []string // the notes, or their formats, that are given only once
}

// findings are what only a reading of the whole file may show.
type findings struct {
	restarts bool      // the time starts again with each shot
	angles   []float64 // of each input's quadrature
}

// openSheet opens a file, or standard input for "-".
func openSheet(ctx context.Context, path string, o Options, n needs) (_ *sheet, err error) {
	s := &sheet{ctx: ctx, name: path, needs: n}
	if s.settings, err = o.check(); err == nil {
		err = s.assignColumns(n)
	}
	if err != nil {
		return nil, fault.Input(err)
	}
	if err = s.attach(path); err == nil {
		err = s.load()
	}
	if err != nil {
		return nil, errors.Join(s.blame(err), s.close())
	}
	return s, nil
}

// rehearse gives read a sheet of the same file, which makes no notes.
func (s *sheet) rehearse(read func(*sheet) error) error {
	quiet := &sheet{ctx: s.ctx, name: s.name, settings: s.settings, needs: s.needs, open: s.open, findings: s.findings}
	quiet.Note = nil
	err := quiet.load()
	if err == nil {
		err = read(quiet)
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return errors.Join(err, quiet.close())
}

// attach opens the file, and copies a pipe if the options need it read twice.
func (s *sheet) attach(path string) (err error) {
	file := os.Stdin
	if path == "-" {
		s.name = "standard input"
	} else {
		if file, err = openFile(path); err != nil {
			return err
		}
		s.closers = append(s.closers, file.Close)
		if isRecording(file) {
			if s.Shots || s.Timestamps || s.Axes != "" {
				return errors.New("a recording holds steps: leave --shots, --axes and --timestamps out")
			}
			s.open, s.canReopen = func(table.Options) (*table.Table, error) { return openRecording(path) }, true
			return s.close() // the recording opens the file for itself
		}
	}
	data := s.interruptible(file)
	if data != io.Reader(file) && !s.hasScale(scaleAuto) && s.Quadrature != scaleAuto {
		s.open = func(o table.Options) (*table.Table, error) { return table.Open(data, o) }
		return nil
	}
	whole, release, err := table.Spool(data)
	if err != nil {
		return err
	}
	s.closers, s.canReopen = append(s.closers, release), true
	s.open = func(o table.Options) (*table.Table, error) {
		return table.Open(io.NewSectionReader(whole, 0, whole.Size()), o)
	}
	return nil
}

// interruptible lets the context end a wait on a pipe or a terminal.
func (s *sheet) interruptible(file *os.File) io.Reader {
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		return file
	}
	r, w := io.Pipe()
	go func() {
		_, err := io.Copy(w, file)
		w.CloseWithError(err)
	}()
	stop := context.AfterFunc(s.ctx, func() { w.CloseWithError(s.ctx.Err()) })
	s.closers = append(s.closers, func() error {
		stop()
		return r.Close()
	})
	return r
}

func openFile(path string) (*os.File, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return nil, errors.New("this is a folder: name a file in it")
	}
	file, err := os.Open(path)
	if failed := new(fs.PathError); errors.As(err, &failed) {
		return nil, fmt.Errorf("%w: name a file that you can read, or - for standard input", failed.Err)
	}
	return file, err
}

func (s *sheet) load() (err error) {
	o := s.table
	o.Blank, o.Listed = s.noteBlank, s.listed
	o.Note = func(note string) {
		if !slices.Contains(s.noted, note) {
			s.noted = append(s.noted, note)
			s.note("%s", note)
		}
	}
	t, err := s.open(o)
	if err != nil {
		return err
	}
	s.closers = append(s.closers, t.Close)
	if err := s.adopt(t); err != nil {
		return err
	}
	return s.reshape(o)
}

// adopt makes a table the sheet's, and finds the parts that its columns play.
func (s *sheet) adopt(t *table.Table) (err error) {
	s.Table = t
	s.roles, err = s.castColumns()
	return err
}

func (s *sheet) close() (err error) {
	for i := len(s.closers) - 1; i >= 0; i-- {
		err = errors.Join(err, s.closers[i]())
	}
	s.closers = nil
	return err
}

// Next moves to the next row, unless the context has ended. Ctrl-C also ends
// whatever feeds a pipe, so that must not pass for the end of the file.
func (s *sheet) Next() error {
	err := s.Rows.Next()
	return cmp.Or(s.ctx.Err(), err)
}

// nextRow moves to the next row that is a step.
func (s *sheet) nextRow() error {
	for {
		if err := s.Next(); err != nil || s.step == absent {
			return err
		}
		if step, err := s.Number(s.step); err != nil || step != 0 {
			return err
		}
		if dy := s.keyed(s.inputs[0].Name); dy != absent {
			if v, err := s.Number(dy); err == nil && !math.IsNaN(v) {
				s.noteOnce("warning: %s is step 0, the initial state, so its dy is not used; count samples from step 1",
					s.Where())
			}
		}
	}
}

func (s *sheet) note(format string, args ...any) {
	if s.Note != nil {
		s.Note(fmt.Sprintf(format, args...))
	}
}

// noteOnce gives a note unless one of the same format has been given.
func (s *sheet) noteOnce(format string, args ...any) {
	if !slices.Contains(s.noted, format) {
		s.noted = append(s.noted, format)
		s.note(format, args...)
	}
}

// noteBlank warns of a blank line where it may have been meant for a row.
func (s *sheet) noteBlank(line int) {
	switch {
	case s.Timestamps && s.Shots:
		s.noteOnce("warning: line %d is blank, so it is not a shot: if it is one with no photon, add --blank-shots", line)
	case !s.Timestamps && !s.Shots && len(s.Columns) == 1:
		s.noteOnce("warning: line %d is blank, so it is not a step: write nan for a step with no sample", line)
	}
}

// blame names the file in an error, and marks it as the input's fault.
func (s *sheet) blame(err error) error {
	if err == nil || errors.Is(err, io.EOF) || s.ctx.Err() != nil || fault.IsInput(err) {
		return err
	}
	return fault.Inputf("%s: %w", s.name, err)
}

var errNoSamples = errors.New("the table has no samples: it needs one row for each")
