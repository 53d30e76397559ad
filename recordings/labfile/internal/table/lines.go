package table

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
)

// line is one row of text. It spans several lines of the file if a quoted cell does.
type line struct {
	number  int
	text    string
	comment bool // text is what follows the comment's mark
}

// following returns the number of the line after l.
func (l line) following() int { return l.number + 1 + strings.Count(l.text, "\n") }

// lineReader reads the lines that are not blank.
type lineReader struct {
	scanner   *bufio.Scanner
	count     int
	keepBlank bool // and give each blank line as an empty cell
}

func newLineReader(r io.Reader) *lineReader {
	scanner := bufio.NewScanner(r)
	scanner.Buffer(make([]byte, 64<<10), maxLineBytes)
	return &lineReader{scanner: scanner}
}

func (r *lineReader) physical() (string, error) {
	if r.scanner.Scan() {
		r.count++
		return r.scanner.Text(), nil
	}
	switch err := r.scanner.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return "", fmt.Errorf("line %d is over the limit of %d MiB: write one sample a line, or save the data as NPY",
			r.count+1, maxLineBytes>>20)
	case err != nil:
		return "", err
	}
	return "", io.EOF
}

func (r *lineReader) next() (line, error) {
	for {
		text, err := r.physical()
		if err != nil {
			return line{}, err
		}
		switch trimmed := trim(text); {
		case r.keepBlank && strings.Trim(trimmed, separators+" ") == "":
			return line{number: r.count, text: missingCell}, nil
		case trimmed == "":
		case isComment(trimmed):
			return line{r.count, strings.TrimLeft(trimmed, "#%/ \t"), true}, nil
		case endsInQuotes(text, false):
			return r.finishQuoted(text)
		default:
			return line{number: r.count, text: text}, nil
		}
	}
}

func isComment(text string) bool {
	return text[0] == '#' && !isErrorValue(text) || text[0] == '%' || strings.HasPrefix(text, "//")
}

// isErrorValue reports whether text starts with what a spreadsheet writes in
// place of a sample that it could not work out.
func isErrorValue(text string) bool {
	return slices.ContainsFunc([]string{"#N/A", "#NV", "#DIV/0", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!",
		"#SPILL!", "#CALC!", "#ERROR!", "#WERT!", "#ZAHL!", "#BEZUG!", "#VALEUR!", "#NOMBRE!", "Err:5"},
		func(value string) bool { return strings.HasPrefix(text, value) })
}

func (r *lineReader) finishQuoted(start string) (line, error) {
	number, joined := r.count, []byte(start)
	for len(joined) < maxLineBytes {
		text, err := r.physical()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return line{}, err
		}
		if joined = append(append(joined, '\n'), text...); !endsInQuotes(text, true) {
			return line{number: number, text: string(joined)}, nil
		}
	}
	return line{}, fmt.Errorf("line %d opens a quote that never closes: "+
		"close it or, if it is above the table, pass over it with --skip %d", number, number)
}

// endsInQuotes reports whether text ends inside a quoted cell, whatever the
// separator. A quote in the middle of a cell, as in 5" disc, opens nothing.
func endsInQuotes(text string, quoted bool) bool {
	if !strings.Contains(text, `"`) {
		return quoted
	}
	mayOpen := true
	for _, c := range []byte(text) {
		switch {
		case c == '"' && (quoted || mayOpen):
			quoted, mayOpen = !quoted, true // a doubled quote closes and opens again
		case c != ' ':
			mayOpen = strings.IndexByte(separators, c) >= 0
		}
	}
	return quoted
}

// trim removes white space, the invisible characters that pasting and joining
// files leave behind, and the end-of-file mark of DOS.
func trim(s string) string {
	if s != "" && s[0] > ' ' && s[0] < 0x7f && s[len(s)-1] > ' ' && s[len(s)-1] < 0x7f {
		return s
	}
	return strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' || r == '\x1a' })
}
