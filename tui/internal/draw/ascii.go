package draw

import (
	"math/bits"

	"github.com/NimbleMarkets/ntcharts/canvas/runes"
)

func isBraille(r rune) bool { return r&^0xff == runes.BrailleBlockOffset }

var asciiStandIns = map[rune]rune{
	'╭': '+', '╮': '+', '╰': '+', '╯': '+', '┤': '+', '┬': '+', '─': '-', '━': '=', '│': '|', '┊': ':', '┄': '-',
	'●': '@', '○': 'o', '◎': 'O', '▲': '^', '◆': '*', '▶': '>', '▸': '>', '■': '#', '‖': '=', '█': '#', '░': '.', '▀': '#', '▄': '#',
	'✓': '+', '✗': 'x', '…': '~', '·': '.', '×': 'x', '−': '-', '–': '-', '±': '~', '≥': '>', '≤': '<', '√': 'v',
	'→': '>', '←': '<', '↑': '^', '↓': 'v', '⟩': '>', 'µ': 'u', 'θ': 't', 'π': 'p', 'σ': 's', 'δ': 'd', '₀': '0',
	'├': '+', '▁': '_', '▂': '_', '▃': '=', '▅': '#', '▆': '#', '▇': '#', 'ρ': 'p', '⟨': '<', '‹': '<', '›': '>',
}

// toASCII stands in for a character that the font may lack.
func toASCII(r rune) rune {
	const top, middle, bottom = 0x09, 0x36, 0xc0 // rows of braille dots
	dots := uint8(r)
	switch {
	case r < 0x7f:
		return r
	case !isBraille(r):
		if standIn, known := asciiStandIns[r]; known {
			return standIn
		}
		return '?'
	case dots&top != 0 && dots&bottom != 0:
		return '|'
	case bits.OnesCount8(dots) == 1 && dots&top == 0:
		return '.'
	case dots&bottom != 0:
		return '_'
	case dots&middle != 0:
		return '-'
	}
	return '\''
}
