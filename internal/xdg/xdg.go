// Package xdg says where qconsole keeps its files. It creates none of them.
package xdg

import (
	"os"
	"path/filepath"
)

// Recordings is the folder that runs are recorded into by default.
func Recordings() string { return filepath.Join(data(), "recordings") }

// Plugins is the folder of installed controllers.
func Plugins() string { return filepath.Join(data(), "plugins") }

// Cache is the folder for what can be computed again.
func Cache() string { return folder("XDG_CACHE_HOME", ".cache") }

// Config is the folder for settings and keys.
func Config() string { return folder("XDG_CONFIG_HOME", ".config") }

func data() string { return folder("XDG_DATA_HOME", ".local/share") }

// folder ignores a relative setting, as the XDG specification asks, so the
// result never depends on the current directory.
func folder(variable, underHome string) string {
	base := os.Getenv(variable)
	if !filepath.IsAbs(base) {
		base = filepath.Join("/", home(), underHome)
	}
	return filepath.Join(base, "qconsole")
}

func home() string {
	if dir, err := os.UserHomeDir(); err == nil {
		return dir
	}
	return "/var/lib" // a service with no $HOME
}
