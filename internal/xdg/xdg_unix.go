//go:build unix

package xdg

import (
	"os"
	"path/filepath"
)

func usualData() string   { return underHome(".local/share") }
func usualCache() string  { return underHome(".cache") }
func usualConfig() string { return underHome(".config") }

func underHome(folder string) string {
	home, err := os.UserHomeDir()
	if err != nil {
		home = "/var/lib" // a service with no $HOME
	}
	return filepath.Join("/", home, folder, "qconsole")
}
