package hdf5

import (
	"cmp"
	"encoding/binary"
	"slices"
)

// fractalHeap holds the links of a large group, or many attributes. Its space is a table
// of blocks, whose size doubles with each row after the second. Blocks above maxDirect
// are such tables themselves.
type fractalHeap struct {
	f                           *file
	width, startSize, maxDirect int64
	root, hugeIndex             int64
	rootRows                    int // 0 if the root is a direct block
	offsetSize, lengthSize      int // in an ID
	checksummed                 bool
}

func (f *file) fractalHeap(address int64) (*fractalHeap, error) {
	c := f.head(address, "fractal heap")
	c.expect("FRHP\x00")
	c.skip(2)
	if c.int(2) > 0 {
		return nil, unsupported("a group with compressed links", saveWithH5py)
	}
	h := &fractalHeap{f: f, checksummed: c.int(1)&2 != 0}
	maxManaged := int64(c.uint(4))
	c.length()
	h.hugeIndex = c.address()
	c.skip(9*f.lengthSize + f.offsetSize) // statistics and free space
	h.width, h.startSize, h.maxDirect = int64(c.int(2)), c.length(), c.length()
	h.offsetSize = ceilDiv(c.int(2), 8)
	h.lengthSize = min(ceilDiv(log2(h.maxDirect), 8), bytesFor(maxManaged))
	c.skip(2)
	h.root, h.rootRows = c.address(), c.int(2)
	c.checksum()
	c.require(isPowerOfTwo(h.width) && isPowerOfTwo(h.startSize) && isPowerOfTwo(h.maxDirect))
	c.require(h.startSize <= h.maxDirect && h.maxDirect <= maxBlock && h.offsetSize <= 7)
	return h, c.err
}

// get returns the object that an ID stands for.
func (h *fractalHeap) get(id []byte) ([]byte, error) {
	const managed, huge, tiny = 0, 1, 2
	c := h.f.parse(id, "fractal heap ID")
	switch first := c.int(1); first >> 4 {
	case managed:
		if offset, size := int64(c.uint(h.offsetSize)), c.int(h.lengthSize); c.err == nil {
			c = h.seek(offset)
			return c.bytes(size), c.err
		}
	case huge:
		return h.huge(c)
	case tiny:
		return c.bytes(first&0xf + 1), c.err
	}
	c.require(false)
	return nil, c.err
}

// seek returns a cursor at an offset in the heap's space.
func (h *fractalHeap) seek(offset int64) *cursor {
	const what = "fractal heap block"
	prefix := 5 + h.f.offsetSize + h.offsetSize
	address, size, firstRow := h.root, h.startSize, h.width*h.startSize
	for rows := h.rootRows; rows > 0; {
		row := log2(offset/firstRow) + 1
		size = h.startSize << max(row-1, 0)
		if row > 0 {
			offset -= size * h.width
		}
		c := h.f.checked(address, int64(prefix)+int64(rows)*h.width*int64(h.f.offsetSize), what)
		c.expect("FHIB\x00")
		c.skip(prefix - 5 + int(int64(row)*h.width+offset/size)*h.f.offsetSize)
		address, offset = c.address(), offset%size
		if c.err != nil {
			return c
		}
		if size <= h.maxDirect {
			break
		}
		rows = log2(size/firstRow) + 1 // fewer than before, so this ends
	}
	c := h.f.block(address, size, what, func(data []byte) bool {
		return !h.checksummed || holdsChecksum(data, prefix)
	})
	c.expect("FHDB\x00")
	c.skip(int(offset) - 5)
	return c
}

// holdsChecksum verifies a block whose checksum lies within it, and counts as zeros.
func holdsChecksum(data []byte, at int) bool {
	if len(data) < at+4 {
		return false
	}
	blank := slices.Clone(data)
	clear(blank[at : at+4])
	return lookup3(blank) == binary.LittleEndian.Uint32(data[at:])
}

// huge returns an object that is stored apart. Its ID has the place, if that fits, or else a key to it.
func (h *fractalHeap) huge(id *cursor) ([]byte, error) {
	place, placeSize := id, h.f.offsetSize+h.f.lengthSize
	if id.left() < placeSize {
		key := id.uint(id.left())
		index, err := h.f.btree2(h.hugeIndex)
		if err != nil {
			return nil, err
		}
		place, err = index.find(func(record *cursor) int {
			record.skip(placeSize)
			return cmp.Compare(record.uint(h.f.lengthSize), key)
		})
		if !id.fail(err) || !id.require(place != nil) {
			return nil, id.err
		}
	}
	c := h.f.block(place.address(), place.length(), "large attribute", nil)
	return c.data, cmp.Or(place.err, c.err)
}
