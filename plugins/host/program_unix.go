//go:build unix

package host

import (
	"io/fs"
	"os/exec"
	"path/filepath"

	"github.com/qconsole/qconsole/internal/fault"
)

// programAt returns the file that a path stands for, and the program's name.
func programAt(path string) (file, name string) { return path, filepath.Base(path) }

func checkExecutable(path string, info fs.FileInfo) error {
	if info.Mode()&0o111 == 0 {
		return fault.Inputf("%s is not executable: run chmod +x on it", path)
	}
	return nil
}

func command(path string) *exec.Cmd { return exec.Command(path) }
