package recordings

import (
	"strings"
	"testing"
)

func TestOnlyANetworkFileSystemIsWarnedOf(t *testing.T) {
	const mounts = `22 1 8:2 / / rw,relatime shared:1 - ext4 /dev/sda2 rw
40 22 0:51 / /mnt/lab\040data rw shared:7 master:2 - nfs4 server:/data rw,vers=4.2
41 22 0:52 / /mnt/far rw - fuse.sshfs me@far: rw
42 22 8:17 / /mnt/stick rw - fuseblk /dev/sdb1 rw
`
	for device, want := range map[string]string{"8:2": "", "0:51": "(nfs4)", "0:52": "(fuse.sshfs)", "8:17": "", "0:5": ""} {
		got := networkWarning("run.qrec", mountType(mounts, device))
		if !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("device %s: got %q, want %q", device, got, want)
		}
	}
	if got := fileSystemOf("/proc/self"); got != "proc" {
		t.Errorf("/proc is of the type %q", got)
	}
}
