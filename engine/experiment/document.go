package experiment

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/text"
)

// document is an experiment before checking: values by their dotted keys,
// each knowing where it was set so that an error can point there.
type document struct {
	file, dir string
	entries   map[string]entry
}

type entry struct {
	value any
	line  int    // 0 for an override
	key   string // as written, which for the plant's model starts with "plant."
}

// maxNesting bounds the brackets and dots in a document, far above real use.
const maxNesting = 10_000

func parseDocument(file, source string) (document, error) {
	source = strings.TrimPrefix(source, "\ufeff")
	if strings.Count(source, "[")+strings.Count(source, "{")+strings.Count(source, ".") > maxNesting {
		return document{}, fault.Inputf("%s is not an experiment file: it has over %d brackets and dots", file, maxNesting)
	}
	var tree map[string]any
	if err := toml.Unmarshal([]byte(source), &tree); err != nil {
		return document{}, syntaxError(file, source, err)
	}
	doc := document{file: file, entries: map[string]entry{}}
	lines := keyLines(source)
	doc.flatten("", tree, func(key string) int { return lineOf(lines, key) })
	return doc, nil
}

func (d document) flatten(key string, value any, line func(string) int) {
	table, isTable := value.(map[string]any)
	if !isTable {
		d.entries[key] = entry{value, line(key), key}
		return
	}
	for name, inner := range table {
		d.flatten(strings.TrimPrefix(key+"."+name, "."), inner, line)
	}
}

// keyLines finds the line of every key in valid TOML.
func keyLines(source string) map[string]int {
	lines, table := map[string]int{}, ""
	var parser unstable.Parser
	for parser.Reset([]byte(source)); parser.NextExpression(); {
		expression := parser.Expression()
		var parts []string
		line := 0
		for it := expression.Key(); it.Next(); {
			parts, line = append(parts, string(it.Node().Data)), parser.Shape(it.Node().Raw).Start.Line
		}
		key := strings.Join(parts, ".")
		if expression.Kind == unstable.KeyValue {
			key = table + key
		} else {
			table = key + "."
		}
		lines[key] = line
	}
	return lines
}

// lineOf falls back on the enclosing key, for the keys of an inline table.
func lineOf(lines map[string]int, key string) int {
	for lines[key] == 0 && strings.Contains(key, ".") {
		key = key[:strings.LastIndex(key, ".")]
	}
	return max(lines[key], 1)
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
		return "a list looks like [0.6, 0, 0.8]"
	case strings.ContainsAny(value, `"'`):
		return `close each quote, and put a path with backslashes in 'single quotes'`
	case strings.Contains(value, ","):
		return "write decimals with a point, as in 0.5"
	}
	return fmt.Sprintf("put words and expressions in quotes: %s = %q", key, value)
}

// with returns a copy of d with overrides of the form key=value applied.
func (d document) with(overrides []string) (document, error) {
	set := document{entries: map[string]entry{}}
	for _, override := range overrides {
		key, value, err := ParseSetting(override)
		if err != nil {
			return d, fault.Inputf("--set %w, as in --set detector.efficiency=0.5", err)
		}
		set.flatten(key, value, func(string) int { return 0 })
	}
	const nameKey = "controller.name"
	name, renamed := set.entries[nameKey]
	renamed = renamed && fmt.Sprint(name.value) != fmt.Sprint(d.entries[nameKey].value)

	d.entries = maps.Clone(d.entries)
	maps.DeleteFunc(d.entries, func(key string, _ entry) bool { return renamed && strings.HasPrefix(key, "controller.") })
	maps.Copy(d.entries, set.entries)
	return d, nil
}

// ParseSetting splits key=value as --set does: the value is read as TOML, and
// is a string if it is not TOML.
func ParseSetting(setting string) (key string, value any, err error) {
	key, source, found := strings.Cut(setting, "=")
	key, source = strings.TrimSpace(key), strings.TrimSpace(source)
	if !found || key == "" {
		return "", nil, fmt.Errorf("%q is not of the form key=value", setting)
	}
	var tree map[string]any
	if len(source) < maxNesting && toml.Unmarshal([]byte("v = "+source), &tree) == nil && len(tree) == 1 {
		return key, tree["v"], nil
	}
	return key, source, nil
}

// under returns the entries of one section, by the rest of their keys.
func (d document) under(section string) map[string]entry {
	found := map[string]entry{}
	for key, e := range d.entries {
		if rest, ok := strings.CutPrefix(key, section+"."); ok {
			found[rest] = e
		}
	}
	return found
}

func (d document) blame(key string, problem error) error {
	e, set := d.entries[key]
	switch {
	case !set:
		return fault.Inputf("%s: %s: %w", d.file, key, problem)
	case e.line == 0:
		return fault.Inputf("--set %s: %w", e.key, problem)
	}
	return fault.Inputf("%s:%d: %s: %w", d.file, e.line, e.key, problem)
}

func (d document) encode(omit []string) string {
	tree := map[string]map[string]any{}
	for key, e := range d.entries {
		section, rest, _ := strings.Cut(key, ".")
		if slices.Contains(omit, section) {
			continue
		}
		if tree[section] == nil {
			tree[section] = map[string]any{}
		}
		tree[section][rest] = e.value
	}
	encoded, _ := toml.Marshal(tree) // every value came from TOML, so it encodes
	return string(encoded)
}
