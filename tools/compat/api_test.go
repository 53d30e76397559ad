//go:build interop

package compat

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const apidiff = "golang.org/x/exp/cmd/apidiff@v0.0.0-20261211212107-2c960c75c82f"

// writeAPI saves the API of the module in a folder.
func writeAPI(t *testing.T, source, file string) string {
	module := strings.TrimSpace(runTool(t, source, "go", "list", "-m"))
	runTool(t, source, "go", "run", apidiff, "-m", "-w", file, module)
	return file
}

// releaseAPI is writeAPI for a folder that never changes, which keeps the file.
func releaseAPI(t *testing.T, source string) string {
	file := filepath.Join(source, filepath.Base(apidiff)+".api")
	if !exists(file) {
		must(t, os.Rename(writeAPI(t, source, file+".draft"), file))
	}
	return file
}

var (
	// A change reads "./pkg.Name: what happened", or "package PATH: removed".
	changeLine  = regexp.MustCompile(`(?m)^- (.*?): (.*)$`)
	typeChange  = regexp.MustCompile(`^changed from (.*) to (.*)$`)
	internal    = regexp.MustCompile(`/internal[/.]|/internal$`)
	hiddenType  = regexp.MustCompile(`[\w./-]*/internal/[\w/]+\.\w+`)
	aliasTarget = regexp.MustCompile(`(?m)^(?:type |\t)[A-Z]\w* += (\w+\.[A-Z]\w*)$`)
)

// apiBreaks lists the changes that could stop a user's program from compiling.
func apiBreaks(t *testing.T, release, todaysAPI string) (breaks []string) {
	report := runTool(t, ".", "go", "run", apidiff, "-m", "-incompatible", "-allow-internal", releaseAPI(t, release), todaysAPI)
	commands := strings.Fields(runTool(t, release, "go", "list", "-f", `{{if eq .Name "main"}}{{.ImportPath}}{{end}}`, "./..."))
	aliased := aliasedTypes(t, release)
	for _, match := range changeLine.FindAllStringSubmatch(report, -1) {
		subject, change := match[1], match[2]
		switch {
		case slices.Contains(commands, strings.TrimPrefix(subject, "package ")): // nobody can import a command
		case internal.MatchString(subject) && !isPartOf(subject, aliased):
		case replacesOnlyInternalTypes(change):
		default:
			breaks = append(breaks, subject+": "+change)
		}
	}
	return breaks
}

// replacesOnlyInternalTypes reports whether a type or a signature is the same
// but for internal types, which no user could name.
func replacesOnlyInternalTypes(change string) bool {
	types := typeChange.FindStringSubmatch(change)
	if types == nil || !hiddenType.MatchString(types[1]) {
		return false
	}
	kept := hiddenType.Split(types[1], -1)
	for i := range kept {
		kept[i] = regexp.QuoteMeta(kept[i])
	}
	return regexp.MustCompile("^" + strings.Join(kept, `[\w./-]+`) + "$").MatchString(types[2])
}

// aliasedTypes lists the types that public packages export under another name,
// such as "lane.Path". These are API even if their own package is internal.
func aliasedTypes(t *testing.T, source string) (types []string) {
	const listFiles = `{{range .GoFiles}}{{$.ImportPath}} {{$.Dir}}/{{.}}{{"\n"}}{{end}}`
	for line := range strings.Lines(runTool(t, source, "go", "list", "-f", listFiles, "./...")) {
		pkg, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		if file == "" || internal.MatchString(pkg) {
			continue
		}
		text, err := os.ReadFile(file)
		must(t, err)
		for _, match := range aliasTarget.FindAllStringSubmatch(string(text), -1) {
			types = append(types, match[1])
		}
	}
	return types
}

// isPartOf reports whether a subject is one of the types, or a field or method of one.
func isPartOf(subject string, types []string) bool {
	subject = strings.NewReplacer("(*", "", ")", "").Replace(subject) + "."
	return slices.ContainsFunc(types, func(name string) bool { return strings.Contains(subject, "/"+name+".") })
}

func TestInteropGoAPIStillCompiles(t *testing.T) {
	today := writeAPI(t, workingTree, filepath.Join(t.TempDir(), "today.api"))
	for _, commit := range releases() {
		for _, broken := range apiBreaks(t, checkOut(t, commit), today) {
			t.Errorf("since %s: %s", commit, broken)
		}
	}
}

func TestInteropGoAPIGuardNoticesBreaks(t *testing.T) {
	module := func(files map[string]string) string {
		dir := t.TempDir()
		files["go.mod"] = "module example.com/m\n\ngo 1.26\n"
		for name, text := range files {
			writeFile(t, filepath.Join(dir, name), text)
		}
		return dir
	}
	before := module(map[string]string{
		"tool/main.go":    "package main\nfunc main() {}",
		"gone/gone.go":    "package gone",
		"internal/x/x.go": "package x\ntype Feed struct{}\ntype Row struct{ A, B int }\nfunc Helper() {}",
		"api/api.go": `package api
import "example.com/m/internal/x"
type Path = x.Row
func Published(*x.Feed, int) {}
func Widened(*x.Feed, int) {}
func Removed() {}`,
	})
	after := module(map[string]string{
		"feed/feed.go":    "package feed\ntype Feed struct{}",
		"internal/x/x.go": "package x\ntype Row struct{ A int }",
		"api/api.go": `package api
import ("example.com/m/feed"; "example.com/m/internal/x")
type Path = x.Row
func Published(*feed.Feed, int) {}
func Widened(*feed.Feed, int64) {}
func Added() {}`,
	})
	var got []string
	for _, broken := range apiBreaks(t, before, writeAPI(t, after, filepath.Join(after, "api.out"))) {
		subject, _, _ := strings.Cut(broken, ":")
		got = append(got, subject)
	}
	slices.Sort(got)
	want := []string{"./api.Removed", "./api.Widened", "./internal/x.Row.B", "package example.com/m/gone"}
	if !slices.Equal(got, want) {
		t.Errorf("found %q, want %q", got, want)
	}
}
