package experiment

import (
	"os"
	"strings"
	"testing"
)

func TestTheManualsFileLoadsAndItHasEveryKey(t *testing.T) {
	page, err := os.ReadFile("../../docs/experiments.md")
	if err != nil {
		t.Fatal(err)
	}
	_, source, _ := strings.Cut(string(page), "```toml\n")
	source, _, _ = strings.Cut(source, "```")
	if e, err := Parse("manual", source); err != nil || len(e.Warnings) > 0 {
		t.Errorf("its file gives %v", err)
	}
	named := map[string]bool{}
	for i, quoted := range strings.Split(strings.ReplaceAll(string(page), "```", ""), "`") {
		for _, name := range word.FindAllString(quoted, -1) {
			named[name] = named[name] || i%2 == 1
		}
	}
	for _, sections := range []map[string][]string{sectionKeys, tableKeys} {
		for section, keys := range sections {
			for _, key := range keys {
				if !named[key] {
					t.Errorf("it lacks %s of [%s]", key, section)
				}
			}
		}
	}
}
