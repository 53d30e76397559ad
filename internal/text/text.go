// Package text handles words that come from outside: it decodes files, keeps
// foreign text from acting on a terminal, and finds what a typo meant.
package text

import (
	"strings"
	"unicode"
)

// Line makes s safe to show on one line of a terminal. White space becomes a
// plain space. Control characters, invalid bytes and the characters that
// reorder text become U+FFFD, so that it stays visible that they were there.
func Line(s string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case unicode.IsControl(r), unicode.Is(unicode.Bidi_Control, r):
			return unicode.ReplacementChar
		}
		return r
	}, s)
}

// Lines is Line for text whose line breaks are to be kept.
func Lines(s string) string {
	lines := strings.Split(s, "\n")
	for i, line := range lines {
		lines[i] = Line(line)
	}
	return strings.Join(lines, "\n")
}

// Shorten cuts s to at most limit characters, ending it with "…" if it did.
func Shorten(s string, limit int) string {
	if runes := []rune(s); len(runes) > limit {
		return string(runes[:max(limit-1, 0)]) + "…"
	}
	return s
}
