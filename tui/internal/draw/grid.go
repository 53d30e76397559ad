// Package draw is the canvas of the console: a grid of styled cells, with
// text, boxes and braille charts on it. Drawing into one grid and rendering it
// once is many times cheaper than joining styled strings, and clips everything.
package draw

import (
	"slices"
	"strings"

	"github.com/mattn/go-runewidth"

	"github.com/qconsole/qconsole/internal/text"
)

// Rect is an area of cells.
type Rect struct{ X, Y, W, H int }

// Inset returns r less a margin on each side.
func (r Rect) Inset(x, y int) Rect { return Rect{r.X + x, r.Y + y, max(r.W-2*x, 0), max(r.H-2*y, 0)} }

// Row returns the i-th row of r, which is empty if r has no such row.
func (r Rect) Row(i int) Rect {
	if i < 0 || i >= r.H {
		return Rect{}
	}
	return Rect{r.X, r.Y + i, r.W, 1}
}

// SplitY returns the first h rows of r, and the rest.
func (r Rect) SplitY(h int) (top, rest Rect) {
	h = min(max(h, 0), r.H)
	return Rect{r.X, r.Y, r.W, h}, Rect{r.X, r.Y + h, r.W, r.H - h}
}

// SplitX returns the first w columns of r, and the rest.
func (r Rect) SplitX(w int) (left, rest Rect) {
	w = min(max(w, 0), r.W)
	return Rect{r.X, r.Y, w, r.H}, Rect{r.X + w, r.Y, r.W - w, r.H}
}

// Centre returns an area of at most the given size in the middle of r.
func (r Rect) Centre(w, h int) Rect {
	w, h = min(w, r.W), min(h, r.H)
	return Rect{r.X + (r.W-w)/2, r.Y + (r.H-h)/2, w, h}
}

// Span is text in one ink.
type Span struct {
	Ink  Ink
	Text string
}

// S makes a span.
func S(ink Ink, s string) Span { return Span{ink, s} }

// widths ignores the locale, which over SSH would be the server's.
var widths = &runewidth.Condition{StrictEmojiNeutral: true}

func runeWidth(r rune) int {
	if r < 0x7f || isBraille(r) {
		return 1
	}
	return widths.RuneWidth(r)
}

// Width returns how many cells spans take.
func Width(spans ...Span) (width int) {
	for _, span := range spans {
		for _, r := range text.Line(span.Text) {
			width += runeWidth(r)
		}
	}
	return width
}

// Wrap breaks s into lines of at most the given width, between words if it can.
// Spaces are kept, except at a break, so that a traceback keeps its indentation.
func Wrap(s string, width int) (lines []string) {
	line, gap := "", ""
	for word := range strings.SplitSeq(text.Line(s), " ") {
		if word == "" {
			gap += " "
			continue
		}
		if Width(S(Plain, line+gap+word)) > width {
			if line != "" {
				lines = append(lines, line)
			}
			line, gap = "", ""
		}
		line, gap = line+gap+word, " "
		for width > 1 && Width(S(Plain, line)) > width {
			head := widths.Truncate(line, width, "")
			if head == "" || head == line {
				break
			}
			lines, line = append(lines, head), line[len(head):]
		}
	}
	if line != "" {
		lines = append(lines, line)
	}
	return lines
}

type cell struct {
	glyph rune // 0 for the second half of a wide one
	ink   Ink
}

// Grid is a frame being drawn.
type Grid struct {
	Rect
	Theme *Theme
	cells []cell
	bytes int // of the last rendering, to size the next
}

// Reset clears the grid and gives it a size.
func (g *Grid) Reset(width, height int) {
	g.Rect = Rect{W: max(width, 0), H: max(height, 0)}
	g.cells = slices.Grow(g.cells[:0], g.W*g.H)[:g.W*g.H]
	g.Fill(g.Rect, ' ', Plain)
}

func (g *Grid) holds(x, y int) bool { return x >= 0 && x < g.W && y >= 0 && y < g.H }

// Put draws one character of the program's own.
func (g *Grid) Put(x, y int, glyph rune, ink Ink) {
	if g.holds(x, y) {
		g.cells[y*g.W+x] = cell{glyph, ink}
	}
}

// Fill covers an area with one character.
func (g *Grid) Fill(r Rect, glyph rune, ink Ink) {
	for y := r.Y; y < r.Y+r.H; y++ {
		for x := r.X; x < r.X+r.W; x++ {
			g.Put(x, y, glyph, ink)
		}
	}
}

// FillBehind covers the cells of an area that are still blank.
func (g *Grid) FillBehind(r Rect, glyph rune, ink Ink) {
	for y := r.Y; y < r.Y+r.H; y++ {
		for x := r.X; x < r.X+r.W; x++ {
			if g.holds(x, y) && g.cells[y*g.W+x].glyph == ' ' {
				g.Put(x, y, glyph, ink)
			}
		}
	}
}

