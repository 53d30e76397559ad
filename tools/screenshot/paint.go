package main

import (
	"image"
	"image/color"
	"image/draw"
	"os"
	"strings"
	"unicode/utf8"

	uv "github.com/charmbracelet/ultraviolet"
	"github.com/charmbracelet/x/ansi"
	"github.com/charmbracelet/x/vt"
	"golang.org/x/image/font"
	"golang.org/x/image/font/opentype"
	"golang.org/x/image/math/fixed"
)

// The size of a cell and of the border, in pixels.
const (
	cellWidth, cellHeight = 10, 20
	baseline              = 15
	border                = 12
)

// basicColours are the sixteen of a typical terminal's scheme.
var basicColours = [16]ansi.HexColor{
	"#000000", "#cd3131", "#0dbc79", "#c4a000", "#2472c8", "#bc3fbc", "#11a8cd", "#e5e5e5",
	"#666666", "#f14c4c", "#23d18b", "#f5f543", "#3b8eea", "#d670d6", "#29b8db", "#ffffff",
}

type painter struct {
	regular, bold          font.Face
	foreground, background color.Color
}

func newPainter(fontFile string, light bool) (p painter, err error) {
	p.foreground, p.background = ansi.HexColor("#dde1e8"), ansi.HexColor("#14161b")
	if light {
		p.foreground, p.background = ansi.HexColor("#1f2328"), color.White
	}
	p.regular, err = loadFace(fontFile)
	if err != nil {
		return p, err
	}
	p.bold, err = loadFace(strings.Replace(fontFile, ".ttf", "-Bold.ttf", 1))
	if err != nil {
		p.bold = p.regular
	}
	return p, nil
}

func loadFace(file string) (font.Face, error) {
	data, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	parsed, err := opentype.Parse(data)
	if err != nil {
		return nil, err
	}
	return opentype.NewFace(parsed, &opentype.FaceOptions{Size: 16.8, DPI: 72})
}

func (p painter) paint(screen *vt.Emulator) image.Image {
	picture := image.NewRGBA(image.Rect(0, 0, screen.Width()*cellWidth+2*border, screen.Height()*cellHeight+2*border))
	fill(picture, picture.Bounds(), p.background)
	for y := range screen.Height() {
		for x := range screen.Width() {
			if cell := screen.CellAt(x, y); cell != nil {
				corner := image.Pt(border+x*cellWidth, border+y*cellHeight)
				p.paintCell(picture, image.Rect(0, 0, cellWidth, cellHeight).Add(corner), cell)
			}
		}
	}
	return picture
}

func (p painter) paintCell(picture *image.RGBA, at image.Rectangle, cell *uv.Cell) {
	foreground, background, face := resolve(cell.Style.Fg, p.foreground), resolve(cell.Style.Bg, p.background), p.regular
	if cell.Style.Attrs&uv.AttrReverse != 0 {
		foreground, background = background, foreground
	}
	if cell.Style.Attrs&uv.AttrFaint != 0 {
		r, g, b, _ := foreground.RGBA()
		foreground = color.NRGBA64{uint16(r), uint16(g), uint16(b), 0x8800}
	}
	if cell.Style.Attrs&uv.AttrBold != 0 {
		face = p.bold
	}
	fill(picture, at, background)
	switch glyph, _ := utf8.DecodeRuneInString(cell.Content); {
	case glyph&^0xff == 0x2800: // braille, which terminals too draw for themselves
		for bit, dot := range [8]image.Point{{0, 0}, {0, 1}, {0, 2}, {1, 0}, {1, 1}, {1, 2}, {0, 3}, {1, 3}} {
			if glyph>>bit&1 == 1 {
				fill(picture, image.Rect(1, 1, 4, 4).Add(at.Min).Add(dot.Mul(cellWidth/2)), foreground)
			}
		}
	case glyph == '▀':
		fill(picture, image.Rect(0, 0, cellWidth, cellHeight/2).Add(at.Min), foreground)
	case glyph >= '▁' && glyph <= '█':
		fill(picture, image.Rect(0, cellHeight*int('█'-glyph)/8, cellWidth, cellHeight).Add(at.Min), foreground)
	default:
		pen := font.Drawer{Dst: picture, Src: image.NewUniform(foreground), Face: face, Dot: fixed.P(at.Min.X, at.Min.Y+baseline)}
		pen.DrawString(cell.Content)
	}
}

func resolve(c, fallback color.Color) color.Color {
	switch c := c.(type) {
	case nil:
		return fallback
	case ansi.BasicColor:
		return basicColours[c%16]
	}
	return c
}

func fill(picture *image.RGBA, r image.Rectangle, c color.Color) {
	draw.Draw(picture, r, image.NewUniform(c), image.Point{}, draw.Over)
}
