package host

import (
	"bufio"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/qconsole/qconsole/internal/fault"
)

// programAt returns the file that a path stands for, as the extension may be left
// out, and the program's name. That is "" for other files, such as a build's leavings.
func programAt(path string) (file, name string) {
	for _, extension := range []string{".exe", ".py"} {
		if _, err := os.Stat(path + extension); err == nil {
			return path + extension, filepath.Base(path)
		}
	}
	if extension := filepath.Ext(path); extension == "" || hasExtension(path, ".exe") || hasExtension(path, ".py") {
		return path, strings.TrimSuffix(filepath.Base(path), extension)
	}
	return path, ""
}

func hasExtension(path, extension string) bool {
	return strings.EqualFold(filepath.Ext(path), extension)
}

// checkExecutable also takes a Python script that was named for Unix.
func checkExecutable(path string, _ fs.FileInfo) error {
	if hasExtension(path, ".exe") || hasExtension(path, ".py") || strings.Contains(interpreterLine(path), "python") {
		return nil
	}
	return fault.Inputf("%s is not a program: on Windows a plugin is an .exe or a .py file", path)
}

func command(path string) *exec.Cmd {
	if hasExtension(path, ".exe") {
		return exec.Command(path)
	}
	if named := strings.Trim(interpreterLine(path), `"`); filepath.IsAbs(named) {
		return exec.Command(named, path)
	}
	// An activated environment's Python is first in the PATH. The one in
	// WindowsApps may only be an advertisement for the Store.
	python, err := exec.LookPath("python.exe")
	if err != nil || strings.EqualFold(filepath.Base(filepath.Dir(python)), "WindowsApps") {
		if launcher, err := exec.LookPath("py.exe"); err == nil {
			return exec.Command(launcher, "-3", path)
		}
	}
	return exec.Command("python.exe", path)
}

// interpreterLine returns what follows #! at the start of a file.
func interpreterLine(path string) string {
	file, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer file.Close()
	first, _ := bufio.NewReader(file).ReadSlice('\n')
	if line, found := strings.CutPrefix(strings.TrimPrefix(string(first), "\ufeff"), "#!"); found {
		return strings.TrimSpace(line)
	}
	return ""
}
