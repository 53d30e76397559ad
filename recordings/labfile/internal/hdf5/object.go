package hdf5

// The types of header message that matter to a reader.
const (
	msgDataspace     = 0x01
	msgLinkInfo      = 0x02
	msgDatatype      = 0x03
	msgOldFill       = 0x04
	msgFill          = 0x05
	msgLink          = 0x06
	msgExternalFiles = 0x07
	msgLayout        = 0x08
	msgFilters       = 0x0b
	msgAttribute     = 0x0c
	msgSharedTable   = 0x0f
	msgContinuation  = 0x10
	msgSymbolTable   = 0x11
	msgAttributeInfo = 0x15
)

type message struct {
	kind   int
	shared bool // data say only where the message is
	data   []byte
}

// object is the header of a group, a data set or a committed type.
type object []message

func (o object) find(kind int) (message, bool) {
	for _, m := range o {
		if m.kind == kind {
			return m, true
		}
	}
	return message{kind: kind}, false
}

func (o object) has(kind int) bool {
	_, ok := o.find(kind)
	return ok
}

// object reads a header with all its continuations.
func (f *file) object(address int64) (object, error) {
	const what = "object header"
	c := f.head(address, what)
	modern := c.left() > 0 && c.data[0] != 1
	typeSize, padding := 2, 3
	if modern {
		c.expect("OHDR\x02")
		flags := c.int(1)
		typeSize, padding = 1, 2*(flags>>2&1)    // the order of creation
		c.skip(16*(flags>>5&1) + 4*(flags>>4&1)) // times, and limits for attributes
		size := c.int(1 << (flags & 3))
		if prefix := c.at; c.err == nil {
			c = f.checked(address, int64(prefix)+int64(size), what)
			c.skip(prefix)
		}
	} else {
		c.skip(8)
		if size := c.int(4); c.err == nil {
			c = f.block(address+16, int64(size), what, nil)
		}
	}

	var o object
	seen := map[int64]bool{}
	for queue := []*cursor{c}; len(queue) > 0; queue = queue[1:] {
		c := queue[0]
		for c.err == nil && c.left() >= typeSize+3+padding {
			kind, size, flags := c.int(typeSize), c.int(2), c.int(1)
			c.skip(padding)
			m := message{kind: kind, shared: flags&2 != 0, data: c.bytes(size)}
			c.fail(f.spend(0))
			if kind != msgContinuation {
				o = append(o, m)
				continue
			}
			next := f.parse(m.data, what)
			at, length := next.address(), next.length()
			next.require(!seen[at])
			seen[at] = true
			if next.err == nil && modern {
				next = f.checked(at, length-4, what)
				next.expect("OCHK")
			} else if next.err == nil {
				next = f.block(at, length, what, nil)
			}
			queue = append(queue, next)
		}
		if c.err != nil {
			return nil, c.err
		}
	}
	return o, nil
}

// message returns a cursor on an object's message of some type. If there is none, reading fails.
func (f *file) message(o object, kind int, what string) *cursor {
	m, _ := o.find(kind)
	return f.open(m, what)
}

// denseStorage describes how links or attributes are kept when they are too many for the header.
type denseStorage struct {
	info, kind   int // the message that says where they are, and their own
	orderSize    int // of the first field of the info, which is optional
	idAt, idSize int // where a record of the name index has the heap ID
}

var (
	linkStorage      = denseStorage{info: msgLinkInfo, kind: msgLink, orderSize: 8, idAt: 4, idSize: 7}
	attributeStorage = denseStorage{info: msgAttributeInfo, kind: msgAttribute, orderSize: 2, idSize: 8}
)

// collect returns an object's links or attributes, from its header and its fractal heap.
func (f *file) collect(o object, s denseStorage) (messages []message, err error) {
	for _, m := range o {
		if m.kind == s.kind {
			messages = append(messages, m)
		}
	}
	if !o.has(s.info) {
		return messages, nil
	}
	c := f.message(o, s.info, "list of links or attributes")
	c.expect("\x00")
	c.skip(s.orderSize * (c.int(1) & 1))
	heapAddress, indexAddress := c.address(), c.address()
	if c.err != nil || heapAddress == undefined {
		return messages, c.err
	}
	heap, err := f.fractalHeap(heapAddress)
	if err != nil {
		return nil, err
	}
	index, err := f.btree2(indexAddress)
	if err != nil {
		return nil, err
	}
	err = index.each(func(record *cursor) error {
		record.skip(s.idAt)
		id := record.bytes(s.idSize)
		if s.kind == msgAttribute && record.int(1)&2 != 0 {
			messages = append(messages, message{s.kind, true, append([]byte(inSharedHeap), id...)})
			return nil
		}
		if record.err != nil {
			return record.err
		}
		data, err := heap.get(id)
		messages = append(messages, message{kind: s.kind, data: data})
		return err
	})
	return messages, err
}
