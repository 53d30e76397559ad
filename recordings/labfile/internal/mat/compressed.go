package mat

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"github.com/klauspost/compress/zlib"
)

// bestRatio is the most by which deflate can shrink data.
const bestRatio = 1032

// inflater unpacks a compressed element. As a ReaderAt it can only go forwards, which is
// enough to list what the element holds.
type inflater struct {
	zlib io.Reader
	at   int64
}

func inflate(file io.ReaderAt, e element) (*inflater, error) {
	packed := bufio.NewReaderSize(io.NewSectionReader(file, e.offset, e.size), int(min(e.size, 64<<10)))
	r, err := zlib.NewReader(packed)
	if err != nil {
		return nil, cannotUnpack(err)
	}
	return &inflater{zlib: r}, nil
}

func cannotUnpack(err error) error { return damaged("a variable cannot be unpacked: %v", err) }

func (z *inflater) Read(p []byte) (int, error) {
	n, err := z.zlib.Read(p)
	z.at += int64(n)
	if err != nil && !errors.Is(err, io.EOF) {
		err = cannotUnpack(err)
	}
	return n, err
}

func (z *inflater) ReadAt(p []byte, offset int64) (int, error) {
	if _, err := io.CopyN(io.Discard, z, offset-z.at); err != nil {
		return 0, err
	}
	n, err := io.ReadFull(z, p)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = io.EOF
	}
	return n, err
}

// unpack returns the size bytes that a compressed element holds. It reads to the end,
// where the checksum is.
func (f *file5) unpack(e element, size int64) (io.ReaderAt, error) {
	z, err := inflate(f.r, e)
	if err != nil {
		return nil, err
	}
	var unpacked io.ReaderAt
	if all := io.LimitReader(z, size+1); size <= f.room {
		var buffer bytes.Buffer
		buffer.Grow(int(size) + bytes.MinRead)
		_, err = buffer.ReadFrom(all)
		unpacked, f.room = bytes.NewReader(buffer.Bytes()), f.room-size
	} else {
		unpacked, err = f.out.Scratch.Add(all)
	}
	if err == nil && z.at > size {
		err = damaged("a variable is longer than it says")
	}
	return unpacked, err
}
