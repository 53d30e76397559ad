//go:build interop

package compat

import (
	"archive/zip"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"time"
)

// checkRecordings gives today's console recordings that the release has made.
func checkRecordings(c *comparison) {
	const long = " --headless --seed 7 --steps 5000 --timeout 1m" // more than one chunk
	c.runRelease("run demo --record finished.qrec" + long)
	c.runRelease("run demo --record analog.qrec --set detector.kind=analog --set control.delay=4" + long)
	c.runRelease("run emission --record counting.qrec" + long)
	recordUntilKilled(c, "killed.qrec")
	// The copies are made before the release can tidy up after the kill.
	must(c.t, os.CopyFS(c.today.dir, os.DirFS(c.release.dir)))

	for _, name := range []string{"finished.qrec", "analog.qrec", "counting.qrec", "killed.qrec"} {
		c.sameValues("verify " + name + " --json")
		c.sameValues("export " + name)
		c.sameFormat("info " + name + " --json")
	}
	c.runBoth("verify analog.qrec --controller lyapunov --timeout 1m") // it fails if any control differs
	c.sameValues("export finished.qrec --from 4000 --to 4200")

	if _, _, ok := c.runBoth("export finished.qrec --out run.npz"); ok {
		today := npzArrays(c, c.today)
		for _, array := range npzArrays(c, c.release) {
			if !slices.Contains(today, array) {
				c.broke("%s is gone from the NPZ export", array)
			}
		}
	}
}

// recordUntilKilled kills an endless run once some of its steps are on disk.
func recordUntilKilled(c *comparison, name string) {
	cmd := c.release.command("run demo --headless --seed 7 --rate 1000 --timeout 1m --record " + name)
	must(c.t, cmd.Start())
	defer func() {
		must(c.t, cmd.Process.Kill())
		_ = cmd.Wait() // it reports the kill
	}()
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(100 * time.Millisecond) {
		var info struct{ Samples int }
		out, err := c.release.run("info --json " + name)
		if err == nil && json.Unmarshal([]byte(out), &info) == nil && info.Samples >= 500 {
			return
		}
	}
	c.t.Fatalf("no steps ever reached %s", name)
}

func npzArrays(c *comparison, of *console) (names []string) {
	archive, err := zip.OpenReader(filepath.Join(of.dir, "run.npz"))
	must(c.t, err)
	defer archive.Close()
	for _, file := range archive.File {
		names = append(names, file.Name)
	}
	return names
}
