// Package smallpng saves the manual's pictures with a palette, which takes a fraction of the room.
package smallpng

import (
	"bytes"
	"cmp"
	"image"
	"image/color"
	"image/png"
	"maps"
	"os"
	"slices"
)

// Write saves a picture whose bounds start at zero.
func Write(path string, full image.Image) error {
	bounds, counts := full.Bounds(), map[color.RGBA]int{}
	var pixels []color.RGBA
	for y := range bounds.Dy() {
		for x := range bounds.Dx() {
			c := color.RGBAModel.Convert(full.At(x, y)).(color.RGBA)
			pixels = append(pixels, c)
			counts[c]++
		}
	}
	small, indices := image.NewPaletted(bounds, palette(counts)), map[color.RGBA]uint8{}
	for c := range counts {
		indices[c] = uint8(small.Palette.Index(c))
	}
	for i, c := range pixels {
		small.Pix[i] = indices[c]
	}
	var file bytes.Buffer
	if err := (&png.Encoder{CompressionLevel: png.BestCompression}).Encode(&file, small); err != nil {
		return err
	}
	return os.WriteFile(path, file.Bytes(), 0o644)
}

// palette takes the commonest colours first, and skips any that is close
// to one taken. The more of the picture a colour covers, the closer it may be.
func palette(counts map[color.RGBA]int) (p color.Palette) {
	colours := slices.SortedFunc(maps.Keys(counts), func(a, b color.RGBA) int {
		return cmp.Or(counts[b]-counts[a], bytes.Compare([]byte{a.R, a.G, a.B}, []byte{b.R, b.G, b.B}))
	})
	for _, c := range colours {
		if len(p) == 0 || len(p) < 256 && distance(c, p.Convert(c).(color.RGBA)) > max(7, 48-counts[c]/3) {
			p = append(p, c)
		}
	}
	return p
}

func distance(a, b color.RGBA) int {
	apart := func(x, y uint8) int { return int(max(x, y) - min(x, y)) }
	return apart(a.R, b.R) + apart(a.G, b.G) + apart(a.B, b.B)
}
