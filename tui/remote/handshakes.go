package remote

import (
	"slices"
	"sync"
	"sync/atomic"
)

// handshake is a connection that has not yet logged in.
type handshake struct {
	address  string      // without the port
	evict    func()      // closes it
	knownKey atomic.Bool // it has offered a listed key, and may be waiting for a passphrase
}

// handshakes limits their number by closing an old one for each new one. Refusing
// the new one would let idle connections keep an operator out.
type handshakes struct {
	mu   sync.Mutex
	open []*handshake // oldest first
}

func (hs *handshakes) add(h *handshake, limit int) {
	if evicted := hs.insert(h, limit); evicted != nil {
		evicted.evict()
	}
}

func (hs *handshakes) insert(h *handshake, limit int) (evicted *handshake) {
	hs.mu.Lock()
	defer hs.mu.Unlock()
	if len(hs.open) >= limit {
		i := hs.leastPromising()
		evicted = hs.open[i]
		hs.open = slices.Delete(hs.open, i, i+1)
	}
	hs.open = append(hs.open, h)
	return evicted
}

// leastPromising picks the oldest from the address that has the most. It spares
// those that have offered a listed key, unless all have.
func (hs *handshakes) leastPromising() int {
	count := map[string]int{}
	for _, h := range hs.open {
		count[h.address]++
	}
	chosen, most := 0, 0
	for i, h := range hs.open {
		if !h.knownKey.Load() && count[h.address] > most {
			chosen, most = i, count[h.address]
		}
	}
	return chosen
}

func (hs *handshakes) remove(h *handshake) {
	hs.mu.Lock()
	defer hs.mu.Unlock()
	hs.open = slices.DeleteFunc(hs.open, func(other *handshake) bool { return other == h })
}
