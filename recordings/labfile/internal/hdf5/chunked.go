package hdf5

import (
	"fmt"

	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// chunked is the storage of a data set that is cut into boxes of one shape.
type chunked struct {
	set      *dataset
	shape    []int64
	size     int64 // of a chunk in bytes, unpacked
	filters  []filter
	rawEdges bool // chunks that stick out of the data set skip the filters
	index    chunkIndex
}

func (d *dataset) parseChunked(c *cursor, o object, version, rank int) {
	const rawEdges, filteredSingle = 1, 2
	s := &chunked{set: d}
	var flags int
	var address int64
	// The sizes have one more entry than there are axes: that of an element.
	var sizes []int64
	if version < 4 {
		if version == 3 {
			rank = c.int(1)
		}
		address = c.address()
		sizes = parseSizes(c, rank, 4)
	} else {
		flags, rank = c.int(1), c.int(1)
		sizes = parseSizes(c, rank, c.int(1))
	}
	s.size, _ = variable.Product(sizes)
	if !c.require(s.size > 0 && rank == len(d.shape)+1 && sizes[rank-1] == d.elementSize) {
		return
	}
	s.shape, s.rawEdges = sizes[:rank-1], flags&rawEdges != 0
	if o.has(msgFilters) {
		pipeline := d.f.message(o, msgFilters, "list of filters")
		s.filters = parseFilters(pipeline)
		c.fail(pipeline.err)
	}
	if len(s.filters) > 0 && s.size > maxChunk {
		const fix = "save it with smaller ones, or use h5repack -l"
		c.fail(fmt.Errorf("its compressed chunks are over the limit of %d MiB each: %s", maxChunk>>20, fix))
	}
	if version < 4 {
		s.index = s.btree1Index(address)
	} else {
		s.index, address = s.parseIndex(c, flags&filteredSingle != 0)
	}
	if c.err == nil && address != undefined {
		d.chunked = s
	}
}

// walk visits the elements that ranges pick, one chunk after another.
func (s *chunked) walk(ranges []variable.Range, visit func(variable.Run) error) error {
	position := make([]int64, len(ranges)) // of a chunk, counted in chunks
	inside := make([]variable.Range, len(ranges))
	var along func(axis int, out int64) error
	along = func(axis int, out int64) error {
		if axis == len(ranges) {
			elements, err := s.open(position)
			if err != nil {
				return err
			}
			return elements.Walk(inside, out, visit)
		}
		r, size := ranges[axis], s.shape[axis]
		for done := int64(0); done < r.Count; done += inside[axis].Count {
			first := r.Start + done*r.Step
			count := min(r.Count-done, (size-1-first%size)/r.Step+1)
			position[axis] = first / size
			inside[axis] = variable.Range{Start: first % size, Count: count, Step: r.Step, Out: r.Out}
			if err := along(axis+1, out+done*r.Out); err != nil {
				return err
			}
		}
		return nil
	}
	return along(0, 0)
}

// open returns the elements of the chunk at a position.
func (s *chunked) open(position []int64) (variable.Dense, error) {
	f := s.set.f
	elements := variable.Dense{Shape: s.shape, Size: s.set.elementSize}
	c, err := s.index(position)
	switch {
	case err != nil:
		return elements, err
	case c.address == undefined:
		return s.set.filled(), nil
	case len(s.filters) == 0 || s.rawEdges && s.sticksOut(position):
		if c.size != s.size {
			return elements, errChunkSize
		}
		elements.File, elements.Offset = f.r, c.address
		return elements, f.contains(c.address, s.size, "chunk")
	}
	elements.Bytes, elements.File, err = f.chunks.get(chunkKey{s, c})
	return elements, err
}

func (s *chunked) sticksOut(position []int64) bool {
	for axis, size := range s.shape {
		if (position[axis]+1)*size > s.set.shape[axis] {
			return true
		}
	}
	return false
}
