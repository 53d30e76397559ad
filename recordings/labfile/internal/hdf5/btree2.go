package hdf5

import "sort"

// btree2 is a version 2 B-tree, whose inner nodes hold records too.
type btree2 struct {
	f          *file
	recordSize int
	root       pointer2
	countSize  int   // of the field that counts a child's records
	totalSizes []int // by the child's depth, of the field that counts its descendants' too
}

// pointer2 leads to a node. Depths fall on the way to the leaves, which rules out loops.
type pointer2 struct {
	address      int64
	count, depth int
}

func (f *file) btree2(address int64) (*btree2, error) {
	c := f.head(address, "B-tree header")
	c.expect("BTHD\x00")
	c.skip(1)
	nodeSize := c.int(4)
	t := &btree2{f: f, recordSize: c.int(2), totalSizes: []int{0}}
	t.root.depth = c.int(2)
	c.skip(2)
	t.root.address, t.root.count = c.address(), c.int(2)
	c.length()
	c.checksum()
	const overhead = 10 // signature, version, type and checksum
	if !c.require(t.recordSize > 0 && nodeSize >= overhead+t.recordSize && t.root.depth < maxDepth) {
		return nil, c.err
	}
	// The counts are just wide enough for the most records that fit.
	total := int64((nodeSize - overhead) / t.recordSize)
	t.countSize = bytesFor(total)
	for depth := 1; depth < t.root.depth; depth++ {
		pointer := t.pointerSize(depth - 1)
		records := int64((nodeSize - overhead - pointer) / (t.recordSize + pointer))
		total = (records+1)*total + records
		t.totalSizes = append(t.totalSizes, bytesFor(total))
	}
	return t, nil
}

func (t *btree2) pointerSize(depth int) int {
	return t.f.offsetSize + t.countSize + t.totalSizes[depth]
}

// node2 is a node's records, followed by the pointers to its children.
type node2 struct {
	tree *btree2
	pointer2
	data []byte
}

func (t *btree2) node(p pointer2) (node2, error) {
	signature, size := "BTLF\x00", 6+int64(p.count)*int64(t.recordSize)
	if p.depth > 0 {
		signature, size = "BTIN\x00", size+int64(p.count+1)*int64(t.pointerSize(p.depth-1))
	}
	c := t.f.checked(p.address, size, "B-tree")
	c.expect(signature)
	c.skip(1)
	return node2{t, p, c.bytes(c.left())}, c.err
}

func (n node2) record(i int) *cursor {
	return n.tree.f.parse(n.data[i*n.tree.recordSize:][:n.tree.recordSize], "B-tree record")
}

func (n node2) child(i int) (node2, error) {
	t := n.tree
	c := t.f.parse(n.data[n.count*t.recordSize+i*t.pointerSize(n.depth-1):], "B-tree")
	p := pointer2{address: c.address(), count: c.int(t.countSize), depth: n.depth - 1}
	if c.err != nil {
		return node2{}, c.err
	}
	return t.node(p)
}

// each visits all the records, in no particular order.
func (t *btree2) each(visit func(record *cursor) error) error {
	if t.root.address == undefined {
		return nil
	}
	root, err := t.node(t.root)
	if err != nil {
		return err
	}
	return root.each(visit)
}

func (n node2) each(visit func(record *cursor) error) error {
	if err := n.tree.f.spend(n.count * entryOverhead); err != nil {
		return err
	}
	for i := range n.count {
		if err := visit(n.record(i)); err != nil {
			return err
		}
	}
	for i := 0; n.depth > 0 && i <= n.count; i++ {
		child, err := n.child(i)
		if err == nil {
			err = child.each(visit)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// find returns the record for which compare gives 0, or nil. For those before it, compare is negative.
func (t *btree2) find(compare func(record *cursor) int) (*cursor, error) {
	if t.root.address == undefined {
		return nil, nil
	}
	n, err := t.node(t.root)
	for err == nil {
		i, found := sort.Find(n.count, func(i int) int { return -compare(n.record(i)) })
		if found {
			return n.record(i), nil
		}
		if n.depth == 0 {
			break
		}
		n, err = n.child(i)
	}
	return nil, err
}
