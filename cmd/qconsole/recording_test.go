package main

import (
	"database/sql"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

// recordRun runs a preset into run.qrec.
func (u *user) recordRun(preset string, steps int, args ...string) {
	u.t.Helper()
	u.run(append([]string{"run", preset, "--headless", "--seed", "1", "--timeout", "1m", "--steps", strconv.Itoa(steps), "--record", "run.qrec"}, args...)...)
}

// formats has an experiment for each format of recording.
var formats = map[string]string{"format 1": "dispersive", "format 2": vectors.Path("systems/fluorescence/experiment.toml")}

func inBothFormats(t *testing.T, test func(t *testing.T, experiment string)) {
	for name, experiment := range formats {
		t.Run(name, func(t *testing.T) { test(t, experiment) })
	}
}

type recordingVerdict struct {
	OK, Finished   bool
	Steps, Checked int64
	Gaps           []struct{ First, Last int64 }
}

func TestRecordingIsTheDefaultAndIsFoundByName(t *testing.T) {
	u := newUser(t)
	var ran struct{ Recording string }
	run := u.run("run", "dispersive", "--headless", "--steps", "50", "--json")
	run.decode(&ran)
	run.says("recorded in " + ran.Recording)
	u.run("run", "dispersive", "--headless", "--steps", "50", "--no-record")
	u.exits(2, "run", "demo", "--headless", "--steps", "50", "--set", "controller.gian=1")

	var listed struct {
		Recordings []struct {
			Name  string
			Steps int
		}
	}
	u.run("list", "--json").decode(&listed)
	if l := listed.Recordings; len(l) != 1 || l[0].Steps != 50 || filepath.Join(u.dir, "data/qconsole/recordings", l[0].Name) != ran.Recording {
		t.Fatalf("listed %+v after recording %s", l, ran.Recording)
	}
	name := listed.Recordings[0].Name
	if rows := u.run("export", strings.TrimSuffix(name, ".qrec")).rows(); len(rows) != 51 || !strings.Contains(u.run("list").stdout, name) {
		t.Errorf("%d rows exported by name", len(rows))
	}
	u.exits(2, "run", "dispersive", "--headless", "--steps", "5", "--record", ran.Recording).says("--force")
	u.exits(2, "run", "dispersive", "--headless", "--steps", "5", "--record", "no/such.qrec").says("folder that exists")
	u.exits(2, "export", ran.Recording, "--from", "51").says("50 steps")
}

func TestRecordingExportsWhatFilterComputes(t *testing.T) {
	u := newUser(t)
	u.recordRun("demo", 9000, "--set", "detector.kind=analog")
	exported := u.run("export", "run.qrec")
	u.write("run.csv", exported.stdout)
	rows, filtered := exported.rows(), u.run("filter", "demo", "run.csv", "--set", "detector.kind=analog").rows()
	if len(rows) != 9001 || len(filtered) != 9001 {
		t.Fatalf("%d rows exported and %d filtered", len(rows), len(filtered))
	}
	for i, row := range filtered {
		for column, want := range row {
			if rows[i][column] != want {
				t.Fatalf("row %d: export has %s = %s, and filter %s", i, column, rows[i][column], want)
			}
		}
	}
}

func TestAnySystemsShotsAreRecordedAndVerified(t *testing.T) {
	u, bell := newUser(t), vectors.Path("feedback/bell.toml")
	u.recordRun(bell, 600, "--shot-steps", "200", "--set", "control.delay=1")
	if out := u.run("verify", "run.qrec", "--controller", "lyapunov").stdout; !strings.Contains(out, "agrees at 600 steps") {
		t.Errorf("printed %q", out)
	}
	u.exits(1, "verify", "run.qrec", "--controller", "lyapunov", "--set", "controller.gain=2").says("u1 = 2, and 5 was recorded")
}

func TestRecordingTestsAControllerBuild(t *testing.T) {
	u := newUser(t)
	u.recordRun("demo", 600, "--set", "control.delay=2", "--set", "controller.gain=3")
	if out := u.run("verify", "run.qrec", "--controller", "lyapunov").stdout; !strings.Contains(out, "lyapunov, the recorded build, agrees") {
		t.Errorf("printed %q", out)
	}
	u.exits(1, "verify", "run.qrec", "--controller", "lyapunov", "--set", "controller.gain=2").says("first differs at step 1:", "u = 2, and 3 was recorded")
	u.exits(2, "verify", "run.qrec", "--set", "params.g=2").says("replay --set")
}

func TestRecordingDamageFailsButTheRestIsExported(t *testing.T) {
	inBothFormats(t, func(t *testing.T, experiment string) {
		u := newUser(t)
		u.recordRun(experiment, 9000)
		db, _ := sql.Open("sqlite", filepath.Join(u.dir, "run.qrec"))
		if _, err := db.Exec("UPDATE chunks SET crc = 0 WHERE id = 1"); errors.Join(err, db.Close()) != nil {
			t.Fatal(err)
		}
		u.exits(1, "verify", "run.qrec").says("steps 4097 to 8192 are damaged")
		exported := u.exits(1, "export", "run.qrec")
		exported.says("steps 4097 to 8192 are damaged")
		if rows := exported.rows(); len(rows) != 9001 || rows[4097]["flags"] != "gap" || rows[8192]["z"] != "" || rows[8193]["z"] == "" {
			t.Errorf("%d rows, with %v in the gap", len(rows), rows[4097])
		}
	})
}

// asGuest runs qconsole as someone who may read the user's folder but not
// write to it. Root can write anywhere, so gives up being root.
func (u *user) asGuest(args ...string) string {
	u.t.Helper()
	cmd := u.command(args...)
	if os.Geteuid() == 0 {
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
	}
	err := errors.Join(os.Chmod(filepath.Dir(binary), 0o755), os.Chmod(filepath.Dir(u.dir), 0o755), os.Chmod(u.dir, 0o555))
	out, runErr := cmd.CombinedOutput()
	if err := errors.Join(err, runErr, os.Chmod(u.dir, 0o755)); err != nil {
		u.t.Fatalf("%v\n%s", err, out)
	}
	return string(out)
}

func TestRecordingOpensFromAReadOnlyFolder(t *testing.T) {
	u := newUser(t)
	u.recordRun("dispersive", 100)
	if out := u.asGuest("verify", "run.qrec"); !strings.Contains(out, "100 of 100") {
		t.Errorf("printed %q", out)
	}
}

func TestRecordingSurvivesAKill(t *testing.T) {
	inBothFormats(t, func(t *testing.T, experiment string) {
		for _, rate := range []string{"2000", "0"} {
			u := newUser(t)
			run := u.command("run", experiment, "--headless", "--rate", rate, "--record", "run.qrec")
			if err := run.Start(); err != nil {
				t.Fatal(err)
			}
			eventually(t, "step 500 can be exported from the live run", func() bool {
				return u.command("export", "run.qrec", "--from", "500", "--to", "500").Run() == nil
			})
			_ = run.Process.Kill()
			_ = run.Wait() // killed, as meant

			// An archive may well keep the log and drop its index.
			if err := os.Remove(filepath.Join(u.dir, "run.qrec-shm")); err != nil && !errors.Is(err, fs.ErrNotExist) {
				t.Fatal(err)
			}
			var guest, owner recordingVerdict
			result{t: t, stdout: u.asGuest("verify", "run.qrec", "--json")}.decode(&guest)
			u.run("verify", "run.qrec", "--json").decode(&owner)
			if !owner.OK || owner.Finished || owner.Steps < 500 || owner.Checked != owner.Steps || guest.Checked != owner.Checked {
				t.Errorf("at rate %s: %+v, and from a read-only folder %+v", rate, owner, guest)
			}
			u.recordRun(experiment, 10, "--force")
			if rows := u.run("export", "run.qrec").rows(); len(rows) != 11 {
				t.Errorf("%d rows in the run that replaced it", len(rows))
			}
		}
	})
}

func TestRecordingOnAFullDiskLetsTheRunGoOn(t *testing.T) {
	inBothFormats(t, func(t *testing.T, experiment string) {
		u := newUser(t)
		cmd := exec.CommandContext(t.Context(), "sh", "-c", `ulimit -f 3000 && exec "$@"`, "sh",
			binary, "run", experiment, "--headless", "--steps", "300000", "--record", "run.qrec", "--json")
		var stderr strings.Builder
		cmd.Dir, cmd.Env, cmd.Stderr = u.dir, u.env, &stderr
		out, err := cmd.Output()
		result{t: t, stderr: stderr.String()}.says("to 300000 were not recorded")
		var ran struct {
			Steps  int64
			Alarms []struct{ Source string }
		}
		result{t: t, stdout: string(out)}.decode(&ran)
		if cmd.ProcessState.ExitCode() != 1 || ran.Steps != 300000 || len(ran.Alarms) != 1 || ran.Alarms[0].Source != "recording" {
			t.Fatalf("%v after %+v", err, ran)
		}
		var v recordingVerdict
		u.run("verify", "run.qrec", "--json").decode(&v)
		stated := int64(0)
		for _, gap := range v.Gaps {
			stated += gap.Last - gap.First + 1
		}
		// Now and then there is no room left even to state the gap and finish.
		if v.Checked == 0 || v.Checked+stated != v.Steps || v.Finished != (v.Steps == 300000) {
			t.Errorf("%d steps stated to be missing in %+v", stated, v)
		}
	})
}

func TestReplayExplainsWhatItCannotPlay(t *testing.T) {
	u := newUser(t)
	u.write("clicks.csv", "dy\n0\n1\n0\n")
	u.exits(2, "replay", "clicks.csv").says("--experiment")
	u.exits(2, "replay", "clicks.csv", "--shots").says("--experiment")
	u.exits(2, "replay", "--controller", "lyapunov").says("name it")
	u.exits(2, "replay", "absent.qrec").says("qconsole list")
	u.exits(2, "replay", "clicks.csv", "--experiment", "emission").says("needs a terminal")
}
