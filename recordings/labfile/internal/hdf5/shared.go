package hdf5

// inSharedHeap starts a message that is only an ID in the file's heap of shared messages.
const inSharedHeap = "\x03\x01"

// open returns a cursor on a message. One that is shared is fetched from where it is kept:
// the header of another object, such as a committed type, or a heap.
func (f *file) open(m message, what string) *cursor {
	c := f.parse(m.data, what)
	if !m.shared {
		return c
	}
	var data []byte
	var err error
	if start := c.bytes(2); string(start) == inSharedHeap {
		data, err = f.sharedInHeap(m.kind, c.bytes(8))
	} else if c.err == nil {
		if start[0] == 1 {
			c.skip(6 + f.lengthSize)
		}
		data, err = f.sharedInObject(m.kind, c.address())
	}
	c.data, c.at = data, 0
	c.fail(err)
	return c
}

func (f *file) sharedInObject(kind int, address int64) ([]byte, error) {
	owner, err := f.object(address)
	m, found := owner.find(kind)
	if err == nil && (!found || m.shared) {
		err = damaged("a shared type is missing")
	}
	return m.data, err
}

func (f *file) sharedInHeap(kind int, id []byte) ([]byte, error) {
	const what = "table of shared messages"
	extension, err := f.object(f.extension)
	if err != nil {
		return nil, err
	}
	m, _ := extension.find(msgSharedTable)
	c := f.parse(m.data, what)
	c.expect("\x00")
	if table, count := c.address(), c.int(1); c.err == nil {
		c = f.checked(table, int64(4+count*(14+2*f.offsetSize)), what)
	}
	c.expect("SMTB")
	if kind == msgOldFill {
		kind = msgFill
	}
	for c.err == nil {
		c.skip(2)
		kinds := c.int(2)
		c.skip(10 + f.offsetSize) // the index, which only a writer needs
		if address := c.address(); c.err == nil && kinds>>kind&1 != 0 {
			heap, err := f.fractalHeap(address)
			if err != nil {
				return nil, err
			}
			return heap.get(id)
		}
	}
	return nil, c.err
}
