package table

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

const npzFormat = "NPZ"

func listNPZ(r io.ReaderAt, size int64) (*variable.File, error) {
	archive, err := zip.NewReader(r, size)
	if err != nil {
		return nil, fmt.Errorf("the NPZ file is damaged or cut short (%w): copy or save it again", err)
	}
	if len(archive.File) > maxArrays {
		return nil, fmt.Errorf("the file is over the limit of %d arrays: stack repetitions into one array, and use --shots",
			maxArrays)
	}
	file := &variable.File{Format: npzFormat}
	for _, f := range archive.File {
		name, ok := strings.CutSuffix(f.Name, ".npy")
		if !ok {
			continue
		}
		start, err := f.Open()
		if err != nil {
			file.Variables = append(file.Variables, &variable.Variable{Path: name, Err: err})
			continue
		}
		member := &zipMember{file: f, scratch: &file.Scratch}
		file.Variables = append(file.Variables, readNPY(name, start, member, member.size()))
		_ = start.Close() // it was only read
	}
	if len(file.Variables) == 0 {
		return nil, errors.New("this zip file holds no NumPy arrays: unpack it or, if it is a spreadsheet, save it as CSV")
	}
	return file, nil
}

// zipMember reads a member of a zip file as a stream while it is read in order,
// and after that from an unpacked copy.
type zipMember struct {
	file    *zip.File
	scratch *variable.Scratch

	stream   io.Reader
	at       int64
	unpacked io.ReaderAt
}

func (z *zipMember) size() int64 { return int64(min(z.file.UncompressedSize64, 2*maxArrayBytes)) }

func (z *zipMember) ReadAt(p []byte, offset int64) (n int, err error) {
	if z.unpacked == nil && offset < z.at {
		err = z.unpack()
	} else if z.stream == nil {
		z.stream, err = z.file.Open()
	}
	switch {
	case err != nil:
	case z.unpacked != nil:
		return z.unpacked.ReadAt(p, offset)
	default:
		n, err = z.readOn(p, offset)
	}
	if err != nil {
		z.stream, z.at = nil, 0
		return 0, fmt.Errorf("the NPZ file is damaged or cut short (%w): copy or save it again", err)
	}
	return n, nil
}

func (z *zipMember) readOn(p []byte, offset int64) (int, error) {
	if _, err := io.CopyN(io.Discard, z.stream, offset-z.at); err != nil {
		return 0, err
	}
	n, err := io.ReadFull(z.stream, p)
	if z.at = offset + int64(n); err == nil && z.size()-z.at < headBytes && z.size()-z.at < int64(n) {
		// Reading on to the end is what has the checksum checked.
		var rest []byte
		rest, err = io.ReadAll(z.stream)
		z.stream = bytes.NewReader(rest)
	}
	return n, err
}

func (z *zipMember) unpack() error {
	stream, err := z.file.Open()
	if err != nil {
		return err
	}
	defer stream.Close()
	if z.size() <= headBytes {
		data, err := io.ReadAll(stream)
		if err == nil {
			z.unpacked = bytes.NewReader(data)
		}
		return err
	}
	copied, err := z.scratch.Add(stream)
	if err == nil {
		z.unpacked = copied
	}
	return err
}
