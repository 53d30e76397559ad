package hdf5

import (
	"bytes"
	"io"
	"slices"

	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

const (
	// A chunk that is unpacked this often goes to the scratch file. A few passes over a
	// data set should not fill the disk, but a walk across its chunks must not crawl.
	spillAfter = 3
	maxTracked = 1 << 15 // chunks whose unpackings are counted
	maxSpilled = 1 << 17
)

type chunkKey struct {
	storage *chunked
	chunk
}

// chunkStore unpacks the filtered chunks of a file, and keeps them for the next block.
type chunkStore struct {
	cache    cache[chunkKey]
	unpacked map[chunkKey]int // how often
	spilled  map[chunkKey]io.ReaderAt
	scratch  *variable.Scratch
	noDisk   bool // the scratch file failed, which costs only speed

	unpacker unpacker
}

// get returns a chunk's elements, in memory or in a file. They last until the next call.
func (s *chunkStore) get(key chunkKey) ([]byte, io.ReaderAt, error) {
	if data := s.cache.get(key); data != nil {
		return data, nil, nil
	}
	if file := s.spilled[key]; file != nil {
		return nil, file, nil
	}
	f, u := key.storage.set.f, &s.unpacker
	if err := f.contains(key.address, key.size, "chunk"); err != nil {
		return nil, nil, err
	}
	if key.size > 2*key.storage.size+1024 {
		return nil, nil, errChunkSize
	}
	u.data = slices.Grow(u.data[:0], int(key.size))[:key.size]
	if err := variable.ReadFull(f.r, u.data, key.address); err != nil {
		return nil, nil, err
	}
	if err := u.unpack(key.storage.filters, key.skipped, int(key.storage.size)); err != nil {
		return nil, nil, err
	}
	data := u.data
	u.data = s.cache.put(key, data)
	s.spillIfHot(key, data)
	return data, nil, nil
}

func (s *chunkStore) spillIfHot(key chunkKey, data []byte) {
	if s.unpacked == nil || len(s.unpacked) == maxTracked {
		s.unpacked = map[chunkKey]int{}
	}
	s.unpacked[key]++
	if s.unpacked[key] < spillAfter || s.noDisk || len(s.spilled) == maxSpilled {
		return
	}
	if s.spilled == nil {
		s.spilled = map[chunkKey]io.ReaderAt{}
	}
	file, err := s.scratch.Add(bytes.NewReader(data))
	if s.noDisk = err != nil; !s.noDisk {
		s.spilled[key] = file
	}
}
