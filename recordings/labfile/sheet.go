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

	noted []string // the formats of the notes that are given only once
}

// openSheet opens a file, or standard input for "-". If rehearse is not nil,
// it is first given a sheet of its own to read through.
func openSheet(ctx context.Context, path string, o Options, n needs, rehearse func(*sheet) error) (_ *sheet, err error) {
	s := &sheet{ctx: ctx, name: path, needs: n}
	if s.settings, err = o.check(); err == nil {
		err = s.assignColumns(n)
	}
	if err != nil {
		return nil, fault.Input(err)
	}
	defer func() {
		if err != nil {
			_ = s.close()
			err = s.blame(err)
		}
	}()
	open, err := s.opener(path, rehearse != nil)
	if err != nil {
		return nil, err
	}
	if rehearse != nil {
		quiet := &sheet{ctx: ctx, settings: s.settings, needs: n, name: s.name}
		quiet.Note = nil
		if err = quiet.load(open); err == nil {
			err = rehearse(quiet)
		}
		if err = errors.Join(err, quiet.close()); err != nil {
			return nil, err
		}
	}
	s.table.Blank = s.noteBlank // only now, so that a rehearsal is quiet
	return s, s.load(open)
}

// opener returns a function that opens the table, and may be called again if twice is set.
func (s *sheet) opener(path string, twice bool) (func() (*table.Table, error), error) {
	file := os.Stdin
	if path == "-" {
		s.name = "standard input"
	} else {
		var err error
		if file, err = openFile(path); err != nil {
			return nil, err
		}
		if isRecording(file) {
			if s.Shots || s.Timestamps {
				return nil, errors.Join(errors.New("a recording holds steps: leave --shots and --timestamps out"), file.Close())
			}
			return func() (*table.Table, error) { return openRecording(path) }, file.Close()
		}
		s.closers = append(s.closers, file.Close)
	}
	data := s.interruptible(file)
	if !twice {
		return func() (*table.Table, error) { return table.Open(data, s.table) }, nil
	}
	whole, release, err := table.Spool(data)
	if err != nil {
		return nil, err
	}
	s.closers = append(s.closers, release)
	return func() (*table.Table, error) { return table.Open(io.NewSectionReader(whole, 0, whole.Size()), s.table) }, nil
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

func (s *sheet) load(open func() (*table.Table, error)) (err error) {
	if s.Table, err = open(); err != nil {
		return err
	}
	s.closers = append(s.closers, s.Rows.Close)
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
				s.noteOnce("warning: %s is step 0, the initial state, so its dy is not used; count samples from step 1", s.Where())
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
		s.noteOnce("warning: line %d is blank, so it is not a shot: write nan for a shot with no photon", line)
	case !s.Timestamps && len(s.Columns) == 1:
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
