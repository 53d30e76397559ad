//go:build interop && linux

package platforms

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
)

func winePrefix() string { return filepath.Join(scratch, "wine") }

func wineEnv() []string {
	return []string{
		"WINEPREFIX=" + winePrefix(), "WINEDEBUG=-all", "DISPLAY=", "LC_ALL=C.UTF-8",
		"WINEDLLOVERRIDES=mscoree,mshtml,winemenubuilder.exe=", // no downloads, and nothing on the user's desktop
	}
}

// wine runs one of Wine's own commands.
func wine(words ...string) error {
	ctx, cancel := context.WithTimeout(context.Background(), 2*patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, words[0], words[1:]...)
	cmd.Env = slices.Concat(os.Environ(), wineEnv())
	if err := cmd.Run(); err != nil {
		return fmt.Errorf("%s: %w (.ci/packages lists what is needed)", cmd, err)
	}
	return nil
}

// bootWine makes a Windows of our own, whose windows need no display.
func bootWine() error {
	for _, words := range [][]string{
		{"wine", "reg", "add", `HKCU\Software\Wine\Drivers`, "/v", "Graphics", "/d", "null"},
		{"wineserver", "--wait"},
		{"wineserver", "--persistent=120"}, // so that it does not boot for each command
		{"wine", "wineboot"},
	} {
		if err := wine(words...); err != nil {
			return err
		}
	}
	return mingw("-shared", "-o", filepath.Join(winePrefix(), "drive_c/windows/system32/bcryptprimitives.dll"), "testdata/bcryptprimitives.c")
}

func mingw(args ...string) error {
	return setUp(nil, append([]string{"x86_64-w64-mingw32-gcc"}, args...)...)
}

// stopWine ends the programs of our own prefix, if it has any.
func stopWine() {
	if _, err := os.Stat(winePrefix()); err == nil {
		_, _ = wine("wineserver", "--kill"), wine("wineserver", "--wait")
	}
}

var windows = sync.OnceValues(func() (platform, error) {
	binary, booted := filepath.Join(scratch, "qconsole.exe"), make(chan error)
	go func() { booted <- bootWine() }()
	built := build("windows", "amd64", root+"/cmd/qconsole", binary)
	return platform{"windows", []string{"wine", binary}, wineEnv(), "lyapunov"}, errors.Join(built, <-booted)
})

// onDriveZ returns what Wine calls an absolute path.
func onDriveZ(path string) string { return "Z:" + strings.ReplaceAll(path, "/", `\`) }
