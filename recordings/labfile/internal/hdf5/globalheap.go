package hdf5

// collection is the part of the global heap that was used last.
type collection struct {
	address int64
	objects map[int][]byte
}

// sequence returns the items of a variable-length element, which are in the global heap.
func (f *file) sequence(element []byte, itemSize int) ([]byte, error) {
	c := f.parse(element, "variable-length value")
	count, address, index := c.int(4), c.address(), c.int(4)
	if c.err != nil || count == 0 {
		return nil, c.err
	}
	if f.collection.objects == nil || f.collection.address != address {
		objects, err := f.heapObjects(address)
		if err != nil {
			return nil, err
		}
		f.collection = collection{address, objects}
	}
	object := f.collection.objects[index]
	if !c.require(count <= len(object)/itemSize) {
		return nil, c.err
	}
	return object[:count*itemSize], nil
}

func (f *file) heapObjects(address int64) (map[int][]byte, error) {
	const what = "global heap"
	headerSize := roundUp(8+f.lengthSize, 8) // of the collection, and of each object
	c := f.head(address, what)
	c.expect("GCOL\x01")
	c.skip(3)
	if size := c.length(); c.err == nil {
		c = f.block(address, size, what, nil)
	}
	c.skip(headerSize)
	objects := map[int][]byte{}
	for c.err == nil && c.left() >= headerSize {
		index := c.int(2)
		if index == 0 { // the free space, which comes last
			break
		}
		c.skip(6)
		size := c.int(f.lengthSize)
		c.skip(headerSize - 8 - f.lengthSize)
		objects[index] = c.bytes(size)
		c.skip(min(-size&7, c.left()))
	}
	c.fail(f.spend(headerSize * len(objects)))
	return objects, c.err
}
