package experiment

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/qconsole/qconsole/internal/fault"
)

// document is an experiment before checking: values by their dotted keys,
// each knowing where it was set so that an error can point there.
type document struct {
	file, dir string
	entries   map[string]entry
}

type entry struct {
	value any
	place
	key string // as written, which for the plant's model starts with "plant."
}

// emptyTable is the value of a table with no keys that still means something,
// such as [control.u1].
type emptyTable struct{}

// namedTables are the sections that hold a table for each of several things.
var namedTables = []string{"system", "channel", "control", "track"}

// synonyms are other spellings of keys, which are stored under the first one.
var synonyms = map[string]string{"model.H": "model.L3", "model.state": "model.initial"}

func canonical(key string) string {
	rest, inPlant := strings.CutPrefix(key, "plant.")
	for synonym, name := range synonyms {
		if tail, found := strings.CutPrefix(rest+".", synonym+"."); found {
			rest = strings.TrimSuffix(name+"."+tail, ".")
		}
	}
	if inPlant {
		return "plant." + rest
	}
	return rest
}

func (d document) flatten(key string, value any, placeOf func(string) place) error {
	table, isTable := value.(map[string]any)
	section, name, _ := strings.Cut(key, ".")
	if isTable && len(table) == 0 && (key == "detector" || slices.Contains(namedTables, section) && name != "") {
		value, isTable = emptyTable{}, false
	}
	if !isTable {
		other, taken := d.entries[canonical(key)]
		d.entries[canonical(key)] = entry{value, placeOf(key), key}
		if taken && other.key != key {
			return d.blame(canonical(key), fmt.Errorf("this is another name for %s: keep only one of the two", other.key))
		}
		return nil
	}
	for _, name := range slices.Sorted(maps.Keys(table)) {
		if err := d.flatten(strings.TrimPrefix(key+"."+name, "."), table[name], placeOf); err != nil {
			return err
		}
	}
	return nil
}

// with returns a copy of d with overrides of the form key=value applied.
func (d document) with(overrides []string) (document, error) {
	set := document{entries: map[string]entry{}}
	for i, override := range overrides {
		key, value, err := ParseSetting(override)
		if err != nil {
			return d, fault.Inputf("--set %w, as in --set detector.efficiency=0.5", err)
		}
		_, source, _ := strings.Cut(override, "=")
		inner, _ := findKeys("v = " + source)
		one := document{entries: map[string]entry{}}
		if err := one.flatten(key, value, func(full string) place {
			return place{order: (len(d.entries)+i+1)*maxKeys + inner.byKey["v"+full[len(key):]].order}
		}); err != nil {
			return d, err
		}
		set = set.overlaid(one.entries)
	}
	const nameKey = "controller.name"
	name, renamed := set.entries[nameKey]
	if renamed && fmt.Sprint(name.value) != fmt.Sprint(d.entries[nameKey].value) {
		d.entries = maps.Clone(d.entries)
		maps.DeleteFunc(d.entries, func(key string, _ entry) bool { return strings.HasPrefix(key, "controller.") })
	}
	return d.overlaid(set.entries), nil
}

// overlaid returns a copy of d with some entries changed. Each keeps its place in
// the order. A state given whole replaces one given as a table, and the reverse.
func (d document) overlaid(changes map[string]entry) document {
	d.entries = maps.Clone(d.entries)
	for _, state := range []string{"model.initial", "plant.model.initial", "cost.target"} {
		if _, whole := changes[state]; whole {
			maps.DeleteFunc(d.entries, func(key string, _ entry) bool { return strings.HasPrefix(key, state+".") })
		} else if len(document{entries: changes}.under(state)) > 0 {
			delete(d.entries, state)
		}
	}
	for key, e := range changes {
		if old, known := d.entries[key]; known {
			e.order = old.order
		}
		d.entries[key] = e
	}
	return d
}

// maxSettingBrackets bounds how deep the value of one setting nests.
const maxSettingBrackets = 1000

// ParseSetting splits key=value as --set does: the value is read as TOML, and
// is a string if it is not TOML.
func ParseSetting(setting string) (key string, value any, err error) {
	key, source, found := strings.Cut(setting, "=")
	key, source = strings.TrimSpace(key), strings.TrimSpace(source)
	if !found || key == "" {
		return "", nil, fmt.Errorf("%q is not of the form key=value", setting)
	}
	var tree map[string]any
	nesting := strings.Count(source, "[") + strings.Count(source, "{")
	if nesting < maxSettingBrackets && toml.Unmarshal([]byte("v = "+source), &tree) == nil && len(tree) == 1 {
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

// names lists the keys and tables directly in a section, in the file's order.
func (d document) names(section string) []string {
	first := map[string]int{}
	for rest, e := range d.under(section) {
		name, _, _ := strings.Cut(rest, ".")
		if order, known := first[name]; !known || e.order < order {
			first[name] = e.order
		}
	}
	return slices.SortedFunc(maps.Keys(first), func(a, b string) int { return cmp.Or(first[a]-first[b], strings.Compare(a, b)) })
}

// tables is names without the plain keys.
func (d document) tables(section string) []string {
	return slices.DeleteFunc(d.names(section), func(name string) bool {
		e, direct := d.entries[section+"."+name]
		_, isTable := e.value.(emptyTable)
		return direct && !isTable
	})
}

// blame says where a key was set. For one that is missing, it points at its table.
func (d document) blame(key string, problem error) error {
	e, set := d.entries[key]
	if !set {
		e = d.nearest(key)
	}
	switch {
	case e.key == "":
		return fault.Inputf("%s: %s: %w", d.file, key, problem)
	case !set && e.line > 0:
		return fault.Inputf("%s:%d: %s: %w", d.file, e.line, key, problem)
	case e.line == 0:
		return fault.Inputf("--set %s: %w", e.key, problem)
	}
	return fault.Inputf("%s:%d: %s: %w", d.file, e.line, e.key, problem)
}

// nearest returns the first entry in the table key, or else in the named table
// that would hold it.
func (d document) nearest(key string) (first entry) {
	candidates := d.under(key)
	if parts := strings.Split(key, "."); len(candidates) == 0 && len(parts) == 3 {
		table := parts[0] + "." + parts[1]
		candidates = d.under(table)
		candidates[""] = d.entries[table]
	}
	for _, e := range candidates {
		if e.key != "" && (first.key == "" || e.order < first.order) {
			first = e
		}
	}
	return first
}
