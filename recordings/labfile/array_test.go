package labfile_test

import (
	"archive/zip"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
)

// npy lays out an NPY file of version 1, as NumPy's format page specifies.
func npy(descr string, fortran bool, shape, data string) string {
	order := map[bool]string{false: "False", true: "True"}[fortran]
	header := fmt.Sprintf("{'descr': %s, 'fortran_order': %s, 'shape': (%s), }\n", descr, order, shape)
	return "\x93NUMPY\x01\x00" + string(binary.LittleEndian.AppendUint16(nil, uint16(len(header)))) + header + data
}

func pack(order binary.ByteOrder, values any) string {
	data, err := binary.Append(nil, order, values)
	if err != nil {
		panic(err)
	}
	return string(data)
}

func floats(shape string, values ...float64) string {
	return npy("'<f8'", false, shape, pack(binary.LittleEndian, values))
}

// npz zips names and NPY files, given in turn.
func npz(method uint16, members ...string) string {
	var file strings.Builder
	archive := zip.NewWriter(&file)
	for member := range slices.Chunk(members, 2) {
		w, _ := archive.CreateHeader(&zip.FileHeader{Name: member[0] + ".npy", Method: method})
		_, _ = w.Write([]byte(member[1])) // writing to memory cannot fail
	}
	_ = archive.Close()
	return file.String()
}

func TestEveryDtypeInEitherByteOrder(t *testing.T) {
	e := analog(t)
	for dtype, c := range map[string]struct {
		values any
		want   []float64
	}{
		"b1":  {[]bool{true, false}, []float64{1, 0}},
		"i1":  {[]int8{-128, 127}, []float64{-128, 127}},
		"i2":  {[]int16{-32768, 258}, []float64{-32768, 258}},
		"i4":  {[]int32{-1 << 31, 258}, []float64{-1 << 31, 258}},
		"i8":  {[]int64{-1 << 63, 258}, []float64{-1 << 63, 258}},
		"u1":  {[]uint8{255, 1}, []float64{255, 1}},
		"u2":  {[]uint16{65535, 258}, []float64{65535, 258}},
		"u4":  {[]uint32{1<<32 - 1, 258}, []float64{1<<32 - 1, 258}},
		"u8":  {[]uint64{1 << 63, 258}, []float64{1 << 63, 258}},
		"f2":  {[]uint16{0xbe00, 0x0001, 0x7bff, 0x7e00}, []float64{-1.5, 0x1p-24, 65504, nan}},
		"f4":  {[]float32{-1.5, 0x1p-140, float32(nan)}, []float64{-1.5, 0x1p-140, nan}},
		"f8":  {[]float64{-math.Pi, 1e-310, nan}, []float64{-math.Pi, 1e-310, nan}},
		"c8":  {[]complex64{-1.5 + 2i, 3 - 4i}, []float64{-1.5, 3}},
		"c16": {[]complex128{-1.5 + 2i, 3 - 4i}, []float64{-1.5, 3}},
	} {
		for mark, order := range map[string]binary.ByteOrder{"<": binary.LittleEndian, ">": binary.BigEndian} {
			t.Run(mark+dtype, func(t *testing.T) {
				read(t, npy("'"+mark+dtype+"'", false, fmt.Sprint(len(c.want), ","), pack(order, c.values)), e, options{}).dy(c.want...)
			})
		}
	}
	read(t, npy("'<f16'", false, "2,", pack(binary.LittleEndian, []uint64{0xc000 << 48, 0xbfff, 0, 0})), e, options{}).dy(-1.5, 0)
	read(t, npy("'>c8'", false, "2,", pack(binary.BigEndian, []complex64{1 + 2i, 3 - 4i})), e, options{Column: "imag"}).dy(2, -4)
}

