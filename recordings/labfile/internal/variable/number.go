package variable

import (
	"encoding/binary"
	"math"
)

// Encoding is a usual way to store a number: an integer of 1, 2, 4 or 8 bytes, or an
// IEEE 754 float of 4 or 8.
type Encoding struct {
	Size                     int
	Float, Signed, BigEndian bool
}

// Decode puts the numbers of a run in their places in dst.
func (e Encoding) Decode(dst []float64, r Run) {
	// The commonest encodings have loops of their own, which are several times as fast.
	little := binary.LittleEndian
	data, step, out, outStep := r.Data, r.Step, r.Out, r.OutStep
	switch e {
	case Encoding{Size: 8, Float: true}:
		for i := range r.Count {
			dst[out+i*outStep] = math.Float64frombits(little.Uint64(data[i*step : i*step+8]))
		}
	case Encoding{Size: 4, Float: true}:
		for i := range r.Count {
			dst[out+i*outStep] = float64(math.Float32frombits(little.Uint32(data[i*step : i*step+4])))
		}
	case Encoding{Size: 2, Signed: true}:
		for i := range r.Count {
			dst[out+i*outStep] = float64(int16(little.Uint16(data[i*step : i*step+2])))
		}
	default:
		for i := range r.Count {
			dst[out+i*outStep] = e.value(data[i*step:])
		}
	}
}

func (e Encoding) value(b []byte) float64 {
	var word uint64
	switch {
	case e.Size == 1:
		word = uint64(b[0])
	case e.Size == 2 && e.BigEndian:
		word = uint64(binary.BigEndian.Uint16(b))
	case e.Size == 2:
		word = uint64(binary.LittleEndian.Uint16(b))
	case e.Size == 4 && e.BigEndian:
		word = uint64(binary.BigEndian.Uint32(b))
	case e.Size == 4:
		word = uint64(binary.LittleEndian.Uint32(b))
	case e.BigEndian:
		word = binary.BigEndian.Uint64(b)
	default:
		word = binary.LittleEndian.Uint64(b)
	}
	switch unused := 64 - 8*e.Size; {
	case e.Float && e.Size == 4:
		return float64(math.Float32frombits(uint32(word)))
	case e.Float:
		return math.Float64frombits(word)
	case e.Signed:
		return float64(int64(word) << unused >> unused)
	}
	return float64(word)
}
