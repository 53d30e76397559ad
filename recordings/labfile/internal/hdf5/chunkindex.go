package hdf5

import (
	"cmp"
	"fmt"
	"slices"
	"sort"

	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// chunk says where a chunk is stored.
type chunk struct {
	address, size int64
	skipped       uint32 // a bit for each filter that was left out
}

var missingChunk = chunk{address: undefined}

// chunkIndex finds the chunk at a position, which is counted in chunks. It reads only the
// part of the index that it needs, so memory does not grow with the number of chunks.
type chunkIndex func(position []int64) (chunk, error)

// parseIndex reads the end of a layout message of version 4, and returns the index and its address.
func (s *chunked) parseIndex(c *cursor, filteredSingle bool) (chunkIndex, int64) {
	const single, implicit, fixedArray, extensibleArray, btree = 1, 2, 3, 4, 5
	f, kind := s.set.f, c.int(1)
	only := chunk{size: s.size}
	if kind == single && filteredSingle {
		only.size, only.skipped = c.length(), uint32(c.uint(4))
	}
	c.skip(map[int]int{fixedArray: 1, extensibleArray: 5, btree: 6}[kind]) // the index's header repeats these
	address := c.address()
	if c.err != nil || address == undefined {
		return nil, undefined
	}
	switch kind {
	case single:
		only.address = address
		c.require(slices.EqualFunc(s.shape, s.set.shape, func(chunk, set int64) bool { return chunk >= set }))
		return func([]int64) (chunk, error) { return only, nil }, address
	case implicit:
		number := s.numbering(c)
		return func(position []int64) (chunk, error) {
			return chunk{address: address + number(position)*s.size, size: s.size}, nil
		}, address
	case fixedArray:
		return s.arrayIndex(s.numbering(c), f.fixedArray(c, address)), address
	case extensibleArray:
		return s.arrayIndex(s.numbering(c), f.extensibleArray(c, address)), address
	case btree:
		tree, err := f.btree2(address)
		c.fail(err)
		return s.btree2Index(tree), address
	}
	c.fail(unsupported(fmt.Sprintf("the HDF5 chunk index of type %d", kind), saveWithH5py))
	return nil, undefined
}

// numbering counts chunks in row-major order over the largest shape that the data set
// can take. An axis with no limit is the slowest, wherever it stands.
func (s *chunked) numbering(c *cursor) func(position []int64) int64 {
	strides, stride := make([]int64, len(s.shape)), int64(1)
	for axis, limit := range slices.Backward(s.set.maxShape) {
		if limit != undefined {
			var ok bool
			strides[axis] = stride
			stride, ok = variable.Product(nil, stride, ceilDiv(limit, s.shape[axis]))
			c.require(ok)
		}
	}
	if axis := slices.Index(s.set.maxShape, undefined); axis >= 0 {
		strides[axis] = stride
		_, ok := variable.Product(nil, stride, s.set.shape[axis])
		c.require(ok && !slices.Contains(s.set.maxShape[axis+1:], undefined))
	}
	return func(position []int64) (number int64) {
		for axis, p := range position {
			number += p * strides[axis]
		}
		return number
	}
}

// parseChunk reads an entry of size bytes. If there are filters, a size and a mask follow the address.
func (s *chunked) parseChunk(c *cursor, size int) (chunk, error) {
	found := chunk{address: c.address(), size: s.size}
	if len(s.filters) > 0 {
		found.size, found.skipped = int64(c.uint(size-c.f.offsetSize-4)), uint32(c.uint(4))
	}
	return found, c.err
}

func (s *chunked) arrayIndex(number func([]int64) int64, array entryArray) chunkIndex {
	return func(position []int64) (chunk, error) {
		c, size := array(number(position))
		if c == nil {
			return missingChunk, nil
		}
		return s.parseChunk(c, size)
	}
}

// btree2Index searches a tree whose records end in the chunk's position.
func (s *chunked) btree2Index(tree *btree2) chunkIndex {
	return func(position []int64) (chunk, error) {
		size := tree.recordSize - 8*len(position)
		record, err := tree.find(func(record *cursor) int {
			record.skip(size)
			return comparePosition(record, position)
		})
		if record == nil {
			return missingChunk, err
		}
		record.require(size > 0)
		return s.parseChunk(record, size)
	}
}

// btree1Index searches a tree whose keys are a size, a mask and the indices of the chunk's first element.
func (s *chunked) btree1Index(root int64) chunkIndex {
	keySize := 8 + 8*(len(s.shape)+1)
	corner := make([]int64, len(s.shape))
	return func(position []int64) (chunk, error) {
		for axis, p := range position {
			corner[axis] = p * s.shape[axis]
		}
		for address, level := root, maxDepth; ; {
			n, err := s.set.f.node1(address, chunkTree, keySize, level)
			if err != nil {
				return missingChunk, err
			}
			compare := func(i int) int {
				key := n.entry(i)
				key.skip(8)
				return comparePosition(&key, corner)
			}
			i := sort.Search(n.count, func(i int) bool { return compare(i) > 0 }) - 1
			if i < 0 || n.level == 0 && compare(i) != 0 {
				return missingChunk, s.checkKeys(n)
			}
			c := n.entry(i)
			found := chunk{size: int64(c.uint(4)), skipped: uint32(c.uint(4))}
			c.skip(keySize - 8)
			found.address = c.address()
			if !c.require(found.address != undefined) || n.level == 0 {
				return found, c.err
			}
			address, level = found.address, n.level
		}
	}
}

// checkKeys makes sure that a node's keys are corners of chunks, in order. The node has no
// checksum, so a damaged key would otherwise pass for a chunk that was never written.
func (s *chunked) checkKeys(n node1) error {
	var previous, corner [maxRank]int64
	for i := range n.count {
		c := n.entry(i)
		c.skip(8)
		for axis, size := range s.shape {
			corner[axis] = c.wide(8)
			c.require(corner[axis]%size == 0 && (n.level > 0 || corner[axis] < s.set.shape[axis]))
		}
		if !c.require(i == 0 || slices.Compare(previous[:], corner[:]) < 0) {
			return c.err
		}
		previous = corner
	}
	return nil
}

func comparePosition(key *cursor, position []int64) int {
	for _, p := range position {
		if order := cmp.Compare(key.uint(8), uint64(p)); order != 0 {
			return order
		}
	}
	return 0
}
