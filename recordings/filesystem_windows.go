package recordings

import (
	"path/filepath"

	"golang.org/x/sys/windows"
)

// fileSystemOf returns "remote" for a folder on a share or a mapped drive, and else "".
func fileSystemOf(folder string) string {
	root, err := windows.UTF16PtrFromString(filepath.VolumeName(resolve(folder)) + `\`)
	if err == nil && windows.GetDriveType(root) == windows.DRIVE_REMOTE {
		return "remote"
	}
	return ""
}
