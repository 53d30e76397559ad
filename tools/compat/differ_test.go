//go:build interop

package compat

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// tolerance lets a sum be taken in another order, and nothing more.
const tolerance = 1e-12

// prose lists the fields and columns that are written for people. They may be
// reworded, but not emptied.
var prose = []string{"advice", "event", "note", "text"}

// differ lists what an output has lost since the release. Additions are allowed.
type differ struct {
	values bool // compare the values too, and not only names and types
}

func (d differ) json(before, after string) []string {
	var was, now any
	if err := json.Unmarshal([]byte(before), &was); err != nil {
		return []string{"the release's output is not JSON: " + err.Error()}
	}
	if err := json.Unmarshal([]byte(after), &now); err != nil {
		return []string{"the output is not JSON: " + err.Error()}
	}
	return d.field("", was, now)
}

func (d differ) field(path string, before, after any) (differences []string) {
	changed := []string{fmt.Sprintf("%s was %v, and is now %v", path, before, after)}
	if reflect.TypeOf(before) != reflect.TypeOf(after) {
		return changed
	}
	switch before := before.(type) {
	case map[string]any:
		for _, key := range slices.Sorted(maps.Keys(before)) {
			if value, ok := after.(map[string]any)[key]; ok {
				differences = append(differences, d.field(path+"."+key, before[key], value)...)
			} else {
				differences = append(differences, path+"."+key+" is gone")
			}
		}
	case []any:
		after := after.([]any)
		if len(after) < len(before) || d.values && len(after) > len(before) {
			return changed
		}
		// A list may gain items anywhere, so one of the same format will do.
		for i, item := range before {
			itemPath := fmt.Sprintf("%s[%d]", path, i)
			matches := func(other any) bool { return d.field(itemPath, item, other) == nil }
			if d.values || !slices.ContainsFunc(after, matches) {
				differences = append(differences, d.field(itemPath, item, after[i])...)
			}
		}
	default:
		name := path[strings.LastIndex(path, ".")+1:]
		if d.values && !sameValue(name, fmt.Sprint(before), fmt.Sprint(after)) {
			return changed
		}
	}
	return differences
}

// csv also holds the columns to their places, since scripts pick them by number.
func (d differ) csv(before, after string) (differences []string) {
	was, err := csv.NewReader(strings.NewReader(before)).ReadAll()
	if err != nil || len(was) < 2 {
		return []string{fmt.Sprintf("the release's output is not a table (%v)", err)}
	}
	now, err := csv.NewReader(strings.NewReader(after)).ReadAll()
	if err != nil || len(now) < 2 {
		return []string{fmt.Sprintf("the output is not a table (%v)", err)}
	}
	if d.values && len(now) != len(was) {
		return []string{fmt.Sprintf("there were %d rows, and are now %d", len(was), len(now))}
	}
	for column, name := range was[0] {
		if column >= len(now[0]) || now[0][column] != name {
			differences = append(differences, fmt.Sprintf("column %s is gone from place %d", name, column+1))
			continue
		}
		for row := 1; d.values && row < len(was); row++ {
			if a, b := was[row][column], now[row][column]; !sameValue(name, a, b) {
				differences = append(differences, fmt.Sprintf("in row %d, %s was %q, and is now %q", row, name, a, b))
				break
			}
		}
	}
	return differences
}

func sameValue(name, before, after string) bool {
	if slices.Contains(prose, name) {
		return before == "" || after != ""
	}
	a, errA := strconv.ParseFloat(before, 64)
	b, errB := strconv.ParseFloat(after, 64)
	return before == after || errA == nil && errB == nil && math.Abs(a-b) <= tolerance*max(1, math.Abs(a))
}

func TestInteropDifferAllowsOnlyAdditions(t *testing.T) {
	values, format := differ{values: true}, differ{}
	for _, c := range []struct {
		differences   func(before, after string) []string
		before, after string
		allowed       bool
	}{
		{values.json, `{"a":1}`, `{"a":1,"b":2}`, true},
		{values.json, `{"a":[1,2]}`, `{"a":[1,2.000000001]}`, false},
		{values.json, `{"a":[1]}`, `{"a":[1,2]}`, false},
		{values.json, `{"note":"this"}`, `{"note":"that"}`, true},
		{values.json, `{"note":"this"}`, `{"note":""}`, false},
		{format.json, `{"a":[{"b":1}]}`, `{"a":[{"c":1},{"b":2}]}`, true},
		{format.json, `{"a":[{"b":1}]}`, `{"a":[{"c":1}]}`, false},
		{format.json, `{"a":1}`, `{"a":"1"}`, false},
		{format.json, `{"a":[]}`, `{"a":null}`, false},
		{values.csv, "a,b\n1,2\n", "a,b,c\n1.0,2,3\n", true},
		{values.csv, "a,b\n1,2\n", "a,b\n1,\n", false},
		{values.csv, "a\n1\n2\n", "a\n1\n", false},
		{format.csv, "a,b\n1,2\n", "b,a\n2,1\n", false},
	} {
		if found := c.differences(c.before, c.after); (found == nil) != c.allowed {
			t.Errorf("from %q to %q: found %q", c.before, c.after, found)
		}
	}
}
