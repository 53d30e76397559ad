// Package hdf5 reads HDF5 files, and so netCDF-4, as the HDF5 File Format Specification
// (version 3.0) describes them. Package variable shows how to use what Open returns.
//
// It reads superblocks 0 to 3, both kinds of object header, every kind of group and chunk
// index, and the filters gzip, shuffle, LZF and Fletcher-32, and it verifies every checksum
// on the way. It never reads another file: external links, external storage and virtual
// data sets are listed with an error that names them, as are other filters and types.
//
// Memory does not grow with the size of a data set. Unpacked chunks are kept in a cache
// of 32 MiB, and those that a walk keeps coming back to go to a scratch file.
package hdf5

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

const signature = "\x89HDF\r\n\x1a\n"

// Limits on what a file can make us allocate.
const (
	maxRank       = 32 // the format's own limit
	maxDepth      = 64 // of groups, trees and types
	maxFields     = 1 << 16
	maxElement    = 16 << 20
	maxBlock      = 64 << 20 // of metadata
	maxChunk      = 512 << 20
	maxListing    = 1 << 30
	blockCache    = 4 << 20
	chunkCache    = 32 << 20
	entryOverhead = 128 // roughly, the bytes that keeping track of one thing takes
)

var errTooMuchMetadata = errors.New("the HDF5 file lists more than its size allows, or over 1 GiB of names and attributes: " +
	"copy the data set to a file of its own")

func damaged(format string, args ...any) error {
	return fmt.Errorf("the HDF5 file is damaged (%s): copy or save it again", fmt.Sprintf(format, args...))
}

func unsupported(what, fix string) error {
	return fmt.Errorf("%s is not supported: %s", what, fix)
}

const (
	saveWithH5py  = "save the data again with h5py"
	saveAsNumbers = "save the data as an array of plain numbers"
)

// file is an open HDF5 file.
type file struct {
	r                      *io.SectionReader // from the superblock on, as addresses count from there
	offsetSize, lengthSize int
	extension              int64 // the address of the superblock's own object header
	unchecked              bool  // lets a fuzzer past the checksums of metadata

	// budget is how many more bytes the listing may take. It stops structures that refer
	// to one another from making a small file take long, or take much memory.
	budget int64

	blocks     cache[blockKey]
	collection collection
	chunks     chunkStore
	paths      map[int64]string // of objects, by address
}

// Detect reports whether r holds an HDF5 file, perhaps after a user block.
func Detect(r io.ReaderAt, size int64) bool { return findSuperblock(r, size) >= 0 }

// Open lists the data sets of a file, depth first and by name. It reads none of their values.
func Open(r io.ReaderAt, size int64) (*variable.File, error) { return new(file).load(r, size) }

func (f *file) load(r io.ReaderAt, size int64) (*variable.File, error) {
	start := findSuperblock(r, size)
	if start < 0 {
		return nil, errors.New("this is not an HDF5 file, or its start is damaged: copy or save it again")
	}
	list := &variable.File{Format: "HDF5", Groups: map[string]variable.Attributes{}, Links: map[string]string{}}
	f.r, f.paths = io.NewSectionReader(r, start, size-start), map[int64]string{}
	f.budget = min(32<<20+64*min(size, maxListing), maxListing)
	f.blocks.room, f.chunks.cache.room, f.chunks.scratch = blockCache, chunkCache, &list.Scratch
	root, err := f.superblock()
	if err != nil {
		return nil, err
	}
	if err := f.list(root, list); err != nil {
		return nil, err
	}
	f.budget = math.MaxInt64
	return list, nil
}

// findSuperblock looks at 0, 512, 1024, 2048…, and returns -1 if it finds none.
func findSuperblock(r io.ReaderAt, size int64) int64 {
	found := make([]byte, len(signature))
	for at := int64(0); 0 <= at && at < size; at = max(512, 2*at) {
		if variable.ReadFull(r, found, at) == nil && string(found) == signature {
			return at
		}
	}
	return -1
}

// superblock learns the sizes of addresses and lengths, and returns the root group's address.
func (f *file) superblock() (root int64, err error) {
	c := f.head(0, "superblock")
	c.skip(len(signature))
	version := c.int(1)
	if version > 3 {
		return 0, unsupported(fmt.Sprintf("HDF5 superblock version %d", version), saveWithH5py)
	}
	if version < 2 {
		c.skip(4)
	}
	f.offsetSize, f.lengthSize = c.int(1), c.int(1)
	for _, size := range []int{f.offsetSize, f.lengthSize} {
		c.require(size == 2 || size == 4 || size == 8)
	}
	c.skip([]int{9, 13, 1, 1}[version])
	base := c.address()
	f.extension = c.address() // before version 2 this field is unused
	end := c.address()
	if version < 2 {
		if driver := c.address(); c.err == nil && driver != undefined {
			return 0, unsupported("an HDF5 file that is split into several", "join them with h5repart")
		}
		c.length() // the root's name
	}
	root = c.address()
	if version >= 2 {
		c.checksum()
	}
	if c.err == nil && end-base > f.r.Size() {
		return 0, variable.ErrCutShort
	}
	return root, c.err
}

// spend takes bytes from the listing's budget.
func (f *file) spend(bytes int) error {
	f.budget -= int64(bytes) + entryOverhead
	if f.budget < 0 {
		return errTooMuchMetadata
	}
	return nil
}
