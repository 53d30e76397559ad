package table

import (
	"errors"
	"math"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/width"
)

// split appends a line's cells to dst, trimmed and out of their quotes. It
// stops one past the limit on columns.
func split(dst []string, text string, separator byte) []string {
	padding, ends := " ", string(separator)
	if separator == ' ' {
		text, padding, ends = trim(text), " \t", " \t"
	}
	for len(dst) <= maxColumns {
		var quoted string
		if text = strings.TrimLeft(text, padding); strings.HasPrefix(text, `"`) {
			quoted, text = unquote(text[1:])
		}
		end := strings.IndexAny(text, ends)
		if end < 0 {
			return append(dst, trim(quoted+text))
		}
		dst, text = append(dst, trim(quoted+text[:end])), text[end+1:]
	}
	return dst
}

// unquote cuts text at the quote that closes it.
func unquote(text string) (inside, rest string) {
	for i := 0; i < len(text); i++ {
		if strings.HasPrefix(text[i:], `""`) {
			i++
		} else if text[i] == '"' {
			return strings.ReplaceAll(text[:i], `""`, `"`), text[i+1:]
		}
	}
	return text, ""
}

// wordValues are the words that stand for a value.
var wordValues = map[string]float64{
	"nan": math.NaN(), "-nan": math.NaN(), "na": math.NaN(), "n/a": math.NaN(), "#n/a": math.NaN(), "null": math.NaN(),
	"inf": math.Inf(1), "+inf": math.Inf(1), "-inf": math.Inf(-1), "∞": math.Inf(1), "-∞": math.Inf(-1),
	"true": 1, "false": 0,
}

var (
	// Typeset minus signs, Fortran's exponent, and the marks that can only group digits.
	respell = strings.NewReplacer("−", "-", "–", "-", "D", "e", "d", "e", "'", "_", "’", "_", "\u00a0", "_", "\u202f", "_", "\u2009", "_")
	grouped = map[byte]*regexp.Regexp{
		'.': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([,_]\d{3})+(\.\d+)?$`),
		',': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([._]\d{3})+(,\d+)?$`),
	}
)

// parseNumber reads a cell with the given decimal mark. The result may be NaN
// or infinite.
func parseNumber(cell string, decimal byte) (float64, bool) {
	if v, ok := parsePlain(cell, decimal); ok {
		return v, true
	}
	if len(cell) > maxHeadingBytes {
		return 0, false
	}
	if v, ok := wordValues[strings.ToLower(cell)]; ok {
		return v, true
	}
	if cell = respell.Replace(width.Fold.String(cell)); grouped[decimal].MatchString(cell) {
		cell = strings.Map(func(r rune) rune {
			if r != rune(decimal) && strings.ContainsRune(".,_", r) {
				return -1
			}
			return r
		}, cell)
	}
	return parsePlain(cell, decimal)
}

// parsePlain reads digits with a sign, a decimal mark and an exponent, and
// none of the other forms that Go allows.
func parsePlain(cell string, decimal byte) (float64, bool) {
	for _, c := range []byte(cell) {
		if !isDigit(c) && c != decimal && c != '-' && c != '+' && c != 'e' && c != 'E' {
			return 0, false
		}
	}
	if decimal == ',' {
		if strings.HasPrefix(cell, ",") || strings.HasSuffix(cell, ",") {
			return 0, false // that comma is a separator
		}
		cell = strings.Replace(cell, ",", ".", 1)
	}
	v, err := strconv.ParseFloat(cell, 64)
	return v, err == nil || errors.Is(err, strconv.ErrRange)
}

// isNumber reports whether a cell is a number under either decimal mark.
func isNumber(cell string) bool {
	_, ok := parseNumber(cell, '.')
	if !ok && strings.ContainsAny(cell, ",.") {
		_, ok = parseNumber(cell, ',')
	}
	return ok
}

func isDigit(c byte) bool { return c >= '0' && c <= '9' }
