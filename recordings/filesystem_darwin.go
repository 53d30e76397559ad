package recordings

import "golang.org/x/sys/unix"

// fileSystemOf names the type of a folder's file system, or returns "".
func fileSystemOf(folder string) string {
	var stat unix.Statfs_t
	if unix.Statfs(folder, &stat) != nil {
		return ""
	}
	return unix.ByteSliceToString(stat.Fstypename[:])
}
