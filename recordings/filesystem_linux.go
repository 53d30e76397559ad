package recordings

import (
	"fmt"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// fileSystemOf names the type of a folder's file system, or returns "". It asks
// the table of mounts, since statfs gives all FUSE file systems one number.
func fileSystemOf(folder string) string {
	var stat unix.Stat_t
	if unix.Stat(folder, &stat) != nil {
		return ""
	}
	mounts, _ := os.ReadFile("/proc/self/mountinfo")
	return mountType(string(mounts), fmt.Sprintf("%d:%d", unix.Major(stat.Dev), unix.Minor(stat.Dev)))
}

// mountType finds a device in a table of the form that proc_pid_mountinfo(5) gives.
func mountType(mounts, device string) string {
	for line := range strings.Lines(mounts) {
		mount, source, _ := strings.Cut(line, " - ")
		if fields := strings.Fields(mount); len(fields) > 2 && fields[2] == device {
			name, _, _ := strings.Cut(source, " ")
			return name
		}
	}
	return ""
}
