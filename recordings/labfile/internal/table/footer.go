package table

import (
	"errors"
	"io"
	"regexp"
	"slices"

	"github.com/qconsole/qconsole/internal/text"
)

var (
	summaryName = regexp.MustCompile(`(?i)^\W*(mean|average|avg|median|(sub|grand )?totals?|sum|min(imum)?|max(imum)?|count|std\.? ?(dev\.?)?|` +
		`standard deviation|rms|end)\b`)
	countOfThings = regexp.MustCompile(`^\d+ \pL{4}`)
)

// isProse reports whether a row starts with words where a sample has none.
func (t *textRows) isProse(cells []string) bool {
	i := slices.IndexFunc(cells, func(cell string) bool { return cell != "" })
	if i < 0 {
		return false
	}
	switch cell, usual := cells[i], at(t.typical.cells, i); {
	case isDigit(cell[len(cell)-1]) && (isDigit(cell[0]) || cell[0] == '-'):
		return false // as nearly always
	case isDigit(cell[0]):
		return countOfThings.MatchString(cell) && !countOfThings.MatchString(usual)
	case t.typical.holds(i) == word, slices.Contains(t.options.Words, usual):
		_, isDated := parseClock(usual)
		_, staysDated := parseClock(cell)
		return isDated && !staysDated || summaryName.MatchString(cell) && !summaryName.MatchString(usual)
	case isErrorValue(cell), t.isValue(cell):
		return false
	}
	// Settings may stand beside a sample.
	for i, kind := range []byte(t.typical.shape) {
		if kind == number && !t.isValue(at(cells, i)) {
			return true
		}
	}
	return false
}

func (t *textRows) isValue(cell string) bool {
	return kindOf(withoutUnit(cell), t.options.Words) == number
}

// startsFooter reports whether a row is prose, and so are the few that end the file after
// it, which are t.head[next:] and beyond. If so it drops them. A bad row among the
// samples is no footer, and is left to become an error.
func (t *textRows) startsFooter(l line, cells []string, next int) (bool, error) {
	if l.comment || !t.isProse(cells) {
		return false, nil
	}
	for i := next; i < next+sampleLines; i++ {
		for i == len(t.head) {
			ahead, err := t.lines.next()
			if errors.Is(err, io.EOF) {
				t.head, t.footer = t.head[:next], new(l)
				return true, nil
			} else if err != nil {
				return false, err
			}
			t.head = append(t.head, cut([]line{ahead}, t.separator, t.options.Words)...)
		}
		if r := t.head[i]; !r.comment && !t.isProse(r.cells) && slices.ContainsFunc(r.cells, t.isValue) {
			break
		}
	}
	return false, nil
}

// dropFooterOfHead keeps a short file's footer from passing for its first values.
func (t *textRows) dropFooterOfHead() error {
	for i, end := max(len(t.head)-sampleLines, 1), len(t.head); i < end; i++ {
		if isFooter, err := t.startsFooter(t.head[i].line, t.head[i].cells, i+1); err != nil {
			return err
		} else if isFooter {
			t.head = t.head[:i]
			break
		}
	}
	return nil
}

// ending passes on the error that ends the table, after a note of any footer.
func (t *textRows) ending(err error) error {
	if t.footer != nil && errors.Is(err, io.EOF) {
		t.options.note("the footer, from line %d on, was left out: %q", t.footer.number, text.Shorten(t.footer.text, 40))
		t.footer = nil
	}
	return err
}
