package frames

import (
	"bytes"
	"strconv"
	"unicode/utf8"

	"github.com/mattn/go-runewidth"
)

const (
	escape      = "\x1b["
	plainStyle  = escape + "0m"
	eraseToEnd  = escape + "K"
	skipAtLeast = 4 // cells; moving the cursor over fewer saves little
)

// row is a line of a screen. Most of one is frames, axes and empty chart,
// so sending only the cells that changed buys more frames for the same bytes.
type row struct {
	unsent []byte // the newest version; empty if the terminal is up to date

	known        bool   // whether the terminal is known to show these:
	shown, spare []cell // the spare is only memory to reuse
	sent         []byte // which the cells' styles are slices of
}

// cell is a glyph and its style.
type cell struct {
	style
	glyph rune
}

type style struct {
	sequence []byte // nil for plain
	solid    bool   // whether it shows even on a space
}

var blank = cell{glyph: ' '}

// flush appends what brings the row up to date, with the cursor at its start.
func (r *row) flush(update []byte) []byte {
	cells, understood := appendCells(r.spare[:0], r.unsent)
	if r.known && understood {
		update = appendChanges(update, r.shown, cells)
	} else {
		update = append(update, r.unsent...)
	}
	*r = row{unsent: r.sent[:0], known: understood, shown: cells, spare: r.shown, sent: r.unsent}
	return update
}

// appendCells splits text into cells. It gives up unless each glyph takes one
// column, and each style stands on its own by beginning with a reset.
func appendCells(cells []cell, text []byte) (_ []cell, understood bool) {
	var current style
	for text = bytes.TrimSuffix(text, []byte(eraseToEnd)); len(text) > 0; {
		glyph, size := utf8.DecodeRune(text)
		switch {
		case glyph == ' ' && !current.solid:
			cells = append(cells, blank)
		case isNarrow(glyph):
			cells = append(cells, cell{current, glyph})
		case bytes.HasPrefix(text, []byte(plainStyle)):
			current, size = style{}, len(plainStyle)
		case bytes.HasPrefix(text, []byte(escape+"0;")):
			rest, isStyle := bytes.CutPrefix(bytes.TrimLeft(text[len(escape):], "0123456789;"), []byte("m"))
			if !isStyle {
				return cells, false
			}
			size = len(text) - len(rest)
			current = style{text[:size], isSolid(text[len(escape) : size-1])}
		default:
			return cells, false
		}
		text = text[size:]
	}
	return cells, true
}

// widths does not depend on the server's locale.
var widths = runewidth.Condition{StrictEmojiNeutral: true}

func isNarrow(glyph rune) bool {
	return ' ' <= glyph && glyph <= '~' || '⠀' <= glyph && glyph <= '⣿' || glyph > '~' && widths.RuneWidth(glyph) == 1
}

// isSolid reports whether a style's parameters (ECMA-48, section 8.3.117) set
// anything but the weight and colour of the glyph.
func isSolid(parameters []byte) bool {
	const colourModel = -1
	arguments := 0 // of a colour, still to come
	for word := range bytes.SplitSeq(parameters, []byte(";")) {
		switch n, _ := strconv.Atoi(string(word)); {
		case arguments == colourModel && n == 2: // red, green, blue
			arguments = 3
		case arguments == colourModel: // an index
			arguments = 1
		case arguments > 0:
			arguments--
		case n == 38:
			arguments = colourModel
		case n > 2 && n/10 != 3 && n/10 != 9:
			return true
		}
	}
	return false
}

func appendChanges(update []byte, shown, next []cell) []byte {
	var current style
	cursor := 0
	for column := range max(len(shown), len(next)) {
		if a, b := cellAt(shown, column), cellAt(next, column); a.glyph == b.glyph && bytes.Equal(a.sequence, b.sequence) {
			continue
		}
		if column-cursor >= skipAtLeast {
			update = append(strconv.AppendInt(append(update, escape...), int64(column+1), 10), 'G')
			cursor = column
		}
		for ; cursor <= column; cursor++ {
			c := cellAt(next, cursor)
			if c.glyph != ' ' || c.solid || current.solid {
				update, current = appendStyle(update, current, c.style), c.style
			}
			update = utf8.AppendRune(update, c.glyph)
		}
	}
	return appendStyle(update, current, style{})
}

func appendStyle(update []byte, current, next style) []byte {
	switch {
	case bytes.Equal(current.sequence, next.sequence):
		return update
	case next.sequence == nil:
		return append(update, plainStyle...)
	}
	return append(update, next.sequence...)
}

func cellAt(cells []cell, column int) cell {
	if column < len(cells) {
		return cells[column]
	}
	return blank
}
