package scaffold

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

// Guide gives the commands that build, test, run and install the controller,
// ready to paste into a shell.
func (s Scaffold) Guide(pluginsFolder string) string {
	var setUp string
	switch {
	case s.Lang == "go":
		setUp = fmt.Sprintf("  go build -C %s\n", quote(shortPath(s.Folder)))
	case s.python == "":
		setUp = "  python3 -m pip install grpcio protobuf numpy    # or: apt install python3-grpcio python3-protobuf python3-numpy\n"
	}
	return fmt.Sprintf(`Wrote the controller %s. Its law is in %s. Next:

%s  qconsole plugin check %[4]s
  qconsole run --controller %[4]s

To have it in the console's picker:

  mkdir -p %[5]s && ln -s %s %[5]s
`, s.Name, shortPath(s.Source), setUp, quote(shortPath(s.Folder)), quote(pluginsFolder), quote(s.Executable))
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

var plainWord = regexp.MustCompile(`^[\w./-]+$`)

func quote(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
