package text

import (
	"fmt"
	"strings"
)

// Suggest says how to correct a word that is not among the known ones: "did you
// mean …?" if one is close, and the whole list otherwise.
func Suggest(word string, known []string) string {
	if match, ok := Nearest(word, known); ok {
		return fmt.Sprintf("did you mean %q?", match)
	}
	if len(known) == 0 {
		return "there are none to choose from"
	}
	return "choose from " + strings.Join(known, ", ")
}

// Nearest returns the known word that word is most likely a typo of.
func Nearest(word string, known []string) (match string, ok bool) {
	typed := []rune(strings.ToLower(Shorten(word, 64)))
	best := (len(typed)+1)/3 + 1 // allow about one typo in three letters
	for _, candidate := range known {
		lower := strings.ToLower(candidate)
		d := distance(typed, []rune(lower))
		if len(typed) >= 3 && strings.HasPrefix(lower, string(typed)) {
			d = min(d, 1)
		}
		if d < best {
			match, best, ok = candidate, d, true
		}
	}
	return match, ok
}

// distance counts the insertions, deletions, substitutions and swaps of
// neighbours that turn a into b.
func distance(a, b []rune) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			switch {
			case i == 0 || j == 0:
				d[i][j] = i + j
			case a[i-1] == b[j-1]:
				d[i][j] = d[i-1][j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				d[i][j] = 1 + min(d[i-2][j-2], d[i-1][j], d[i][j-1])
			default:
				d[i][j] = 1 + min(d[i-1][j-1], d[i-1][j], d[i][j-1])
			}
		}
	}
	return d[len(a)][len(b)]
}
