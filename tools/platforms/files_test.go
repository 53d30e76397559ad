//go:build interop && linux

package platforms

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestInteropWindowsKeepsFilesInItsUsualFolders(t *testing.T) {
	w, folder := use(t, windows), t.TempDir()
	run := []string{"run", "--controller", "off", "--headless", "--steps", "20", "--json"}
	recording := summaryOf(t, w.run(t, folder, run...)).Recording
	if !strings.Contains(recording, `\AppData\Local\qconsole\recordings\`) {
		t.Errorf("it recorded into %s", recording)
	}
	for _, file := range []string{"a.csv", "a.csv", "a.npz"} { // the second replaces the first
		w.run(t, folder, "export", recording, "--out", file)
	}
	w.env = slices.Concat(w.env, []string{"XDG_DATA_HOME=" + onDriveZ(folder)})
	if recording := summaryOf(t, w.run(t, folder, run...)).Recording; !strings.HasPrefix(recording, onDriveZ(folder)) {
		t.Errorf("despite $XDG_DATA_HOME, it recorded into %s", recording)
	}
	left, _ := filepath.Glob(folder + "/*")
	if want := []string{folder + "/a.csv", folder + "/a.npz", folder + "/qconsole"}; !slices.Equal(left, want) {
		t.Errorf("it left %q, want %q", left, want)
	}
}

// Wine derives a file's access list from its mode.
func TestInteropWindowsServesSSH(t *testing.T) {
	w, folder := use(t, windows), t.TempDir()
	key := filepath.Join(folder, "key")
	must(t, setUp(nil, "ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key))
	serve := []string{"serve", "--listen", "127.0.0.1:0", "--authorized-keys", "key.pub", "--host-key", "host", "--no-record", "--timeout", "1m"}
	must(t, os.Chmod(key+".pub", 0o666))
	w.start(t, folder, serve...).failsWith("other users may write")

	must(t, os.Chmod(key+".pub", 0o644))
	server := w.start(t, folder, serve...)
	var attach []string
	eventually(t, "it serves", func() bool {
		attach = regexp.MustCompile(`ssh -p (\d+) `).FindStringSubmatch(server.log())
		return attach != nil
	})
	ssh := platform{words: []string{
		"ssh", "-F", "none", "-i", key, "-p", attach[1], "-o", "BatchMode=yes", "-o", "IdentityAgent=none",
		"-o", "StrictHostKeyChecking=no", "-o", "UserKnownHostsFile=/dev/null", "127.0.0.1",
	}}
	if status := ssh.run(t, folder, "status"); !strings.Contains(status, "demo") {
		t.Errorf("the status is %q", status)
	}
	must(t, server.Process.Signal(os.Interrupt)) // which Wine makes a Ctrl-C
	server.succeeds()

	must(t, os.Chmod(filepath.Join(folder, "host"), 0o644))
	w.start(t, folder, serve...).failsWith("can get at the host key")
}
