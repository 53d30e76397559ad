package recordings

import "math"

// precision says how well a column must be kept.
type precision int

const (
	exact  precision = iota
	single           // as well as a float32 would
	coarse           // to 16 bits of its range in the chunk
	rough            // to 8 bits of that, which is enough to chart it
)

func (p precision) floatBytes() int {
	if p == exact {
		return 8
	}
	return 4
}

// column is one quantity over consecutive steps.
type column struct {
	values    []float64
	precision precision
	// base is an earlier column that this one is likely to be close to, or nil. Any
	// rounding of the base is added to its own.
	base []float64
}

func (c column) appendFloats(data []byte) []byte {
	for _, v := range c.values {
		if c.precision == exact {
			data = little.AppendUint64(data, math.Float64bits(v))
		} else {
			data = little.AppendUint32(data, math.Float32bits(float32(v)))
		}
	}
	return data
}

func (c column) readFloats(data []byte, width int) (rest []byte, err error) {
	if len(data) < width*len(c.values) {
		return nil, errLayout
	}
	for i := range c.values {
		if width == 8 {
			c.values[i] = math.Float64frombits(little.Uint64(data[8*i:]))
		} else {
			c.values[i] = float64(math.Float32frombits(little.Uint32(data[4*i:])))
		}
	}
	return data[width*len(c.values):], nil
}

// grid stores a value as the whole number k, of so many bytes, for which it is
// base + (offset + k·step). The highest k stands for NaN. With no bytes, k is 0.
type grid struct {
	width        int
	offset, step float64
}

func (g grid) nan() int { return 1<<(8*g.width) - 1 }

func (g grid) value(k int, base float64) float64 {
	if g.width > 0 && k == g.nan() {
		return math.NaN()
	}
	return base + (g.offset + float64(float64(k)*g.step)) // rounded alike on every processor
}

func (c column) baseAt(i int) float64 {
	if c.base == nil {
		return 0
	}
	return c.base[i]
}

// appendPacked appends the narrowest form that keeps the column's precision: its
// width in bytes, then the offset and step of a grid or nothing, then the values.
func (c column) appendPacked(data []byte) []byte {
	low, high, largest := math.Inf(1), math.Inf(-1), 0.0
	for i, v := range c.values {
		if d := v - c.baseAt(i); !math.IsNaN(d) {
			low, high, largest = min(low, d), max(high, d), max(largest, math.Abs(v))
		}
	}
	if low > high {
		low, high = math.NaN(), math.NaN()
	}
	span, tolerance := high-low, 0.0
	grids := [...]grid{{0, low + span/2, 0}, {1, low, span}, {1, low, 1}, {1, low, span / 254}, {2, low, span / 65534}}
	switch c.precision {
	case exact:
	case single:
		tolerance = 0x1p-23 * min(largest, 1)
	case coarse:
		tolerance = span / 65534
	case rough:
		tolerance = span / 500
	}
	for _, g := range grids {
		if packed, fits := c.appendOn(g, tolerance, data); fits {
			return packed
		}
	}
	return c.appendFloats(append(data, byte(c.precision.floatBytes())))
}

func (c column) appendOn(g grid, tolerance float64, data []byte) (packed []byte, fits bool) {
	data = append(data, byte(g.width))
	data = little.AppendUint64(data, math.Float64bits(g.offset))
	data = little.AppendUint64(data, math.Float64bits(g.step))
	for i, v := range c.values {
		k := g.nan()
		if place := (v-c.baseAt(i)-g.offset)/g.step + 0.5; 0 <= place && place < float64(k) {
			k = int(place)
		} else if !math.IsNaN(v) {
			k = 0
		}
		if got := g.value(k, c.baseAt(i)); !(math.Abs(got-v) <= tolerance || math.IsNaN(got) && math.IsNaN(v)) {
			return nil, false
		}
		for b := range g.width {
			data = append(data, byte(k>>(8*b)))
		}
	}
	return data, true
}

func (c column) readPacked(data []byte) (rest []byte, err error) {
	if len(data) == 0 {
		return nil, errLayout
	}
	width, data := int(data[0]), data[1:]
	switch {
	case width == 4 || width == 8:
		return c.readFloats(data, width)
	case width > 2 || len(data) < 16+width*len(c.values):
		return nil, errLayout
	}
	g := grid{width, math.Float64frombits(little.Uint64(data)), math.Float64frombits(little.Uint64(data[8:]))}
	data = data[16:]
	for i := range c.values {
		k := 0
		for b := range width {
			k |= int(data[width*i+b]) << (8 * b)
		}
		c.values[i] = g.value(k, c.baseAt(i))
	}
	return data[width*len(c.values):], nil
}
