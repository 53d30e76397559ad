//go:build interop

package compat

import (
	"cmp"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
)

// checkControllers runs controllers that were made with the release's SDKs.
func checkControllers(c *comparison) {
	inGo := filepath.Join(c.release.source, "bin", "qconsole-proportional")
	goBuild(c.t, c.release.source, "./examples/proportional", inGo)
	c.runRelease("plugin new snake --lang python")

	// The paths go through links, since a command line is split at spaces.
	for _, path := range []string{inGo, filepath.Join(c.release.dir, "snake", "qconsole-snake")} {
		link := "./" + filepath.Base(path)
		must(c.t, os.Symlink(path, filepath.Join(c.release.dir, link)))
		must(c.t, os.Symlink(path, filepath.Join(c.today.dir, link)))
		c.sameValues("run demo --no-record --controller " + link + " --set controller.gain=3" + seededRun)
		c.sameValues("ensemble demo --json --controller " + link + seededEnsemble)
	}

	// A Go controller parses the experiment itself, and refuses any key that it does not know.
	const goController = " --controller ./qconsole-proportional"
	c.writeFile("names.toml", namesExperiment)
	c.sameValues("run names.toml --no-record --set control.delay=3" + goController + seededRun)
	c.runBoth("plugin check ./qconsole-proportional --timeout 1m")

	c.today.env = append(c.today.env, "QCONSOLE_NO_LANE=1")
	c.sameValues("run demo --no-record" + goController + seededRun)
}

// pythonName is what python_api.py says about one exported name.
type pythonName struct {
	Accepts  []string // the ways to pass each argument, and the defaults
	Requires []string // the arguments with no default
}

func pythonAPI(c *comparison, source string) (api map[string]pythonName) {
	python := cmp.Or(os.Getenv("PYTHON"), "/usr/bin/python3")
	out := runTool(c.t, ".", python, "-B", "python_api.py", filepath.Join(source, "plugins/sdk/python"))
	must(c.t, json.Unmarshal([]byte(out), &api))
	return api
}

func checkPythonSDK(c *comparison) {
	today := pythonAPI(c, c.today.source)
	for name, was := range pythonAPI(c, c.release.source) {
		now, ok := today[name]
		if !ok {
			c.broke("%s is gone", name)
			continue
		}
		for _, argument := range was.Accepts {
			if !slices.Contains(now.Accepts, argument) {
				c.broke("%s no longer takes %s", name, argument)
			}
		}
		for _, argument := range now.Requires {
			if !slices.Contains(was.Requires, argument) {
				c.broke("%s now requires %s", name, argument)
			}
		}
	}
}
