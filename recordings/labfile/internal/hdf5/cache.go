package hdf5

import "container/list"

// cache keeps the byte slices that were used last, and always the very last.
type cache[K comparable] struct {
	room    int // bytes that are still free
	entries map[K]*list.Element
	order   list.List // of cacheEntry, the most recent first
}

type cacheEntry[K comparable] struct {
	key  K
	data []byte
}

func (c *cache[K]) get(key K) []byte {
	e := c.entries[key]
	if e == nil {
		return nil
	}
	c.order.MoveToFront(e)
	return e.Value.(cacheEntry[K]).data
}

// put adds a new entry. It returns the last one that had to make room, or nil.
func (c *cache[K]) put(key K, data []byte) (evicted []byte) {
	c.room -= cap(data) + entryOverhead
	for c.room < 0 && c.order.Len() > 0 {
		oldest := c.order.Remove(c.order.Back()).(cacheEntry[K])
		delete(c.entries, oldest.key)
		evicted = oldest.data
		c.room += cap(evicted) + entryOverhead
	}
	if c.entries == nil {
		c.entries = map[K]*list.Element{}
	}
	c.entries[key] = c.order.PushFront(cacheEntry[K]{key, data})
	return evicted
}
