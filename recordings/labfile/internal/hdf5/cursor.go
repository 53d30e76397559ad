package hdf5

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// undefined is the address of what does not exist, and the size of what has no limit.
const undefined = -1

// cursor reads the fields of a structure in turn. After the first error it gives zeros,
// so a parser need only look at err before it acts on what it has read.
type cursor struct {
	f    *file
	what string // the structure's name, for errors
	data []byte
	at   int
	err  error
}

type blockKey struct {
	address, size int64
	what          string
}

// parse returns a cursor on bytes that are already in memory.
func (f *file) parse(data []byte, what string) *cursor {
	return &cursor{f: f, what: what, data: data}
}

// contains checks that a stretch of bytes lies in the file.
func (f *file) contains(address, size int64, what string) error {
	if address < 0 || size < 0 || size > f.r.Size()-address {
		return damaged("the %s lies outside it", what)
	}
	return nil
}

// block returns a cursor on a structure in the file. Unless verify is nil, it must
// accept the bytes; it is not asked again while they are in the cache.
func (f *file) block(address, size int64, what string, verify func([]byte) bool) *cursor {
	c, key := f.parse(nil, what), blockKey{address, size, what}
	if c.data = f.blocks.get(key); c.data != nil {
		return c
	}
	c.fail(f.contains(address, size, what))
	c.require(size <= maxBlock)
	if c.err != nil || !c.fail(f.spend(int(size))) {
		return c
	}
	data := make([]byte, size)
	c.fail(variable.ReadFull(f.r, data, address))
	if c.err == nil && verify != nil && !f.unchecked && !verify(data) {
		c.fail(wrongChecksum(what))
	}
	if c.err == nil {
		c.data = data
		f.blocks.put(key, data)
	}
	return c
}

// checked returns a cursor on a structure that is followed by its checksum.
func (f *file) checked(address, size int64, what string) *cursor {
	c := f.block(address, size+4, what, endsInChecksum)
	c.data = c.data[:max(len(c.data)-4, 0)]
	return c
}

// head returns a cursor on a header, whose size shows only as it is read.
func (f *file) head(address int64, what string) *cursor {
	const longestHeader = 256
	return f.block(address, min(longestHeader, f.r.Size()-address), what, nil)
}

func endsInChecksum(data []byte) bool {
	end := len(data) - 4
	return end >= 0 && lookup3(data[:end]) == binary.LittleEndian.Uint32(data[end:])
}

func wrongChecksum(what string) error { return damaged("the %s has a wrong checksum", what) }

// fail keeps the first error, and reports whether all is still well.
func (c *cursor) fail(err error) bool {
	if c.err == nil {
		c.err = err
	}
	return c.err == nil
}

// require marks the structure as damaged unless ok, and reports whether all is still well.
func (c *cursor) require(ok bool) bool {
	if !ok && c.err == nil {
		c.err = damaged("the %s makes no sense", c.what)
	}
	return c.err == nil
}

func (c *cursor) left() int { return len(c.data) - c.at }

func (c *cursor) bytes(n int) []byte {
	if !c.require(0 <= n && n <= c.left()) {
		return nil
	}
	c.at += n
	return c.data[c.at-n : c.at]
}

func (c *cursor) skip(n int) { c.bytes(n) }

// uint reads a little-endian number of n bytes.
func (c *cursor) uint(n int) (value uint64) {
	for i, b := range c.bytes(n) {
		value |= uint64(b) << (8 * i)
	}
	return value
}

// int reads a number of n bytes that counts something in memory.
func (c *cursor) int(n int) int {
	if value := c.uint(n); c.require(value <= math.MaxInt32) {
		return int(value)
	}
	return 0
}

// wide reads an address or a size of n bytes, which is undefined if all its bits are set.
func (c *cursor) wide(n int) int64 {
	value := c.uint(n)
	if bits.OnesCount64(value) == 8*n {
		return undefined
	}
	if !c.require(value < 1<<62) {
		return 0
	}
	return int64(value)
}

func (c *cursor) address() int64 { return c.wide(c.f.offsetSize) }
func (c *cursor) length() int64  { return c.wide(c.f.lengthSize) }

// name reads text that ends in a zero byte, and is padded to a multiple of align.
func (c *cursor) name(align int) string {
	n := bytes.IndexByte(c.data[c.at:], 0)
	c.require(n >= 0)
	return untilZero(c.bytes(roundUp(n+1, align)))
}

// expect reads a signature, or other bytes that have only one right value.
func (c *cursor) expect(text string) { c.require(string(c.bytes(len(text))) == text) }

// checksum reads the checksum of everything before it.
func (c *cursor) checksum() {
	c.skip(4)
	if c.err == nil && !c.f.unchecked && !endsInChecksum(c.data[:c.at]) {
		c.fail(wrongChecksum(c.what))
	}
}

func untilZero(b []byte) string {
	text, _, _ := bytes.Cut(b, []byte{0})
	return string(text)
}

func ceilDiv[T int | int64](n, d T) T { return (n + d - 1) / d }
func roundUp(n, multiple int) int     { return ceilDiv(n, multiple) * multiple }
func log2(n int64) int                { return bits.Len64(uint64(n)) - 1 }
func isPowerOfTwo(n int64) bool       { return n > 0 && n&(n-1) == 0 }

// bytesFor returns the width of a field that holds numbers up to n.
func bytesFor(n int64) int { return log2(n)/8 + 1 }
