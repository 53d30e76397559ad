// Package lane carries steps between the host and a plugin through shared
// memory, about a hundred times faster than a socket does.
//
// One request is under way at a time. Each side writes its message, then
// raises its sequence number. The other side parks on that number as a futex.
// While requests come back to back, it first spins for a bounded time. If
// the asking thread is pinned to a processor, the plugin's joins it there.
//
// The plugin can write anything anywhere in the memory, so the host reads
// from it only a sequence number to compare, two words that at worst cost a
// needless wake-up or write, and as many answers as it asked for. The memory is sealed,
// so that the plugin cannot shrink it under the host either.
package lane

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/qconsole/qconsole/internal/cpu"
)

// Size is how much a lane holds.
type Size struct {
	Paths   int // the most in one request
	In, Out int // numbers for each path, in a request and in its reply
}

// Request heads one step of one or more paths.
type Request struct {
	Step  int64
	Fresh bool
	Paths int
	Lag   int64 // of the model's clock behind Step; it seldom changes
}

// ModelTime returns the middle of the step, on the model's clock.
func (r Request) ModelTime(dt float64) float64 { return (float64(r.Step-r.Lag) - 0.5) * dt }

// The memory holds, each starting on a cache line: the host's "parked" flag, its
// processor and the lag; the plugin's flag; a request followed by its numbers; and
// a reply followed by its answers. A single qubit and its answer fit on the line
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
	size                     Size
	hostParked, pluginParked *atomic.Uint32
	hostCPU                  *atomic.Int32 // set before each paced request
	lag                      *atomic.Int64
	request                  *request
	numbers                  []float64
	reply                    *reply
	answers                  []float64
}

func (s Size) replyOffset() int {
	end := 2*cacheLine + int(unsafe.Sizeof(request{})) + 8*s.Paths*s.In
	return (end/cacheLine + 2) * cacheLine // a spare line defeats adjacent-line prefetch
}

func (s Size) bytes() int { return s.replyOffset() + int(unsafe.Sizeof(reply{})) + 8*s.Paths*s.Out }

func (s Size) check() error {
	if s.Paths < 1 || s.Paths >= maxPaths {
		return fmt.Errorf("a lane holds from 1 to %d paths, not %d", maxPaths-1, s.Paths)
	}
	return nil
}

func view(bytes []byte, size Size) memory {
	at := func(offset int) unsafe.Pointer { return unsafe.Pointer(&bytes[offset]) }
	return memory{
		bytes:        bytes,
		size:         size,
		hostParked:   (*atomic.Uint32)(at(0)),
		hostCPU:      (*atomic.Int32)(at(4)),
		lag:          (*atomic.Int64)(at(8)),
		pluginParked: (*atomic.Uint32)(at(cacheLine)),
		request:      (*request)(at(2 * cacheLine)),
		numbers:      unsafe.Slice((*float64)(at(2*cacheLine+int(unsafe.Sizeof(request{})))), size.Paths*size.In),
		reply:        (*reply)(at(size.replyOffset())),
		answers:      unsafe.Slice((*float64)(at(size.replyOffset()+int(unsafe.Sizeof(reply{})))), size.Paths*size.Out),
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

// Numbers is where to write a request before sending it. The plugin can change
// them at any time, so nothing is to be read back.
func (h *Host) Numbers() []float64 { return h.numbers }

// Send posts a request. The one before must have been received.
func (h *Host) Send(b Request) error {
	switch {
	case h.bytes == nil:
		return errors.New("the lane is closed")
	case b.Paths > h.size.Paths:
		return fmt.Errorf("%d paths do not fit a lane for %d", b.Paths, h.size.Paths)
	}
	paths := uint32(b.Paths)
	if b.Fresh {
		paths |= freshBit
	}
	processor := cpu.Any
	if !h.waiter.flatOut { // asking takes a system call, too slow for a loop that runs flat out
		processor = cpu.Pinned()
	}
	h.waiter.flatOut = processor == cpu.Any && (h.rate.flatOut() || b.Paths > 1)
	if h.waiter.flatOut {
		paths |= flatOutBit
	} else {
		h.hostCPU.Store(int32(processor))
	}
	if h.lag.Load() != b.Lag { // a write would take the line from the plugin's cache
		h.lag.Store(b.Lag)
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
func Serve(path string, size Size, done <-chan struct{}, ready func() error, answer func(r Request, numbers, answers []float64)) error {
	if err := size.check(); err != nil {
		return err
	}
	m, err := attach(path, size)
	if err != nil {
		return err
	}
	defer m.unmap()
	if err := ready(); err != nil {
		return err
	}
	w := waiter{spin: pluginSpin, slice: time.Second}
	processor, unpin := cpu.Any, func() {}
	defer func() { unpin() }()
	for next := uint32(1); w.await(&m.request.sequence, next, m.pluginParked, forever, done); next++ {
		n := min(int(m.request.paths%maxPaths), size.Paths)
		w.flatOut = m.request.paths&flatOutBit != 0
		if !w.flatOut && int(m.hostCPU.Load()) != processor {
			unpin()
			processor = int(m.hostCPU.Load())
			unpin = cpu.Pin(processor)
		}
		r := Request{Step: m.request.step, Fresh: m.request.paths&freshBit != 0, Paths: n, Lag: m.lag.Load()}
		answer(r, m.numbers[:n*size.In], m.answers[:n*size.Out])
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
