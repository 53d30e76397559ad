package experiment

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/text"
)

// Limits on a file, far above real use.
const (
	maxKeys     = 10_000
	maxKeyParts = 16     // the dots in one key
	maxBrackets = 20_000 // which bounds how deep they nest
)

func parseDocument(file, source string) (document, error) {
	source = strings.TrimPrefix(source, "\ufeff")
	if strings.Count(source, "[")+strings.Count(source, "{") > maxBrackets {
		return document{}, fault.Inputf("%s is not an experiment file: it has over %d brackets", file, maxBrackets)
	}
	places, err := findKeys(source)
	if err != nil {
		source = forgive(source)
		places, _ = findKeys(source) // decoding explains any error better
	}
	if len(places.byKey) > maxKeys || places.tooDeep {
		return document{}, fault.Inputf("%s is past the limits of an experiment file, which are %d keys of up to %d dotted parts each",
			file, maxKeys, maxKeyParts)
	}
	var tree map[string]any
	if err := toml.Unmarshal([]byte(source), &tree); err != nil {
		return document{}, syntaxError(file, source, err)
	}
	doc := document{file: file, entries: map[string]entry{}}
	return doc, doc.flatten("", tree, places.of)
}

// place is where a key stands in a file.
type place struct {
	line  int // 0 for an override
	order int // among all keys
}

// keyPlaces holds the place of every key and table in a file.
type keyPlaces struct {
	byKey   map[string]place
	tooDeep bool

	source       string
	offset, line int // how far the lines have been counted
}

// findKeys stops at an error, or past the limits.
func findKeys(source string) (*keyPlaces, error) {
	places, table := &keyPlaces{byKey: map[string]place{}, source: source, line: 1}, ""
	var parser unstable.Parser
	for parser.Reset([]byte(source)); len(places.byKey) <= maxKeys && !places.tooDeep && parser.NextExpression(); {
		if expression := parser.Expression(); expression.Kind == unstable.KeyValue {
			places.add(table, expression)
		} else {
			table = places.add("", expression) + "."
		}
	}
	return places, parser.Error()
}

// add notes a table or a key, with any inline table in it, and returns its full name.
func (p *keyPlaces) add(table string, node *unstable.Node) string {
	var parts []string
	for it := node.Key(); it.Next(); {
		offset := max(int(it.Node().Raw.Offset), p.offset)
		p.line, p.offset = p.line+strings.Count(p.source[p.offset:offset], "\n"), offset
		parts = append(parts, string(it.Node().Data))
	}
	key := table + strings.Join(parts, ".")
	p.byKey[key] = place{p.line, len(p.byKey)}
	p.tooDeep = p.tooDeep || strings.Count(key, ".") >= maxKeyParts
	if node.Kind == unstable.KeyValue && node.Value().Kind == unstable.InlineTable && !p.tooDeep {
		for it := node.Value().Children(); it.Next(); {
			if it.Node().Kind == unstable.KeyValue {
				p.add(key+".", it.Node())
			}
		}
	}
	return key
}

func (p *keyPlaces) of(key string) place {
	found := p.byKey[key]
	return place{max(found.line, 1), found.order}
}

var (
	unquotedKey = regexp.MustCompile(`(?m)^[ \t]*\[?[\pL\d_. \t]+[=\]]`)
	foreignName = regexp.MustCompile(`[\pL\d_]*[^\x00-\x7f][\pL\d_]*`)
	tuple       = regexp.MustCompile(`(?m)^([^=#\n]+=[ \t]*)\(([^()\n]*,[^()\n]*)\)([ \t\r]*(?:#.*)?)$`)
	infinity    = regexp.MustCompile(`(?m)^([^=#\n]+=[ \t]*)(?i:inf|infinity|∞)([ \t\r]*(?:#.*)?)$`)
)

// forgive rewrites what people type that is plain to read but is not TOML: a key
// in Greek letters, a list in parentheses, and Inf. Lines keep their numbers.
func forgive(source string) string {
	source = unquotedKey.ReplaceAllStringFunc(source, func(key string) string {
		return foreignName.ReplaceAllStringFunc(key, strconv.Quote)
	})
	return infinity.ReplaceAllString(tuple.ReplaceAllString(source, "$1[$2]$3"), "${1}inf$2")
}

func syntaxError(file, source string, err error) error {
	problem := strings.TrimPrefix(err.Error(), "toml: ")
	var located *toml.DecodeError
	if !errors.As(err, &located) {
		return fault.Inputf("%s: %s", file, problem)
	}
	number, _ := located.Position()
	lines := strings.Split(source, "\n")
	line := strings.TrimSpace(lines[min(max(number, 1), len(lines))-1])
	return fault.Inputf("%s:%d: cannot read `%s`: %s; %s", file, number, text.Shorten(line, 60), problem, syntaxFix(line, problem))
}

func syntaxFix(line, problem string) string {
	key, value, assigns := strings.Cut(line, "=")
	value, _, _ = strings.Cut(value, "#")
	key, value = strings.TrimSpace(key), strings.TrimSpace(value)
	switch {
	case strings.Contains(problem, "already"):
		return "keep only one of the two"
	case strings.ContainsAny(line, "“”‘’"):
		return `use straight quotes, "like these"`
	case strings.ContainsAny(line, "\u00a0\u200b\ufeff"):
		return "the line holds an invisible character: type it again"
	case !assigns || value == "":
		return "each line is [section] or key = value"
	case strings.HasPrefix(value, "["):
		return `a list looks like [0.6, 0, 0.8], with each expression in quotes: ["sqrt(0.1)*sm"]`
	case strings.ContainsAny(value, `"'`):
		return `close each quote, and put a path with backslashes in 'single quotes'`
	case strings.Contains(value, ",") && !strings.ContainsAny(value, "|("):
		return "write decimals with a point, as in 0.5"
	}
	return fmt.Sprintf("put words and expressions in quotes: %s = %q", key, value)
}
