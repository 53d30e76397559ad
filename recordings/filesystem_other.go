//go:build !linux && !darwin && !windows

package recordings

// fileSystemOf does not know the type of a folder's file system here.
func fileSystemOf(string) string { return "" }
