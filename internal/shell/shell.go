// Package shell words the commands that messages ask the user to paste.
package shell

import (
	"regexp"
	"runtime"
	"strings"
)

var (
	plainWord        = regexp.MustCompile(`^[\w@%+=:,./-]+$`)
	plainWindowsWord = regexp.MustCompile(`^[\w+=:./\\-]+$`)
)

// Quote returns words as this system's shell needs them, with spaces between.
func Quote(words ...string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = quote(word)
	}
	return strings.Join(quoted, " ")
}

func quote(word string) string {
	switch windows := runtime.GOOS == "windows"; {
	case windows && !plainWindowsWord.MatchString(word):
		return `"` + strings.ReplaceAll(word, `"`, `\"`) + `"`
	case !windows && !plainWord.MatchString(word):
		return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
	}
	return word
}
