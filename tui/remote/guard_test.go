package remote

import (
	"context"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/plugins/host"
)

func TestAPathIsNoControllersName(t *testing.T) {
	l := startLab(t, setUp{})
	dir := t.TempDir()
	t.Chdir(dir)
	script := filepath.Join(dir, "qconsole-mine")
	check(t, os.WriteFile(script, []byte("#!/bin/sh\ntouch \"$0.ran\"\n"), 0o700))
	desk := l.logIn(l.desk)
	for _, path := range []string{script, "./qconsole-mine", "../" + filepath.Base(dir) + "/qconsole-mine"} {
		desk.Exits(2, "swap "+path, "is a path")
		desk.Exits(2, "swap "+path+" gain=1", "is a path")
	}
	desk.Exits(2, "swap qconsole-mine", "is installed")
	desk.Exits(2, "swap mine", "is installed")
	err := l.guard().Do(t.Context(), engine.Command{Verb: engine.Shadow, Controller: experiment.Controller{Name: script}})
	refused(t, err, "is a path")
	if _, err := os.Stat(script + ".ran"); err == nil {
		t.Error("the script ran")
	}
}

func (l *testLab) guard() guard {
	return guard{l.live, host.Host{Bundled: []string{"constant", "lyapunov"}}, l.server.log}
}

func TestFilesAndTextStayAsTheServerSetThem(t *testing.T) {
	table := filepath.Join(t.TempDir(), "table.csv")
	l := startLab(t, setUp{settings: []string{"controller.name=constant", "controller.table=" + table}})
	desk := l.logIn(l.desk)
	for _, line := range []string{"set table=other.csv", "set table=5", "set level=2 label=other", "swap constant table=other.csv", "swap constant label=auto"} {
		desk.Exits(2, line, "cannot be set over SSH")
	}

	screen := l.attach(l.desk)
	screen.Type("p")
	screen.shows("constant and the filter")
	screen.Type("\x15other.csv\r")
	screen.shows("cannot be set over SSH")

	desk.Exits(0, "swap constant level=2")
	if params := l.session.Status().ControllerInfo.Params; params["table"] != table || params["label"] != "plain" || params["level"] != 2.0 {
		t.Errorf("the parameters are %v", params)
	}

	// A shadow may be promoted while a setting is on its way to the loop.
	desk.Exits(0, "swap lyapunov")
	shadow := engine.Command{Verb: engine.Shadow, By: engine.Actor{Name: l.desk.Actor()}}
	shadow.Controller = experiment.Controller{Name: "constant", Params: map[string]any{"table": "other.csv"}}
	refused(t, l.guard().Do(t.Context(), shadow), "cannot be set over SSH")
	shadow.Controller.Params = nil
	check(t, l.guard().Do(t.Context(), shadow))
	desk.Exits(2, "set table=other.csv", "cannot be set over SSH")
}

func TestScreensShareOneCatalogue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		described := 0
		c := catalogue{describe: func() []host.Entry {
			described++
			return make([]host.Entry, 1)
		}}
		for round := 1; round <= 2; round++ {
			var screens sync.WaitGroup
			for range 20 {
				screens.Go(func() { c.entries(context.Background()) })
			}
			if screens.Wait(); described != round {
				t.Errorf("the plugins were started %d times in %d rounds", described, round)
			}
			time.Sleep(catalogueTTL + time.Second)
		}
	})
}
