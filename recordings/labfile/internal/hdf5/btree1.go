package hdf5

// The two uses of a version 1 B-tree.
const (
	groupTree = 0
	chunkTree = 1
)

// node1 is a node of a version 1 B-tree: keys and children in turn, each key being
// the least in the child after it.
type node1 struct {
	f            *file
	level, count int // leaves have level 0
	keySize      int
	entries      []byte
}

// node1 reads a node, whose level must be below that of its parent. That rules out loops.
func (f *file) node1(address int64, use, keySize, parentLevel int) (node1, error) {
	const what = "B-tree"
	headerSize := int64(8 + 2*f.offsetSize)
	c := f.block(address, headerSize, what, nil)
	c.expect("TREE")
	c.require(c.int(1) == use)
	n := node1{f: f, level: c.int(1), count: c.int(2), keySize: keySize}
	if c.require(n.level < parentLevel) {
		c = f.block(address+headerSize, int64(n.count*(keySize+f.offsetSize)), what, nil)
		n.entries = c.data
	}
	return n, c.err
}

// entry returns a cursor on a key, which the child's address follows.
func (n node1) entry(i int) cursor {
	return cursor{f: n.f, what: "B-tree", data: n.entries, at: i * (n.keySize + n.f.offsetSize)}
}

// eachSymbolNode visits the addresses that a group's tree leads to.
func (f *file) eachSymbolNode(address int64, parentLevel int, visit func(int64) error) error {
	n, err := f.node1(address, groupTree, f.lengthSize, parentLevel)
	for i := 0; err == nil && i < n.count; i++ {
		c := n.entry(i)
		c.skip(n.keySize)
		child := c.address()
		switch {
		case !c.fail(f.spend(0)):
			err = c.err
		case n.level > 0:
			err = f.eachSymbolNode(child, n.level, visit)
		default:
			err = visit(child)
		}
	}
	return err
}
