//go:build !unix

package remote

import "io/fs"

// Without Unix permissions, a file's mode does not say who may use it.

func checkWriters(string, fs.FileInfo) error { return nil }
func worldAccessible(fs.FileInfo) bool       { return false }
