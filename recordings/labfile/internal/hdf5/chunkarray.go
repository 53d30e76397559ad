package hdf5

// entryArray returns a cursor on entry i of an array in the file, and the entry's size.
// The cursor is nil if that part of the array was never written.
type entryArray func(i int64) (entry *cursor, size int)

// arrayLayout is what fixed and extensible arrays have in common. A data block of more
// than pageLength entries is cut into pages, which follow its header.
type arrayLayout struct {
	f                     *file
	entrySize, pageLength int64
	prefix                int64 // a block's signature, version, client and owner
}

// block returns a cursor on what follows the prefix of a block.
func (a arrayLayout) block(address, size int64, signature string) *cursor {
	c := a.f.checked(address, a.prefix+size, "chunk index")
	c.expect(signature)
	c.skip(int(a.prefix) - len(signature))
	return c
}

// pages returns how many pages a data block has, which is 0 if it is in one piece.
func (a arrayLayout) pages(length int64) int64 {
	if length <= a.pageLength {
		return 0
	}
	return ceilDiv(length, a.pageLength)
}

// pagedEntry returns a cursor on entry i of length, in the pages that start at an address.
func (a arrayLayout) pagedEntry(address, i, length int64) *cursor {
	page := i / a.pageLength
	held := min(a.pageLength, length-page*a.pageLength)
	c := a.f.checked(address+page*(a.pageLength*a.entrySize+4), held*a.entrySize, "chunk index")
	c.skip(int(i % a.pageLength * a.entrySize))
	return c
}

// isSet reads a bitmap, whose bits count from the most significant.
func isSet(bitmap []byte, i int64) bool { return bitmap[i/8]&(0x80>>(i%8)) != 0 }

// fixedArray opens the index of a data set that cannot grow for ever. Errors go to layout.
func (f *file) fixedArray(layout *cursor, address int64) entryArray {
	c := f.head(address, "chunk index")
	c.expect("FAHD\x00")
	c.skip(1)
	a := arrayLayout{f: f, entrySize: int64(c.int(1)), pageLength: 1 << c.int(1), prefix: int64(6 + f.offsetSize)}
	length, data := c.length(), c.address()
	c.checksum()
	c.require(a.entrySize > 0 && a.pageLength > 0 && a.pageLength < 1<<32 && length >= 0 && length < 1<<48)
	layout.fail(c.err)

	find := func(i int64) *cursor {
		if data == undefined {
			return nil
		}
		bitmapSize := ceilDiv(a.pages(length), 8)
		if bitmapSize == 0 {
			c := a.block(data, length*a.entrySize, "FADB\x00")
			c.skip(int(min(i, length) * a.entrySize))
			return c
		}
		c := a.block(data, bitmapSize, "FADB\x00")
		bitmap := c.bytes(int(bitmapSize))
		switch {
		case !c.require(i < length):
			return c
		case !isSet(bitmap, i/a.pageLength):
			return nil
		}
		return a.pagedEntry(data+a.prefix+bitmapSize+4, i, length)
	}
	return func(i int64) (*cursor, int) { return find(i), int(a.entrySize) }
}

// extensible is the index of a data set that can grow along one axis. The first entries are
// in its index block. The rest are in super blocks, of which number s has 2^⌊s/2⌋ data
// blocks of minLength·2^⌈s/2⌉ entries each.
type extensible struct {
	arrayLayout
	index             int64
	inline, minLength int64
	supers            int
	directSupers      int   // so many have their data blocks listed in the index block
	directBlocks      int64 // which makes so many
	offsetSize        int64 // of a field in which each block says where it starts
}

// extensibleArray opens an extensible array. Errors go to layout.
func (f *file) extensibleArray(layout *cursor, address int64) entryArray {
	c := f.head(address, "chunk index")
	c.expect("EAHD\x00")
	c.skip(1)
	a := &extensible{arrayLayout: arrayLayout{f: f, entrySize: int64(c.int(1)), prefix: int64(6 + f.offsetSize)}}
	bits := c.int(1)
	a.inline, a.minLength = int64(c.int(1)), int64(c.int(1))
	minBlocks := int64(c.int(1))
	a.pageLength = 1 << c.int(1)
	c.skip(6 * f.lengthSize) // statistics
	a.index = c.address()
	c.checksum()
	a.supers, a.offsetSize = 1+bits-log2(a.minLength), int64(ceilDiv(bits, 8))
	a.directSupers, a.directBlocks = 2*log2(minBlocks), 2*(minBlocks-1)
	c.require(isPowerOfTwo(a.minLength) && isPowerOfTwo(minBlocks) && bits <= 64 && a.directSupers <= a.supers)
	c.require(a.entrySize > 0 && a.pageLength > 0 && a.pageLength < 1<<32)
	layout.fail(c.err)
	return func(i int64) (*cursor, int) { return a.find(i), int(a.entrySize) }
}

func (a *extensible) find(i int64) *cursor {
	if a.index == undefined {
		return nil
	}
	addressSize := int64(a.f.offsetSize)
	addresses := a.directBlocks + int64(a.supers-a.directSupers)
	c := a.block(a.index, a.inline*a.entrySize+addresses*addressSize, "EAIB\x00")
	c.skip(int(min(i, a.inline) * a.entrySize))
	if i < a.inline {
		return c
	}
	i -= a.inline
	super := log2(i/a.minLength + 1)
	i -= a.minLength * (1<<super - 1)
	blocks, length := int64(1)<<(super/2), a.minLength<<((super+1)/2)
	block, i, pages := i/length, i%length, a.pages(length)

	written := true
	if super < a.directSupers {
		for earlier := range super {
			block += 1 << (earlier / 2)
		}
	} else {
		c.skip(int((a.directBlocks + int64(super-a.directSupers)) * addressSize))
		address := c.address()
		if address == undefined {
			return nil
		}
		if c.err != nil {
			return c
		}
		bitmapSize := blocks * ceilDiv(pages, 8)
		c = a.block(address, a.offsetSize+bitmapSize+blocks*addressSize, "EASB\x00")
		c.skip(int(a.offsetSize))
		if bitmap := c.bytes(int(bitmapSize)); len(bitmap) > 0 {
			written = isSet(bitmap, block*pages+i/a.pageLength)
		}
	}
	c.skip(int(block * addressSize))
	switch address := c.address(); {
	case c.err != nil:
		return c
	case address == undefined || !written:
		return nil
	case pages > 0:
		return a.pagedEntry(address+a.prefix+a.offsetSize+4, i, length)
	default:
		c = a.block(address, a.offsetSize+length*a.entrySize, "EADB\x00")
		c.skip(int(a.offsetSize + i*a.entrySize))
		return c
	}
}
