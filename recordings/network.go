package recordings

import (
	"fmt"
	"slices"
	"strings"
)

// networkFileSystems are named as Linux and macOS name them. Windows says only "remote".
var networkFileSystems = []string{
	"9p", "afpfs", "afs", "beegfs", "ceph", "cifs", "davfs", "glusterfs", "gpfs", "gvfsd-fuse",
	"lustre", "nfs", "nfs4", "rclone", "remote", "s3fs", "smb3", "smbfs", "sshfs", "webdav",
}

// networkWarning returns a warning if a recording's file system is a network's.
// SQLite's write-ahead mode needs shared memory, which two computers cannot have.
func networkWarning(path, fileSystem string) string {
	if !slices.Contains(networkFileSystems, strings.TrimPrefix(fileSystem, "fuse.")) {
		return ""
	}
	return fmt.Sprintf("%s is on a network file system (%s), where an outage loses steps, and opening it from another computer "+
		"during the run can damage it: record to a local disk, and copy the file afterwards", path, fileSystem)
}