// The arrays are longer than one block, so that reading has to come back for more.
func TestEitherMemoryOrderAndOrientation(t *testing.T) {
	const n = 5000
	times, signal, interleaved := make([]float64, n), make([]float64, n), []float64(nil)
	for i := range n {
		times[i], signal[i] = 1e-5*float64(i), math.Sin(float64(i))
		interleaved = append(interleaved, times[i], signal[i])
	}
	together, apart := pack(binary.LittleEndian, interleaved), pack(binary.LittleEndian, slices.Concat(times, signal))
	e := analog(t, "model.unit=ms")
	for _, array := range []string{
		npy("'<f8'", false, "5000, 2", together), npy("'<f8'", true, "5000, 2", apart),
		npy("'<f8'", false, "2, 5000", apart), npy("'<f8'", true, "2, 5000", together),
		npy("'<f8'", false, "5000, 1, 2", together), npy("[('t', '<f8'), ('V', '<f8')]", false, "5000,", together),
	} {
		for _, file := range []string{array, npz(zip.Deflate, "trace", array)} {
			read(t, file, e, options{}).dy(signal...).says("1e-05 s")
		}
	}
	data := pack(binary.LittleEndian, []int8{9, 2, 3, 4, 5, 6})
	read(t, npy("'|i1'", false, "2, 3", data), e, options{Shots: true}).dy(9, 2, 3, 4, 5, 6).shots(1, 1, 1, 2, 2, 2)
	read(t, npy("'|i1'", true, "2, 3", data), e, options{Shots: true}).dy(9, 3, 5, 2, 4, 6).shots(1, 1, 1, 2, 2, 2)
}

func TestArraysOfAnNPZFile(t *testing.T) {
	e, pickled := analog(t), npy("'|O'", false, "", "\x80\x03N.")
	a, b, matrix := floats("2,", 5, 1), floats("2,", 3, 4), floats("2, 2", 9, 2, 3, 4)
	read(t, npz(zip.Store, "z", a, "settings", pickled, "dy", b, "u", a), e, options{}).dy(3, 4).u(5, 1)
	read(t, npz(zip.Store, "I", a, "Q", b), e, options{}).dy(5, 1).says(`"I"`)
	read(t, npz(zip.Store, "I", a, "Q", b), e, options{Column: "q"}).dy(3, 4)
	read(t, npz(zip.Store, "V", a, "dt_us", floats("", 5)), analog(t, "model.unit=ms"), options{}).dy(6)
	read(t, npz(zip.Store, "on", matrix, "off", matrix), e, options{Shots: true}).fails("--array")
	read(t, npz(zip.Store, "on", matrix, "off", matrix), e, options{Shots: true, Array: "off"}).dy(9, 2, 3, 4)
	read(t, npz(zip.Store, "on", matrix), e, options{Array: "onn"}).fails(`did you mean "on"`)
	read(t, npz(zip.Store, "dy", a, "u", floats("3,", 1, 2, 3)), e, options{}).fails("give each sample its control")
	read(t, npz(zip.Store, "dy", pickled), e, options{}).fails("pickled")
}

func TestBadArrays(t *testing.T) {
	e, good := analog(t), floats("2,", 5, 1)
	zipped := npz(zip.Store, "dy", good)
	var many []string
	for i := range 1001 {
		many = append(many, fmt.Sprint("shot", i), good)
	}
	for i, c := range [][2]string{
		{good[:20], "header is damaged"},
		{good[:len(good)-1], "cut short"},
		{good + good, "more data follow"},
		{strings.Replace(good, "\x01", "\x04", 1), "version 4"},
		{floats("-2,", 5, 1), "header is damaged"},
		{floats("0,"), "empty"},
		{floats("2, 2, 2", make([]float64, 8)...), "perhaps --axes shot,time,channel"},
		{floats("2,", 5, math.Inf(1)), "row 2"},
		{npy("'<M8[ns]'", false, "1,", "12345678"), "not plain numbers"},
		{npy("'<U1'", false, "1,", "1\x00\x00\x00"), "no column of numbers"},
		{zipped[:len(zipped)-9], "cut short"},
		{strings.Replace(zipped, "\x14\x40", "\x14\x41", 1), "checksum"},
		{npz(zip.Deflate, "dy", good[:len(good)-1]), "cut short"},
		{npz(zip.Store), "no NumPy arrays"},

		// A header alone must be enough to refuse what is too large.
		{floats("3000000000,"), "16 GiB"},
		{floats("99999999999999999999, 99999999999999999999"), "16 GiB"},
		{npz(zip.Store, "dy", floats("20, 250001")), "250000 columns"},
		{npz(zip.Store, many...), "1000 arrays"},
	} {
		t.Run(fmt.Sprint(i), func(t *testing.T) { read(t, c[0], e, options{}).fails(c[1]) })
	}
}
