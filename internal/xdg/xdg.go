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
func Cache() string { return folder("XDG_CACHE_HOME", usualCache) }

// Config is the folder for settings and keys.
func Config() string { return folder("XDG_CONFIG_HOME", usualConfig) }

func data() string { return folder("XDG_DATA_HOME", usualData) }

// folder ignores a relative setting, as the XDG specification asks, so the
// result never depends on the current directory.
func folder(variable string, usual func() string) string {
	if base := os.Getenv(variable); filepath.IsAbs(base) {
		return filepath.Join(base, "qconsole")
	}
	return usual()
}
