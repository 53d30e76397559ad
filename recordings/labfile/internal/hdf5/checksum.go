package hdf5

import (
	"encoding/binary"
	"math/bits"
)

// lookup3 is Bob Jenkins's hash of that name with a seed of 0, which guards metadata.
func lookup3(data []byte) uint32 {
	start := 0xdeadbeef + uint32(len(data))
	s := [3]uint32{start, start, start}
	for len(data) > 0 {
		var words [12]byte
		data = data[copy(words[:], data):]
		for i := range s {
			s[i] += binary.LittleEndian.Uint32(words[4*i:])
		}
		if len(data) > 0 {
			for i, turn := range [...]int{4, 6, 8, 16, 19, 4} {
				x, next, previous := i%3, (i+1)%3, (i+2)%3
				s[x] = (s[x] - s[previous]) ^ bits.RotateLeft32(s[previous], turn)
				s[previous] += s[next]
			}
			continue
		}
		for i, turn := range [...]int{14, 11, 25, 16, 4, 14, 24} {
			x, previous := (i+2)%3, (i+1)%3
			s[x] = (s[x] ^ s[previous]) - bits.RotateLeft32(s[previous], turn)
		}
	}
	return s[2]
}

// fletcher32 is Fletcher's checksum of big-endian 16-bit words, which guards chunks.
func fletcher32(data []byte) uint32 {
	const batchBytes = 1 << 20 // the sums cannot overflow within a batch
	var low, high uint64
	for len(data) > 0 {
		batch := data[:min(len(data), batchBytes)]
		data = data[len(batch):]
		for ; len(batch) >= 2; batch = batch[2:] {
			low += uint64(binary.BigEndian.Uint16(batch))
			high += low
		}
		if len(batch) == 1 {
			low += uint64(batch[0]) << 8
			high += low
		}
		low, high = foldCarries(low), foldCarries(high)
	}
	return uint32(high<<16 | low)
}

// foldCarries reduces a sum to 16 bits, as ones' complement addition does.
func foldCarries(sum uint64) uint64 {
	for sum > 0xffff {
		sum = sum&0xffff + sum>>16
	}
	return sum
}