// Dim pushes what has been drawn in an area into the background.
func (g *Grid) Dim(r Rect) {
	for y := r.Y; y < r.Y+r.H; y++ {
		for x := r.X; x < r.X+r.W && g.holds(x, y); x++ {
			if c := &g.cells[y*g.W+x]; c.ink < fixedInks {
				c.ink = c.ink%Faint | Faint
			} else {
				*c = cell{' ', Plain} // a heat map's colours have no faint form
			}
		}
	}
}

// Text writes spans on the first row of r, and returns what is left of that
// row. Text that does not fit ends in "…". No text can act on the terminal.
func (g *Grid) Text(r Rect, spans ...Span) Rect {
	r = r.Row(0)
	for _, span := range spans {
		for _, glyph := range text.Line(span.Text) {
			width := runeWidth(glyph)
			if width > r.W {
				if r.H > 0 && r.X > 0 {
					g.Put(r.X+r.W-1, r.Y, '…', span.Ink)
				}
				return Rect{}
			}
			for i := range width {
				g.Put(r.X+i, r.Y, glyph*rune(1-i), span.Ink)
			}
			_, r = r.SplitX(width)
		}
	}
	return r
}

// TextBehind writes a span at the start of r if it fits there with a blank on each
// side, and reports whether it did.
func (g *Grid) TextBehind(r Rect, span Span) bool {
	width := Width(span)
	for x := r.X - 1; x <= r.X+width; x++ {
		if g.holds(x, r.Y) && g.cells[r.Y*g.W+x].glyph != ' ' {
			return false
		}
	}
	if width > r.W {
		return false
	}
	g.Text(r, span)
	return true
}

// TextRight writes spans against the right edge of r, if they fit, and returns
// what is left before them.
func (g *Grid) TextRight(r Rect, spans ...Span) Rect {
	width := Width(spans...)
	if width > r.W {
		return r
	}
	left, right := r.SplitX(r.W - width)
	g.Text(right, spans...)
	return left
}

// Paragraph writes wrapped text, and returns the rows below it.
func (g *Grid) Paragraph(r Rect, ink Ink, s string) Rect {
	lines := Wrap(s, r.W)
	for i, line := range lines {
		if i == r.H-1 && i < len(lines)-1 {
			line += " " + lines[i+1] // overflows, and so ends in "…"
		}
		g.Text(r.Row(i), S(ink, line))
	}
	_, rest := r.SplitY(len(lines))
	return rest
}

// Box clears r, frames it, writes a title in the frame and returns the inside.
func (g *Grid) Box(r Rect, ink Ink, title ...Span) Rect {
	if r.W < 2 || r.H < 2 {
		return Rect{}
	}
	g.Fill(r, '│', ink)
	g.Fill(r.Inset(1, 0), '─', ink)
	g.Fill(r.Inset(1, 1), ' ', Plain)
	right, bottom := r.X+r.W-1, r.Y+r.H-1
	g.Put(r.X, r.Y, '╭', ink)
	g.Put(right, r.Y, '╮', ink)
	g.Put(r.X, bottom, '╰', ink)
	g.Put(right, bottom, '╯', ink)
	if len(title) > 0 {
		g.Text(r.Inset(1, 0), Pad(title...)...)
	}
	return r.Inset(1, 1)
}

// Join makes a box share its top edge with the bottom of the one above.
func (g *Grid) Join(r Rect) {
	g.Put(r.X, r.Y, '├', Frame)
	g.Put(r.X+r.W-1, r.Y, '┤', Frame)
}

// Pad puts a space on either side of spans.
func Pad(spans ...Span) []Span { return slices.Concat([]Span{{Text: " "}}, spans, []Span{{Text: " "}}) }

// String renders the grid for its terminal.
func (g *Grid) String() string {
	const reset = "\x1b[0m"
	var out strings.Builder
	out.Grow(g.bytes + 256)
	for y := range g.H {
		row, current := g.cells[y*g.W:][:g.W], ""
		for len(row) > 0 && row[len(row)-1] == (cell{' ', Plain}) {
			row = row[:len(row)-1]
		}
		reversed := false
		for x, c := range row {
			glyph, shown := g.glyph(row, x)
			if !shown {
				continue
			}
			// A blank looks the same in any ink that has no background.
			background := c.ink >= Reverse
			if sequence := g.Theme.sequences[c.ink]; sequence != current && (glyph != ' ' || background || reversed) {
				if current, reversed = sequence, background; sequence == "" {
					sequence = reset
				}
				out.WriteString(sequence)
			}
			out.WriteRune(glyph)
		}
		if current != "" {
			out.WriteString(reset)
		}
		if y < g.H-1 {
			out.WriteByte('\n')
		}
	}
	g.bytes = out.Len()
	return out.String()
}

// glyph returns what to write for a cell. Half of a wide character that was
// drawn over becomes a blank, so that the rest of the row stays in place.
func (g *Grid) glyph(row []cell, x int) (glyph rune, shown bool) {
	glyph = row[x].glyph
	switch {
	case glyph == 0:
		return ' ', g.Theme.ASCII || x == 0 || runeWidth(row[x-1].glyph) != 2
	case g.Theme.ASCII:
		return toASCII(glyph), true
	case runeWidth(glyph) == 2 && (x+1 == len(row) || row[x+1].glyph != 0):
		return ' ', true
	}
	return glyph, true
}
