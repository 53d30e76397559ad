// Package host finds controller plugins, starts them in processes of their
// own, and keeps whatever they do from harming the run.
package host

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/internal/xdg"
)

// Host starts controllers. The zero value knows only the installed ones.
type Host struct {
	// Bundled names the controllers that this executable serves itself when it
	// is run with the arguments BundledCommand and a name.
	Bundled []string
	// Fallbacks are served as Bundled ones are, but give way to an installed plugin
	// of the same name, which a user may have had before they were added.
	Fallbacks []string
	// NoLane keeps steps on the gRPC stream even where shared memory would do.
	NoLane bool
}

// BundledCommand is the first argument with which a bundled controller is started.
const BundledCommand = "serve-bundled-controller"

// prefix starts the file name of every installed plugin.
const prefix = "qconsole-"

// FileName returns what a plugin's executable must be called in order to be found.
// On Windows, .exe or .py follows.
func FileName(name string) string { return prefix + name }

// Plugin is a controller's executable.
type Plugin struct {
	Name    string `json:"name"`
	Path    string `json:"path"`
	Bundled bool   `json:"bundled"`
	// HiddenBy is the path of an earlier plugin of the same name, if there is one.
	HiddenBy string `json:"hidden_by,omitempty"`
}

// Folders returns where installed plugins are looked for, in order: those of
// $QCONSOLE_PLUGIN_PATH, then the user's plugins folder. Empty and relative
// entries are ignored, so that the current directory is never searched by
// accident.
func Folders() []string {
	folders := slices.DeleteFunc(filepath.SplitList(os.Getenv("QCONSOLE_PLUGIN_PATH")), func(dir string) bool { return !filepath.IsAbs(dir) })
	return append(folders, xdg.Plugins())
}

// List looks for plugins afresh, and returns the bundled ones first.
func (h Host) List() []Plugin {
	var found []Plugin
	add := func(p Plugin) {
		if i := slices.IndexFunc(found, func(q Plugin) bool { return q.Name == p.Name }); i >= 0 {
			if found[i].Path == p.Path {
				return // a folder listed twice
			}
			p.HiddenBy = found[i].Path
		}
		found = append(found, p)
	}
	self, _ := os.Executable() // if it is unknown, starting one reports that
	for _, name := range h.Bundled {
		add(Plugin{Name: name, Path: self, Bundled: true})
	}
	for _, folder := range Folders() {
		entries, _ := os.ReadDir(folder) // a folder need not exist
		for _, entry := range entries {
			p := at(filepath.Join(folder, entry.Name()))
			if _, err := os.Lstat(p.Path); err == nil && p.Name != "" && strings.HasPrefix(filepath.Base(p.Path), prefix) {
				add(p)
			}
		}
	}
	var fallbacks []Plugin
	for _, name := range h.Fallbacks {
		if !slices.ContainsFunc(found, func(p Plugin) bool { return p.Name == name }) {
			fallbacks = append(fallbacks, Plugin{Name: name, Path: self, Bundled: true})
		}
	}
	return slices.Insert(found, len(h.Bundled), fallbacks...)
}

// IsPath reports whether a controller is given by its path, not its name.
func IsPath(nameOrPath string) bool { return strings.Contains(filepath.ToSlash(nameOrPath), "/") }

// at returns the plugin at a path. The path of a folder stands for the plugin
// in it that bears its name, as `qconsole plugin new` lays one out.
func at(path string) Plugin {
	if info, _ := os.Stat(path); info != nil && info.IsDir() {
		path = filepath.Join(path, FileName(strings.TrimPrefix(filepath.Base(path), prefix)))
	}
	path, stem := programAt(path)
	return Plugin{Name: strings.TrimPrefix(stem, prefix), Path: path}
}

// Find resolves a name, or the path of a plugin or of its folder.
func (h Host) Find(nameOrPath string) (Plugin, error) {
	if IsPath(nameOrPath) {
		path, err := filepath.Abs(nameOrPath)
		return at(path), err
	}
	var names []string
	for _, p := range h.List() {
		if p.Name == nameOrPath {
			return p, nil
		}
		names = append(names, p.Name)
	}
	fix := text.Suggest(nameOrPath, append(names, "off"))
	if _, err := os.Stat(nameOrPath); err == nil {
		fix = fmt.Sprintf("to run the one in this folder, write ./%s", nameOrPath)
	}
	return Plugin{}, fault.Inputf("no controller is named %q: %s", nameOrPath, fix)
}

// runnable explains the common reasons that a file cannot be started.
func (p Plugin) runnable() error {
	info, err := os.Stat(p.Path)
	switch {
	case errors.Is(err, os.ErrNotExist):
		return fault.Inputf("%s does not exist: build the plugin, or correct the path", p.Path)
	case err != nil:
		return fault.Input(err)
	case !info.Mode().IsRegular():
		return fault.Inputf("%s is not a program: give the path of the plugin's executable", p.Path)
	}
	return checkExecutable(p.Path, info)
}
