//go:build interop

package compat

import (
	_ "embed"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

//go:embed releases.txt
var releaseList string

func releases() []string { return strings.Fields(releaseList) }

// guards are the checks that run programs. The Go API has its own tests.
var guards = []struct {
	name  string
	check func(*comparison)
	// symptoms are what it must report about a release with the sabotage below.
	symptoms []string
}{
	{"flags", checkFlags, []string{
		`export --from is gone`, `ensemble --paths .*1000.*now .*500`, `the command preset is gone`,
	}},
	{"columns and fields", checkOutputFormats, []string{`column loglik is gone`, `left_out is gone`}},
	{"Python SDK", checkPythonSDK, []string{`Vector is gone`, `Setup.clamp is gone`, `stateless now requires extra`}},
	{"controllers", checkControllers, []string{`qconsole-proportional.* fails`, `qconsole-snake.* fails`}},
	{"recordings", checkRecordings, []string{
		`verify finished.qrec.* fails`, `verify killed.qrec.* fails`, `export analog.qrec.* fails`,
	}},
	{"seeded runs", checkSeededRuns, []string{
		`run demo .*final.z was`, `ensemble demo .*final.z.mean was`, `ensemble emission .*clicks.mean was`,
	}},
	{"parameter names", checkParameterNames, []string{`run names.toml.* fails.*ms`}},
}

// sabotage breaks each promise once. It applies to the first release, whose
// source never changes.
var sabotage = []edit{
	{"cmd/qconsole/export.go", `&request.From, "from"`, `&request.From, "start"`},
	{"cmd/qconsole/ensemble.go", `"paths", 1000`, `"paths", 500`},
	{"cmd/qconsole/preset.go", `"preset [NAME]"`, `"template [NAME]"`},
	{"internal/offline/filter.go", `"loglik"`, `"likelihood"`},
	{"internal/offline/fit.go", `json:"left_out"`, `json:"omitted"`},
	{"plugins/sdk/python/qconsole/__init__.py", `"Vector", `, ``},
	{"plugins/sdk/python/qconsole/_law.py", `def clamp(`, `def limit(`},
	{"plugins/sdk/python/qconsole/_law.py", `def stateless(law: Law)`, `def stateless(law: Law, extra: int)`},
	{"plugins/internal/wire/wire.go", `ProtocolVersion: 1`, `ProtocolVersion: 2`},
	{"recordings/format.go", `0x51524543`, `0x51524544`},
	{"internal/stream/stream.go", `seed + golden`, `seed + 1 + golden`},
	{"engine/experiment/keys.go", `case expr.Reserved(name):`, `case expr.Reserved(name), name == "ms":`},
}

func TestInteropReleasesStillWork(t *testing.T) {
	today := buildConsole(t, workingTree, filepath.Join(t.TempDir(), "qconsole"))
	for _, commit := range releases() {
		release := buildRelease(t, commit)
		for _, guard := range guards {
			t.Run(commit+"/"+guard.name, func(t *testing.T) {
				t.Parallel()
				c := newComparison(t, release, today)
				guard.check(c)
				for _, broken := range c.breaks {
					t.Error(broken)
				}
			})
		}
	}
}

func TestInteropGuardsNoticeSabotage(t *testing.T) {
	release, sabotaged := buildRelease(t, releases()[0]), buildRelease(t, releases()[0], sabotage...)
	for _, guard := range guards {
		t.Run(guard.name, func(t *testing.T) {
			t.Parallel()
			c := newComparison(t, release, sabotaged)
			guard.check(c)
			for _, symptom := range guard.symptoms {
				if !slices.ContainsFunc(c.breaks, regexp.MustCompile(symptom).MatchString) {
					t.Errorf("nothing matches %q in:\n%s", symptom, strings.Join(c.breaks, "\n"))
				}
			}
		})
	}
}
