// Package scaffold writes a working controller for an author to start from.
package scaffold

import (
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"github.com/qconsole/qconsole"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/plugins/host"
)

// The starters are real programs, so that they are compiled and linted with the
// rest. The new controller's name replaces the placeholder in them.
var (
	//go:embed starter/main.go
	goStarter string
	//go:embed starter/starter.py
	pythonStarter string
)

const (
	placeholder = "starter"
	module      = "github.com/qconsole/qconsole"
	pythonSDK   = "plugins/sdk/python/"
	sdkFolder   = "qconsole" // in the scaffold
)

// Languages lists what Write accepts.
var Languages = []string{"go", "python"}

// Scaffold is a controller that has been written.
type Scaffold struct {
	Name       string `json:"name"`
	Lang       string `json:"lang"`
	Folder     string `json:"folder"`
	Source     string `json:"source"`     // the file to edit
	Executable string `json:"executable"` // for Go, once it is built

	python string // an interpreter that has gRPC, if one was found
}

// files maps slash-separated paths to contents.
type files map[string]string

var validName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_-]*$`)

// Write makes a controller in a new or empty folder, and names it after that
// folder. It refuses the names that are taken.
func Write(folder, lang string, taken []string) (Scaffold, error) {
	folder, err := filepath.Abs(folder)
	if err != nil {
		return Scaffold{}, err
	}
	name := strings.TrimPrefix(filepath.Base(folder), host.FileName(""))
	if err := checkDestination(folder, name, taken); err != nil {
		return Scaffold{}, fault.Input(err)
	}
	s := Scaffold{Name: name, Lang: lang, Folder: folder, Executable: filepath.Join(folder, executableName(name, lang))}
	var content files
	switch lang {
	case "go":
		s.Source = filepath.Join(folder, "main.go")
		content, err = goFiles(name)
	case "python":
		s.Source = s.Executable
		s.python = findPython()
		content, err = pythonFiles(name, cmp.Or(s.python, anyPython))
	default:
		err = fault.Inputf("there is no SDK for the language %q: %s", lang, text.Suggest(lang, Languages))
	}
	if err != nil {
		return Scaffold{}, err
	}
	return s, content.write(folder)
}

// executableName adds the extension by which Windows knows a program.
func executableName(name, lang string) string {
	switch {
	case runtime.GOOS != "windows":
		return host.FileName(name)
	case lang == "python":
		return host.FileName(name) + ".py"
	}
	return host.FileName(name) + ".exe"
}

func checkDestination(folder, name string, taken []string) error {
	if !validName.MatchString(name) {
		return fmt.Errorf("%q cannot name a controller: use letters, digits, - and _, and start with a letter or a digit", name)
	}
	if slices.Contains(taken, name) {
		return fmt.Errorf("the name %q belongs to qconsole itself: choose another, such as my-%s", name, name)
	}
	if entries, err := os.ReadDir(folder); len(entries) > 0 || err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s is not a new or empty folder, and nothing is overwritten: choose another name", folder)
	}
	return nil
}

func goFiles(name string) (files, error) {
	content, err := sdkFiles(func(path string) (string, bool) {
		forTests := strings.HasSuffix(path, "_test.go") || strings.Contains(path, "/testdata/")
		return sdkFolder + "/" + path, !forTests && !strings.HasPrefix(path, pythonSDK)
	})
	if err != nil {
		return nil, err
	}
	// Taking over qconsole's requirements pins the versions that it was tested
	// with. The module's name is what `go build` calls the executable.
	content["go.mod"] = strings.Replace(content[sdkFolder+"/go.mod"], module, host.FileName(name), 1) +
		fmt.Sprintf("\nrequire %[1]s v0.0.0\n\n// A copy of the SDK.\nreplace %[1]s => ./%s\n", module, sdkFolder)
	content["go.sum"] = content[sdkFolder+"/go.sum"]
	content["main.go"] = strings.ReplaceAll(goStarter, placeholder, name)
	content[".gitignore"] = "/" + executableName(name, "go") + "\n"
	return content, nil
}

const anyPython = "/usr/bin/env python3"

// findPython returns an interpreter that has gRPC, or "" if there is none. The
// system's may have it from a package while another comes first in $PATH.
func findPython() string {
	for _, libraries := range []string{"grpc, google.protobuf, numpy", "grpc, google.protobuf"} { // a qubit's law needs no NumPy
		for _, interpreter := range []string{anyPython, "/usr/bin/python3"} {
			words := append(strings.Fields(interpreter), "-c", "import "+libraries)
			probe := exec.Command(words[0], words[1:]...)
			probe.Dir = "/" // no file in the current folder may stand in for a library
			if probe.Run() == nil {
				return interpreter
			}
		}
	}
	return ""
}

func pythonFiles(name, interpreter string) (files, error) {
	content, err := sdkFiles(func(path string) (string, bool) {
		if path == "LICENSE" {
			return sdkFolder + "/" + path, true
		}
		return strings.CutPrefix(path, pythonSDK)
	})
	if err != nil {
		return nil, err
	}
	content[executableName(name, "python")] = strings.NewReplacer(placeholder, name, anyPython, interpreter).Replace(pythonStarter)
	content["requirements.txt"] = "grpcio>=1.51\nprotobuf>=4.21\nnumpy>=1.21\n"
	content[".gitignore"] = "__pycache__/\n"
	return content, nil
}

// sdkFiles returns the SDK's sources. For each file, place says whether to include
// it, and at what path.
func sdkFiles(place func(path string) (placed string, wanted bool)) (files, error) {
	content := files{}
	return content, fs.WalkDir(qconsole.SDKSources, ".", func(path string, entry fs.DirEntry, err error) error {
		placed, wanted := place(path)
		if err != nil || entry.IsDir() || !wanted {
			return err
		}
		source, err := qconsole.SDKSources.ReadFile(path)
		content[placed] = string(source)
		return err
	})
}

func (content files) write(folder string) error {
	for name, source := range content {
		path, mode := filepath.Join(folder, name), fs.FileMode(0o666)
		if strings.HasPrefix(source, "#!") {
			mode = 0o777
		}
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			return fault.Inputf("%w: choose a folder that is yours", err)
		}
		if err := os.WriteFile(path, []byte(source), mode); err != nil {
			return err
		}
	}
	return nil
}
