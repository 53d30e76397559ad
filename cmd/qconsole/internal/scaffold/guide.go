package scaffold

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"

	"github.com/qconsole/qconsole/internal/shell"
)

// Guide gives the commands that build, test, run and install the controller,
// ready to paste into a shell.
func (s Scaffold) Guide(pluginsFolder string) string {
	var setUp string
	switch {
	case s.Lang == "go":
		setUp = fmt.Sprintf("  go build -C %s\n", shell.Quote(shortPath(s.Folder)))
	case runtime.GOOS == "windows":
		setUp = "  python -m pip install grpcio protobuf numpy\n"
	case s.python == "":
		setUp = "  python3 -m pip install grpcio protobuf numpy    # or: apt install python3-grpcio python3-protobuf python3-numpy\n"
	}
	install := fmt.Sprintf("mkdir -p %[1]s && ln -s %s %[1]s", shell.Quote(pluginsFolder), shell.Quote(s.Executable))
	if runtime.GOOS == "windows" { // where a link takes an administrator
		install = "add " + s.Folder + " to the environment variable QCONSOLE_PLUGIN_PATH"
	}
	return fmt.Sprintf(`Wrote the controller %s. Its law is in %s. Next:

%s  qconsole plugin check %[4]s
  qconsole run --controller %[4]s

To have it in the console's picker:

  %s
`, s.Name, shortPath(s.Source), setUp, shell.Quote(shortPath(s.Folder)), install)
}

// shortPath shortens a path under the current folder, but keeps a slash in it:
// without one, a controller's path would be taken for a name.
func shortPath(path string) string {
	here, _ := os.Getwd() // if it is unknown, Rel fails
	if relative, err := filepath.Rel(here, path); err == nil && filepath.IsLocal(relative) {
		return "./" + relative
	}
	return path
}
