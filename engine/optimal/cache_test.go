package optimal

import (
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/cache"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

func small(t testing.TB, c *Cache, overrides ...string) Request {
	e := vectors.Experiment(t, "dp-energy", append([]string{"cost.steps=20"}, overrides...)...)
	return Request{Experiment: e, Settings: Settings{Grid: 200, Controls: 11}, Cache: c}
}

func fetch(t testing.TB, r Request) *Policy {
	t.Helper()
	p, err := Solve(t.Context(), r)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func cacheIn(dir string, limit int64) *Cache { return &Cache{cache.Folder{Dir: dir, Limit: limit}} }

func entries(t *testing.T, c *Cache) []string {
	files, err := filepath.Glob(filepath.Join(c.folder.Dir, "*"))
	if err != nil {
		t.Fatal(err)
	}
	return files
}

func TestTheCacheTellsProblemsApart(t *testing.T) {
	c := cacheIn(t.TempDir(), 1e9)
	first := fetch(t, small(t, c))
	for _, same := range []string{"plant.model.T1=3", "model.initial=excited", "model.L3=-u*sy", "device.input_scale=2"} {
		if p := fetch(t, small(t, c, same)); !p.cached || !reflect.DeepEqual(p.solution, first.solution) {
			t.Errorf("%s: not the cached policy: %s", same, p)
		}
	}
	swapped := small(t, c)
	if swapped.Starts = []quantum.Bloch{onCircle(2)}; !fetch(t, swapped).cached {
		t.Error("a swap from another state of the circle was solved again")
	}

	var others []Request
	for _, change := range []string{
		"params.g=1.0001", "model.dt=0.01", "model.T1=9", "model.T2=9", "model.initial=mixed", "detector.kind=analog", "detector.phase=1",
		"detector.efficiency=0.9", "control.max=9", "cost.steps=21", "cost.running=u*u", "cost.terminal=sx",
	} {
		others = append(others, small(t, c, change))
	}
	for _, s := range []Settings{
		{Grid: 201, Controls: 11}, {Grid: 200, Controls: 12}, {Grid: 200, Controls: 11, Risk: 0.1},
		{Grid: 200, Controls: 11, Risk: 0.1, RiskForm: Realised},
		{Grid: 200, Controls: 11, Horizon: Average}, {Grid: 200, Controls: 11, Horizon: Average, Tolerance: 0.1},
		{Grid: 200, Controls: 11, Horizon: Discounted}, {Grid: 200, Controls: 11, Horizon: Discounted, Discount: 2},
	} {
		r := small(t, c)
		r.Settings = s
		others = append(others, r)
	}
	for i, r := range others {
		if fetch(t, r).cached {
			t.Errorf("change %d was answered from the cache", i)
		}
	}
}

func TestADamagedEntryIsSolvedAgain(t *testing.T) {
	c := cacheIn(t.TempDir(), 1e9)
	want, other := fetch(t, small(t, c)), fetch(t, small(t, c, "params.g=2"))
	path := c.folder.Path(want.problem.key())
	whole, _ := os.ReadFile(path)
	another, _ := os.ReadFile(c.folder.Path(other.problem.key()))
	flipped := slices.Clone(whole)
	flipped[len(flipped)*3/4] ^= 1
	for name, damaged := range map[string][]byte{"empty": nil, "cut": whole[:len(whole)/2], "flipped": flipped, "another's": another} {
		if err := os.WriteFile(path, damaged, 0o600); err != nil {
			t.Fatal(err)
		}
		if p := fetch(t, small(t, c)); p.cached || !reflect.DeepEqual(p.solution, want.solution) {
			t.Errorf("%s: got %s", name, p)
		}
		if !fetch(t, small(t, c)).cached {
			t.Errorf("%s: the entry was not mended", name)
		}
	}
}

func TestTheCacheDropsWhatWasUnusedForLongest(t *testing.T) {
	c := cacheIn(t.TempDir(), 1e9)
	var paths []string
	for i, g := range []string{"params.g=1", "params.g=1.001"} {
		paths = append(paths, c.folder.Path(fetch(t, small(t, c, g)).problem.key()))
		if err := os.Chtimes(paths[i], time.Time{}, time.Unix(int64(1000+i), 0)); err != nil {
			t.Fatal(err)
		}
	}
	info, _ := os.Stat(paths[0])
	c.folder.Limit = info.Size() * 5 / 2
	fetch(t, small(t, c, "params.g=1"))
	fetch(t, small(t, c, "params.g=1.002"))
	if left := entries(t, c); len(left) != 2 || !slices.Contains(left, paths[0]) {
		t.Errorf("the cache holds %v, want %s and the new entry", left, paths[0])
	}
}

func TestAnUnusableCacheIsOnlyMentioned(t *testing.T) {
	for _, c := range []*Cache{cacheIn(filepath.Join(os.DevNull, "cache"), 1e9), cacheIn(t.TempDir(), 10)} {
		if p := fetch(t, small(t, c)); !strings.Contains(p.String(), "not cached: ") {
			t.Errorf("got %s", p)
		}
	}
}

func TestTheTableKeepsEveryControl(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rings, angles := rapid.IntRange(1, 3).Draw(t, "rings"), rapid.IntRange(1, 6).Draw(t, "angles")
		stages := rapid.SliceOfN(rapid.SliceOfN(rapid.Uint16Max(1), rings*angles, rings*angles), 1, 8).Draw(t, "stages")
		table := table{Rings: rings}
		for _, choices := range stages {
			table.add(choices)
		}
		for stage, choices := range stages {
			for node, want := range choices {
				if got := table.at(stage, node/angles, node%angles); got != int(want) {
					t.Fatalf("stage %d, node %d: got %d, want %d", stage, node, got, want)
				}
			}
		}
	})
}
