package frontend

import (
	"bytes"
	"encoding/binary"
)

// A packet is: kind (1 byte), sequence number (2), payload, CRC (2). On the wire
// it is stuffed so as to hold no zero (COBS), and has a zero at either end.
const (
	headerBytes = 3
	crcBytes    = 2
	maxPacket   = 253 // so that a distance between zeros fits a byte
	// frameOverhead is what a received frame has besides its payload: the
	// header, the CRC, one byte of stuffing and the closing zero.
	frameOverhead = headerBytes + crcBytes + 2
)

var wire = binary.LittleEndian

type packet struct {
	kind     byte
	sequence uint16
	payload  []byte
}

// crc is CRC-16/IBM-3740: polynomial 0x1021, starting from 0xffff.
func crc(data []byte) uint16 {
	sum := uint16(0xffff)
	for _, b := range data {
		x := sum>>8 ^ uint16(b)
		x ^= x >> 4
		sum = sum<<8 ^ x<<12 ^ x<<5 ^ x
	}
	return sum
}

func cutFrame(buffered []byte) int { return bytes.IndexByte(buffered, 0) + 1 }

// appendFrame appends a packet as it goes on the wire.
func appendFrame(b []byte, p packet) []byte {
	start := len(b) + 1
	b = append(wire.AppendUint16(append(b, 0, 0, p.kind), p.sequence), p.payload...)
	b = wire.AppendUint16(b, crc(b[start+1:]))
	// Each zero, with one put in front, becomes the distance to the next.
	next := len(b)
	for i := len(b) - 1; i >= start; i-- {
		if b[i] == 0 {
			b[i], next = byte(next-i), i
		}
	}
	return append(b, 0)
}

// parseFrame decodes, in place, what cutFrame cut.
func parseFrame(frame []byte) (p packet, ok bool) {
	if len(frame) < frameOverhead || len(frame) > maxPacket+2 {
		return p, false
	}
	end, i := len(frame)-1, 0
	for i < end && frame[i] != 0 {
		frame[i], i = 0, i+int(frame[i])
	}
	body := frame[1 : end-crcBytes]
	if i != end || crc(body) != wire.Uint16(frame[end-crcBytes:]) {
		return p, false
	}
	return packet{body[0], wire.Uint16(body[1:]), body[headerBytes:]}, true
}
