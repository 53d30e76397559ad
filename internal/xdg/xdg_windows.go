package xdg

import (
	"os"
	"path/filepath"

	"golang.org/x/sys/windows"
)

// Recordings are too large to roam with a profile, so they go in the local folder.
func usualData() string   { return under("LocalAppData", windows.FOLDERID_LocalAppData) }
func usualCache() string  { return filepath.Join(usualData(), "cache") }
func usualConfig() string { return under("AppData", windows.FOLDERID_RoamingAppData) }

func under(variable string, known *windows.KNOWNFOLDERID) string {
	base := os.Getenv(variable)
	if !filepath.IsAbs(base) {
		base, _ = windows.KnownFolderPath(known, windows.KF_FLAG_DONT_VERIFY)
	}
	if !filepath.IsAbs(base) {
		base = os.TempDir() // an account with no profile
	}
	return filepath.Join(base, "qconsole")
}
