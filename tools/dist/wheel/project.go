package main

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

// project is the [project] table of pyproject.toml, as far as we use it.
type project struct {
	Name, Version, Description string

	Python       string `toml:"requires-python"`
	Dependencies []string
	Extras       map[string][]string `toml:"optional-dependencies"`
}

// readProject refuses a key that would not reach the wheel.
func readProject(path string) (project, error) {
	file, err := os.Open(path)
	if err != nil {
		return project{}, err
	}
	defer file.Close()
	var tables struct {
		Project     project
		BuildSystem map[string]any `toml:"build-system"`
		Tool        map[string]any
	}
	if err := toml.NewDecoder(file).DisallowUnknownFields().Decode(&tables); err != nil {
		return project{}, fmt.Errorf("%s: %w: a new key needs a place in tools/dist/wheel", path, err)
	}
	return tables.Project, nil
}

// metadata returns the wheel's METADATA file.
func (p project) metadata() []byte {
	text := fmt.Appendf(nil, "Metadata-Version: 2.4\nName: %s\nVersion: %s\nSummary: %s\nRequires-Python: %s\nLicense-File: LICENSE\n",
		p.Name, p.Version, p.Description, p.Python)
	for _, requirement := range p.Dependencies {
		text = fmt.Appendf(text, "Requires-Dist: %s\n", requirement)
	}
	for _, extra := range slices.Sorted(maps.Keys(p.Extras)) {
		text = fmt.Appendf(text, "Provides-Extra: %s\n", extra)
		for _, requirement := range p.Extras[extra] {
			marker := fmt.Sprintf("extra == %q", extra)
			requirement, condition, conditional := strings.Cut(requirement, ";")
			if conditional {
				marker = fmt.Sprintf("(%s) and %s", strings.TrimSpace(condition), marker)
			}
			text = fmt.Appendf(text, "Requires-Dist: %s; %s\n", requirement, marker)
		}
	}
	return text
}
