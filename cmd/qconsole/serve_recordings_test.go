package main

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/internal/testkit/sshtest"
	"github.com/qconsole/qconsole/recordings"
)

// liveRecording waits until the server lists its run, and returns the name.
func liveRecording(t *testing.T, client *sshtest.Client) string {
	name := client.Status().Recording
	eventually(t, "the run is listed", func() bool { return strings.HasPrefix(client.Exits(0, "recordings"), name+" ") })
	return name
}

func TestServeExportsTheLiveRunAndNothingOutsideTheFolder(t *testing.T) {
	u, watcher := newUser(t), sshtest.NewKey(t, "wall")
	server := sshtest.Serve(t, u.command("serve", "controlled", "--rate", "2000", "--authorized-keys", u.write("keys", "watch "+watcher.Line())))
	client := sshtest.LogIn(t, server.Address, watcher)
	name := liveRecording(t, client)
	var rows []map[string]string
	eventually(t, "fifty steps are on the disk", func() bool {
		rows = result{t, client.Exits(0, "export "+name+" --to 50"), ""}.rows()
		return len(rows) == 51
	})
	folder := filepath.Join(u.dir, "data/qconsole/recordings")
	recording, err := recordings.Open(filepath.Join(folder, name))
	if err != nil {
		t.Fatal(err)
	}
	defer recording.Close()
	for step, err := range recording.Steps(1, 50) {
		if dy, _ := strconv.ParseFloat(rows[step.N]["dy"], 64); err != nil || dy != step.DY {
			t.Fatalf("step %d: exported dy %v, recorded %v (%v)", step.N, dy, step.DY, err)
		}
	}

	outside := filepath.Join(filepath.Dir(folder), "outside.qrec")
	if os.Link(filepath.Join(folder, name), outside) != nil || os.Symlink(outside, filepath.Join(folder, "link.qrec")) != nil {
		t.Fatal("cannot make the links")
	}
	for _, name := range []string{"nothing", "../outside.qrec", "../recordings/" + name, outside, "link.qrec", "..", "../../../keys"} {
		if stdout := client.Exits(2, "export "+name); stdout != "" {
			t.Errorf("export %s printed %q", name, stdout)
		}
	}
	if listed := client.Exits(0, "recordings --json"); !strings.Contains(listed, `"name":"`+name+`"`) || strings.Contains(listed, "link") {
		t.Errorf("listed %s", listed)
	}
}

func TestServeReplaysWithoutDisturbingTheLiveRun(t *testing.T) {
	client, display := newUser(t).serve("controlled").logIn(), sshtest.NewDisplay(120, 40)
	name := liveRecording(t, client)
	screen := client.Attach(120, 40, display)
	for _, step := range [][2]string{{"", "LIVE"}, {"b", name}, {"\r", "REPLAY"}, {" \x1b", "LIVE"}} {
		screen.Type(step[0])
		eventually(t, "the screen shows "+step[1], func() bool { return strings.Contains(display.Text(), step[1]) })
	}
	if client.Status().Paused {
		t.Error("pausing the replay paused the run")
	}
}
