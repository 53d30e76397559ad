// Package lane carries steps between the host and a plugin through shared
// memory, about a hundred times faster than a socket does.
//
// One request is under way at a time. Each side writes its message, then
// raises its sequence number. The other side parks on that number as a futex.
// While requests come back to back, it first spins for a bounded time. If
// the asking thread is pinned to a processor, the plugin's joins it there.
//
// The plugin can write anything anywhere in the memory, so the host reads
// from it only a sequence number to compare, a flag that at worst costs a
// needless wake-up, and as many answers as it asked for. The memory is sealed,
// so that the plugin cannot shrink it under the host either.
package lane

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/cpu"
)

// Layout identifies the arrangement of the memory. Change it with any of the
// types below: plugins built before then fall back to the gRPC stream.
const Layout = 1

// Path is one path's share of a request.
type Path struct {
	State quantum.State
	DY, U float64
}

// Batch is one step of one or more paths.
type Batch struct {
	Step  int64
	Fresh bool
	Paths []Path
}

// The memory holds, each starting on a cache line: the host's "parked" flag and
// its processor, the plugin's flag, a request followed by its paths, and a
// reply followed by its answers. A single path and its answer fit on the line
// of their sequence number, so a round trip moves just two lines.
const cacheLine = 64

type request struct {
	sequence atomic.Uint32
	paths    uint32 // how many, with the bits below
	step     int64
}

const (
	freshBit   = 1 << 31
	flatOutBit = 1 << 30 // the next request will come soon, so spin for it
	maxPaths   = 1 << 23
)

type reply struct {
	sequence atomic.Uint32
	_        uint32
}

// memory is one side's view of the shared bytes.
type memory struct {
	bytes                    []byte
	hostParked, pluginParked *atomic.Uint32
	hostCPU                  *atomic.Int32 // set before each paced request
	request                  *request
	paths                    []Path
	reply                    *reply
	answers                  []float64
}

func replyOffset(paths int) int {
	end := 2*cacheLine + int(unsafe.Sizeof(request{})) + paths*int(unsafe.Sizeof(Path{}))
	return (end/cacheLine + 2) * cacheLine // a spare line defeats adjacent-line prefetch
}

func size(paths int) int { return replyOffset(paths) + int(unsafe.Sizeof(reply{})) + 8*paths }

func checkSize(paths int) error {
	if paths < 1 || paths >= maxPaths {
		return fmt.Errorf("a lane holds from 1 to %d paths, not %d", maxPaths-1, paths)
	}
	return nil
}

func view(bytes []byte, paths int) memory {
	at := func(offset int) unsafe.Pointer { return unsafe.Pointer(&bytes[offset]) }
	return memory{
		bytes:        bytes,
		hostParked:   (*atomic.Uint32)(at(0)),
		hostCPU:      (*atomic.Int32)(at(4)),
		pluginParked: (*atomic.Uint32)(at(cacheLine)),
		request:      (*request)(at(2 * cacheLine)),
		paths:        unsafe.Slice((*Path)(at(2*cacheLine+int(unsafe.Sizeof(request{})))), paths),
		reply:        (*reply)(at(replyOffset(paths))),
		answers:      unsafe.Slice((*float64)(at(replyOffset(paths)+int(unsafe.Sizeof(reply{})))), paths),
	}
}

// Host is the asking side of a lane. It is not safe for concurrent use.
type Host struct {
	memory
	// Path is where the plugin finds the memory.
	Path   string
	fd     int
	sent   uint32
	waiter waiter
	rate   requestRate
}

// Send posts a request. The one before must have been received.
func (h *Host) Send(b Batch) error {
	switch {
	case h.bytes == nil:
		return errors.New("the lane is closed")
	case len(b.Paths) > len(h.paths):
		return fmt.Errorf("%d paths do not fit a lane for %d", len(b.Paths), len(h.paths))
	}
	paths := uint32(copy(h.paths, b.Paths))
	if b.Fresh {
		paths |= freshBit
	}
	processor := cpu.Any
	if !h.waiter.flatOut { // asking takes a system call, too slow for a loop that runs flat out
		processor = cpu.Pinned()
	}
	h.waiter.flatOut = processor == cpu.Any && (h.rate.flatOut() || len(b.Paths) > 1)
	if h.waiter.flatOut {
		paths |= flatOutBit
	} else {
		h.hostCPU.Store(int32(processor))
	}
	h.request.step, h.request.paths = b.Step, paths
	h.sent++
	post(&h.request.sequence, h.sent, h.pluginParked)
	return nil
}

// Receive copies the answers out and returns true, unless the time runs out
// or abort is closed first, or the lane is closed.
func (h *Host) Receive(answers []float64, within time.Duration, abort <-chan struct{}) bool {
	if h.bytes == nil || !h.waiter.await(&h.reply.sequence, h.sent, h.hostParked, max(within, 0), abort) {
		return false
	}
	copy(answers, h.answers)
	h.rate.answered = now()
	return true
}

// Serve is the plugin's side. It answers requests until done is closed.
func Serve(path string, paths int, done <-chan struct{}, ready func() error, answer func(b *Batch, answers []float64)) error {
	if err := checkSize(paths); err != nil {
		return err
	}
	m, err := attach(path, paths)
	if err != nil {
		return err
	}
	defer m.unmap()
	if err := ready(); err != nil {
		return err
	}
	w := waiter{spin: pluginSpin, slice: time.Second}
	var b Batch
	processor, unpin := cpu.Any, func() {}
	defer func() { unpin() }()
	for next := uint32(1); w.await(&m.request.sequence, next, m.pluginParked, forever, done); next++ {
		n := min(int(m.request.paths%maxPaths), paths)
		w.flatOut = m.request.paths&flatOutBit != 0
		if !w.flatOut && int(m.hostCPU.Load()) != processor {
			unpin()
			processor = int(m.hostCPU.Load())
			unpin = cpu.Pin(processor)
		}
		b = Batch{Step: m.request.step, Fresh: m.request.paths&freshBit != 0, Paths: m.paths[:n]}
		answer(&b, m.answers[:n])
		post(&m.reply.sequence, next, m.hostParked)
	}
	return nil
}

func post(sequence *atomic.Uint32, value uint32, peerParked *atomic.Uint32) {
	sequence.Store(value)
	if peerParked.Load() != 0 {
		wake(sequence)
	}
}
