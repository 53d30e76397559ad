package experiment

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

// TOML returns the experiment, overrides included, as text that Parse reads
// back. It leaves out the sections named. Equal settings give equal text.
func (e *Experiment) TOML(omit ...string) string {
	if e.Model != nil {
		return e.doc.encodeSorted(omit, nil)
	}
	return e.doc.encodeOrdered(omit)
}

// PlainTOML is TOML for a reader that knows only the two-level [quantum.Model], in
// its first spelling: units and the later functions are worked out. It fails for
// an experiment that cannot be written so.
func (e *Experiment) PlainTOML(omit ...string) (string, error) {
	if e.Model == nil {
		return "", fmt.Errorf("%s is not a two-level model in the paper's form", e.Name)
	}
	for _, key := range slices.Sorted(maps.Keys(e.plain)) {
		if section, _, _ := strings.Cut(key, "."); e.plain[key] == "" && !slices.Contains(omit, section) {
			return "", e.Blame(key, fmt.Errorf("where they depend on u, log, conj and most functions of an operator cannot be passed on"))
		}
	}
	return e.doc.encodeSorted(omit, e.plain), nil
}

// encodeSorted writes a document in which order does not matter, with some
// values replaced.
func (d document) encodeSorted(omit []string, replaced map[string]any) string {
	tree := map[string]map[string]any{}
	for key, e := range d.entries {
		section, rest, dotted := strings.Cut(key, ".")
		if !dotted || slices.Contains(omit, section) {
			continue
		}
		if tree[section] == nil {
			tree[section] = map[string]any{}
		}
		tree[section][rest] = e.value
		if value, ok := replaced[key]; ok {
			tree[section][rest] = value
		}
	}
	encoded, _ := toml.Marshal(tree) // every value came from TOML, so it encodes
	return string(encoded)
}

// encodeOrdered keeps the order of subsystems, channels, controls and observables.
func (d document) encodeOrdered(omit []string) string {
	var tables []string
	for _, section := range sections {
		if slices.Contains(omit, section) {
			continue
		}
		entries, keys := d.under(section), d.names(section)
		var named []string
		if slices.Contains(namedTables, section) {
			named = d.tables(section)
			keys = slices.DeleteFunc(keys, func(key string) bool { return slices.Contains(named, key) })
			slices.Sort(keys)
		} else if section != "observe" {
			keys = slices.Sorted(maps.Keys(entries))
		}
		if _, empty := d.entries[section]; empty || len(keys) > 0 {
			tables = append(tables, encodeTable(section, keys, entries))
		}
		for _, name := range named {
			inner := d.under(section + "." + name)
			tables = append(tables, encodeTable(section+"."+name, slices.Sorted(maps.Keys(inner)), inner))
		}
	}
	return strings.Join(tables, "\n")
}

func encodeTable(name string, keys []string, entries map[string]entry) string {
	var text strings.Builder
	fmt.Fprintf(&text, "[%s]\n", encodeKey(name))
	for _, key := range keys {
		var line strings.Builder
		_ = toml.NewEncoder(&line).SetTablesInline(true).Encode(map[string]any{"v": entries[key].value})
		if name == "model" && key == "L3" {
			key = "H"
		}
		text.WriteString(encodeKey(key) + line.String()[1:])
	}
	return text.String()
}

var bareKey = regexp.MustCompile(`^[A-Za-z0-9_-]+$`)

func encodeKey(dotted string) string {
	parts := strings.Split(dotted, ".")
	for i, part := range parts {
		if !bareKey.MatchString(part) {
			quoted, _ := toml.Marshal(map[string]int{part: 0})
			parts[i] = strings.TrimSuffix(string(quoted), " = 0\n")
		}
	}
	return strings.Join(parts, ".")
}
