package hdf5

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/klauspost/compress/zlib"
)

// The filters that can be undone, by their registered numbers.
const (
	filterGzip       = 1
	filterShuffle    = 2
	filterFletcher32 = 3
	filterLZF        = 32000
)

var otherFilters = map[int]string{
	4: "szip", 5: "n-bit", 6: "scale-offset", 305: "LZO", 307: "bzip2", 32001: "blosc", 32004: "LZ4",
	32008: "bitshuffle", 32013: "zfp", 32015: "zstd", 32017: "SZ", 32026: "blosc2",
}

var errChunkSize = damaged("a chunk has the wrong size")

type filter struct {
	id          int
	elementSize int // for shuffle
}

func parseFilters(c *cursor) []filter {
	version, count := c.int(1), c.int(1)
	c.require((version == 1 || version == 2) && count <= 32)
	if version == 1 {
		c.skip(6)
	}
	filters := make([]filter, count)
	for i := range filters {
		id, nameSize := c.int(2), 0
		if version == 1 || id >= 256 {
			nameSize = c.int(2)
		}
		c.skip(2)
		values := c.int(2)
		name := untilZero(c.bytes(nameSize))
		if version == 1 {
			values = roundUp(values, 2)
		}
		parameters := c.f.parse(c.bytes(4*values), c.what)
		filters[i].id = id
		switch id {
		case filterShuffle:
			filters[i].elementSize = parameters.int(4) // absent for variable-length types, whose chunks skip it
		case filterGzip, filterFletcher32, filterLZF:
		default:
			if known, ok := otherFilters[id]; ok {
				name = known
			}
			const fix = "save the data with gzip or LZF, or convert the file with h5repack -f GZIP=4"
			c.fail(unsupported(fmt.Sprintf("the HDF5 filter %.40q (number %d)", name, id), fix))
		}
	}
	return filters
}

// unpacker undoes filters, from one of its buffers into the other.
type unpacker struct {
	data, spare []byte
	inflater    io.ReadCloser
}

// unpack turns data from a stored chunk into its size bytes of elements. The bits of
// skipped mark the filters that the writer left out.
func (u *unpacker) unpack(filters []filter, skipped uint32, size int) error {
	// An earlier filter may have added a little to what a later one compressed.
	limit := size + size/512 + 64
	for i, f := range slices.Backward(filters) {
		var err error
		switch {
		case skipped>>i&1 != 0:
		case f.id == filterGzip:
			err = u.inflate(limit)
		case f.id == filterLZF:
			err = u.expandLZF(limit)
		case f.id == filterShuffle && f.elementSize == 0:
			err = damaged("the shuffle filter has no element size")
		case f.id == filterShuffle:
			unshuffle(u.output(len(u.data)), u.data, f.elementSize)
			u.swap(len(u.data))
		case f.id == filterFletcher32:
			err = u.verify()
		}
		if err != nil {
			return err
		}
	}
	if len(u.data) != size {
		return errChunkSize
	}
	return nil
}

// output returns room for a filter's result.
func (u *unpacker) output(size int) []byte {
	u.spare = slices.Grow(u.spare[:0], size)
	return u.spare[:size]
}

// swap makes the start of the output the data.
func (u *unpacker) swap(size int) { u.data, u.spare = u.spare[:size], u.data }

func (u *unpacker) inflate(limit int) (err error) {
	const bestRatio = 1032 // that deflate can reach
	if packed := bytes.NewReader(u.data); u.inflater == nil {
		u.inflater, err = zlib.NewReader(packed)
	} else {
		err = u.inflater.(zlib.Resetter).Reset(packed, nil)
	}
	out, size := u.output(min(limit, bestRatio*len(u.data))), 0
	for err == nil && size < len(out) {
		var n int
		n, err = u.inflater.Read(out[size:])
		size += n
	}
	switch {
	case err == nil:
		return errChunkSize
	case !errors.Is(err, io.EOF):
		return damaged("a chunk cannot be unpacked: %v", err)
	}
	u.swap(size)
	return nil
}

// expandLZF undoes LZF, in which a control byte starts either up to 32 literal bytes or
// a copy of earlier output.
func (u *unpacker) expandLZF(limit int) error {
	const bestRatio = 88 // 264 bytes from 3
	in, out, size := u.data, u.output(min(limit, bestRatio*len(u.data))), 0
	for len(in) >= 2 {
		control := int(in[0])
		if control < 32 {
			n := control + 1
			if n >= len(in) || n > len(out)-size {
				break
			}
			size += copy(out[size:], in[1:1+n])
			in = in[1+n:]
			continue
		}
		n, width := control>>5+2, 2
		if control>>5 == 7 {
			n, width = n+int(in[1]), 3
		}
		if width > len(in) {
			break
		}
		from := size - (control&0x1f<<8 | int(in[width-1])) - 1
		if from < 0 || n > len(out)-size {
			break
		}
		for end := size + n; size < end; { // the copy may overlap itself
			size += copy(out[size:end], out[from:size])
		}
		in = in[width:]
	}
	if len(in) > 0 {
		return damaged("a chunk cannot be unpacked: its LZF data are not valid")
	}
	u.swap(size)
	return nil
}

// unshuffle rebuilds elements from all their first bytes, all their second bytes, and so on.
func unshuffle(dst, src []byte, size int) {
	count := len(src) / size
	copy(dst[count*size:], src[count*size:])
	if count == 0 {
		return
	}
	plane := func(i int) []byte { return src[i*count:][:count] }
	done := 0
	for ; done+4 <= size; done += 4 { // four at once take a quarter of the stores
		a, b, c, d := plane(done), plane(done+1), plane(done+2), plane(done+3)
		for i := range a {
			at := i*size + done
			binary.LittleEndian.PutUint32(dst[at:at+4], uint32(a[i])|uint32(b[i])<<8|uint32(c[i])<<16|uint32(d[i])<<24)
		}
	}
	for ; done < size; done++ {
		for i, b := range plane(done) {
			dst[i*size+done] = b
		}
	}
}

// verify checks and removes the Fletcher-32 checksum at the end of the data.
func (u *unpacker) verify() error {
	end := len(u.data) - 4
	if end < 0 || fletcher32(u.data[:end]) != binary.LittleEndian.Uint32(u.data[end:]) {
		return wrongChecksum("chunk")
	}
	u.data = u.data[:end]
	return nil
}
