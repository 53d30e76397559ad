package variable

import (
	"errors"
	"io"
	"slices"
	"sync"
)

// ErrCutShort reports a file that ends before its contents do.
var ErrCutShort = errors.New("the file ends early, so it was cut short or is damaged: copy or save it again")

// ReadFull fills p from an offset of r.
func ReadFull(r io.ReaderAt, p []byte, offset int64) error {
	n, err := r.ReadAt(p, offset)
	switch {
	case n == len(p):
		return nil
	case errors.Is(err, io.EOF):
		return ErrCutShort
	}
	return err
}

// Run is a row of evenly spaced elements, and their places in a result.
type Run struct {
	Data         []byte // starts with the first element
	Step         int    // in bytes
	Count        int
	Out, OutStep int
}

// Dense is an array whose elements follow one another, the last axis varying fastest.
type Dense struct {
	Shape []int64
	Size  int64 // of an element; 0 makes Bytes the value of every element

	Bytes  []byte      // the elements, if they are in memory
	File   io.ReaderAt // or else the file that has them at Offset
	Offset int64
}

const (
	slabBytes = 256 << 10 // is read at once, and fits in a processor's cache
	maxGap    = 8 << 10   // a longer gap between wanted bytes costs more than another system call
	longRun   = 16        // elements, enough to pay for a call of visit
)

var slabs = sync.Pool{New: func() any { return new([]byte) }}

// loop is one of the nested loops that make up a walk.
type loop struct{ count, step, out int64 }

// Walk visits the elements that ranges pick, in runs. The first belongs at out in the result.
func (d Dense) Walk(ranges []Range, out int64, visit func(Run) error) error {
	loops := make([]loop, 0, len(ranges))
	first, stride := int64(0), d.Size
	for axis, r := range slices.Backward(ranges) {
		first += r.Start * stride
		next, inner := loop{r.Count, r.Step * stride, r.Out}, len(loops)-1
		switch {
		case r.Count == 1:
		case inner >= 0 && next.step == loops[inner].count*loops[inner].step && next.out == loops[inner].count*loops[inner].out:
			loops[inner].count *= next.count
		default:
			loops = append(loops, next)
		}
		stride *= d.Shape[axis]
	}
	if d.File == nil {
		return walkMemory(d.Bytes[first:], loops, out, visit)
	}
	return d.walkFile(d.Offset+first, loops, out, visit)
}

// walkFile cuts the loops, innermost first, into slabs that are worth reading whole.
func (d Dense) walkFile(offset int64, loops []loop, out int64, visit func(Run) error) error {
	span, sparse := d.Size, false
	for _, l := range loops {
		sparse = sparse || l.count > 1 && l.step-span > maxGap
		span += (l.count - 1) * l.step
	}
	if len(loops) == 0 || span <= slabBytes && !sparse {
		slab := slabs.Get().(*[]byte)
		defer slabs.Put(slab)
		*slab = slices.Grow((*slab)[:0], int(span))[:span]
		if err := ReadFull(d.File, *slab, offset); err != nil {
			return err
		}
		return walkMemory(*slab, loops, out, visit)
	}
	last := len(loops) - 1
	outer, part, batch := loops[last], loops[:last], int64(1)
	if !sparse && outer.step <= slabBytes/2 {
		part, batch = slices.Clone(loops), slabBytes/outer.step
	}
	for i := int64(0); i < outer.count; i += batch {
		if batch > 1 {
			part[last].count = min(batch, outer.count-i)
		}
		if err := d.walkFile(offset+i*outer.step, part, out+i*outer.out, visit); err != nil {
			return err
		}
	}
	return nil
}

// walkMemory makes the runs as long as it can, if need be along an outer loop.
func walkMemory(data []byte, loops []loop, out int64, visit func(Run) error) error {
	if len(loops) == 0 {
		return visit(Run{Data: data, Count: 1, Out: int(out), OutStep: 1})
	}
	for i, l := range loops {
		if loops[0].count < longRun && l.count > loops[0].count {
			loops = slices.Clone(loops)
			loops[0], loops[i] = loops[i], loops[0]
		}
	}
	return nest(data, loops, out, visit)
}

func nest(data []byte, loops []loop, out int64, visit func(Run) error) error {
	last := len(loops) - 1
	l := loops[last]
	if last == 0 {
		return visit(Run{Data: data, Step: int(l.step), Count: int(l.count), Out: int(out), OutStep: int(l.out)})
	}
	for i := range l.count {
		if err := nest(data[i*l.step:], loops[:last], out+i*l.out, visit); err != nil {
			return err
		}
	}
	return nil
}
