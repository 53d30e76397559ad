//go:build !linux

package lane

import (
	"errors"
	"sync/atomic"
	"time"
)

// New fails: the lane needs Linux's sealed memory and futexes, so steps take
// the gRPC stream here.
func New(Size) (*Host, error) { return nil, errors.ErrUnsupported }

// Close releases the memory.
func (*Host) Close() {}

func attach(string, Size) (memory, error)        { return memory{}, errors.ErrUnsupported }
func (*memory) unmap()                           {}
func park(*atomic.Uint32, uint32, time.Duration) {}
func wake(*atomic.Uint32)                        {}
