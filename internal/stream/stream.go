// Package stream gives each simulated path its own random numbers.
package stream

import (
	"math/bits"

	"github.com/qconsole/qconsole/internal/simd"
)

// Stream is the state of a xoshiro256++ generator (Blackman and Vigna), small
// enough for every path of an ensemble to have its own.
type Stream [4]uint64

// New returns the stream of one path under one seed. Distinct pairs start
// from distinct, scattered points on a cycle of length 2²⁵⁶ − 1.
func New(seed, path uint64) Stream {
	const golden = 0x9e3779b97f4a7c15
	// scramble is a bijection, so the first two words determine the pair.
	a := scramble(seed + golden)
	b := scramble(path + a)
	c := scramble(b + golden)
	s := Stream{a, b, c, scramble(c + golden)}
	s.Uint64() // the first output reads only two of the words
	return s
}

// Uint64 returns the next 64 random bits.
func (s *Stream) Uint64() uint64 {
	a, b, c, d := s[0], s[1], s[2]^s[0], s[3]^s[1]
	result := bits.RotateLeft64(a+s[3], 23) + a
	*s = Stream{a ^ d, b ^ c, c ^ b<<17, bits.RotateLeft64(d, 45)}
	return result
}

// Block holds the streams of consecutive paths, to advance them all at once.
type Block struct {
	state [4][]uint64
	words []uint64
}

// NewBlock returns the streams of n paths, from the given one on.
func NewBlock(seed, first uint64, n int) *Block {
	b := &Block{words: make([]uint64, n)}
	for i := range n {
		for k, word := range New(seed, first+uint64(i)) {
			b.state[k] = append(b.state[k], word)
		}
	}
	return b
}

// Next returns each stream's next 64 random bits, valid until the next call.
func (b *Block) Next() []uint64 {
	simd.Xoshiro(b.words, &b.state)
	return b.words
}

// Next sets dst[i] to the next 64 random bits of streams[i].
func Next(streams []Stream, dst []uint64) {
	dst = dst[:len(streams)]
	for i := range streams {
		dst[i] = streams[i].Uint64()
	}
}

// scramble is the output function of SplitMix64.
func scramble(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
