package hdf5

import (
	"cmp"
	"fmt"
	"slices"
)

// link is an entry of a group.
type link struct {
	name    string
	address int64  // of the object, for a hard link
	target  string // a path, for a soft link
	err     error  // why it is not followed
}

func (o object) isGroup() bool { return o.has(msgSymbolTable) || o.has(msgLinkInfo) }

// links returns a group's entries, sorted by name.
func (f *file) links(o object) (links []link, err error) {
	if o.has(msgSymbolTable) {
		links, err = f.symbolTable(f.message(o, msgSymbolTable, "symbol table"))
	} else {
		links, err = f.linkMessages(o)
	}
	slices.SortFunc(links, func(a, b link) int { return cmp.Compare(a.name, b.name) })
	return links, err
}

func (f *file) linkMessages(o object) ([]link, error) {
	messages, err := f.collect(o, linkStorage)
	if err != nil {
		return nil, err
	}
	links := make([]link, len(messages))
	for i, m := range messages {
		c := f.open(m, "link")
		links[i] = parseLink(c)
		if !c.fail(f.spend(c.at)) {
			return nil, c.err
		}
	}
	return links, nil
}

func parseLink(c *cursor) link {
	const hard, soft, external = 0, 1, 64
	c.expect("\x01")
	flags := c.int(1)
	kind := c.int(flags >> 3 & 1)
	c.skip(8*(flags>>2&1) + flags>>4&1) // the order of creation, and the character set
	l := link{name: string(c.bytes(c.int(1 << (flags & 3))))}
	switch kind {
	case hard:
		l.address = c.address()
	case soft:
		l.target = string(c.bytes(c.int(2)))
	case external:
		c.skip(3)
		file, path := c.name(1), c.name(1)
		l.err = fmt.Errorf("it is an external link to %.200q in the file %.200q, "+
			"and links out of a file are never followed: open that file", path, file)
	default:
		l.err = unsupported(fmt.Sprintf("a link of type %d", kind), saveWithH5py)
	}
	return l
}

// symbolTable reads a group of the oldest kind: a B-tree of entries, with a heap for their names.
func (f *file) symbolTable(c *cursor) (links []link, err error) {
	tree, heapAddress := c.address(), c.address()
	if c.err != nil {
		return nil, c.err
	}
	heap, err := f.localHeap(heapAddress)
	if err != nil {
		return nil, err
	}
	err = f.eachSymbolNode(tree, maxDepth, func(address int64) error {
		const what, softLink = "symbol table", 2
		c := f.block(address, 8, what, nil)
		c.expect("SNOD\x01\x00")
		if count := c.int(2); c.err == nil {
			c = f.block(address+8, int64(count*(f.lengthSize+f.offsetSize+24)), what, nil)
		}
		text := func(offset int) string {
			name := f.parse(heap, what)
			name.skip(offset)
			s := name.name(1)
			c.fail(cmp.Or(name.err, f.spend(len(s))))
			return s
		}
		for c.err == nil && c.left() > 0 {
			l := link{name: text(c.int(f.lengthSize)), address: c.address()}
			kind := c.int(4)
			c.skip(4)
			if scratch := f.parse(c.bytes(16), what); kind == softLink {
				l.target = text(scratch.int(4))
			}
			links = append(links, l)
		}
		return c.err
	})
	return links, err
}

func (f *file) localHeap(address int64) ([]byte, error) {
	const what = "heap of names"
	c := f.head(address, what)
	c.expect("HEAP\x00")
	c.skip(3)
	size := c.length()
	c.skip(f.lengthSize)
	if data := c.address(); c.err == nil {
		c = f.block(data, size, what, nil)
	}
	return c.data, c.err
}
