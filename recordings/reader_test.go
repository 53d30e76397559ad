package recordings

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/testkit/rehearsal"
)

// fixture was made by the first release, and must open in every later one.
const fixture = "testdata/version1.qrec"

func copyOf(t testing.TB, path string) string {
	copied := filepath.Join(t.TempDir(), "copy.qrec")
	must(t, copyFile(copied, path))
	return copied
}

func TestVersion1StillOpens(t *testing.T) {
	r := open(t, fixture)
	h := r.Header()
	if h.Version != 1 || h.Name != "demo" || h.Seed != 7 || h.Controller.Name != "lyapunov" || h.Controller.Params["gain"] != 2.0 || !r.Finished() {
		t.Errorf("header %+v", h)
	}
	if v := verify(t, r); v.Checked != 4500 || v.Difference != nil || len(v.Gaps)+len(v.Damage) > 0 {
		t.Errorf("verification %+v", v)
	}
	var last engine.Step
	for step, err := range r.Steps(4500, 4500) {
		if err != nil {
			t.Fatal(err)
		}
		last = *step
	}
	// The run itself printed these.
	if z := last.State.Bloch().Z; math.Abs(z-0.9253478013796512) > 1e-9 || math.Abs(last.LogLik-23.235947289662896) > 1e-9 {
		t.Errorf("it ends at z = %v with loglik %v", z, last.LogLik)
	}
	covered := uint32(0)
	for s := range r.Summaries(1, End) {
		covered += s.U.Count
	}
	if events, err := r.Events(); err != nil || len(events) == 0 || events[0].Kind != engine.ControllerEvent || covered != 4500 {
		t.Errorf("events %v (%v), and summaries of %d steps", events, err, covered)
	}
}

func TestOpenRefusesWhatItCannotRead(t *testing.T) {
	write := func(content string) func(string) {
		return func(path string) { must(t, os.WriteFile(path, []byte(content), 0o644)) }
	}
	run := func(statement string) func(string) { return func(path string) { execute(t, path, statement) } }
	cut := func(bytes int64) func(string) { return func(path string) { must(t, os.Truncate(path, bytes)) } }
	whole, err := os.Stat(fixture)
	must(t, err)
	for name, test := range map[string]struct {
		spoil func(path string)
		want  string
	}{
		"absent":         {func(path string) { must(t, os.Remove(path)) }, "does not exist"},
		"empty":          {write(""), "not a qconsole recording"},
		"text":           {write(strings.Repeat("t,dy\n", 100)), "not a qconsole recording"},
		"other database": {run("PRAGMA application_id = 0"), "not a qconsole recording"},
		"newer":          {run("PRAGMA user_version = 3"), "format version 3"},
		"mislabelled":    {run("PRAGMA user_version = 2"), "tables are not those"},
		"a view":         {run("DROP TABLE chunks; CREATE VIEW chunks AS SELECT * FROM events"), "tables are not those"},
		"header":         {run("UPDATE header SET crc = crc + 1"), "damaged header"},
		"a stub":         {cut(40), "truncated"},
		"half":           {cut(whole.Size() / 2), "truncated"},
		"one byte short": {cut(whole.Size() - 1), "truncated"},
		"three levels": {func(path string) {
			forge(t, path, headerTable, 1, func(data []byte) []byte {
				return bytes.Replace(data, []byte(`"dimension":2`), []byte(`"dimension":3`), 1)
			})
		}, "3 levels"},
	} {
		path := copyOf(t, fixture)
		test.spoil(path)
		if _, err := Open(path); !fault.IsInput(err) || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%s: got %v, want %q", name, err, test.want)
		}
	}
}

// forge changes a row, and its checksum to match.
func forge(t testing.TB, path, table string, id int64, change func([]byte) []byte) {
	t.Helper()
	s, err := openStore(path)
	must(t, err)
	data, err := s.get(table, id)
	must(t, errors.Join(err, s.close()))
	data = change(data)
	execute(t, path, "UPDATE "+table+" SET crc = ?, data = ? WHERE id = ?", checksum(data), data, id)
}

func TestDamageIsNamedAndTheRestIsRead(t *testing.T) {
	inBothFormats(t, func(t *testing.T, e *experiment.Experiment) {
		original, truth := record(t, e, 3*chunkSteps+5)
		for statement, want := range map[string]string{
			"UPDATE chunks SET data = zeroblob(length(data)) WHERE id = 1":                 "steps 4097 to 8192 are damaged: the checksum",
			"DELETE FROM chunks WHERE id < 2":                                              "steps 1 to 8192 are damaged: the data is gone",
			"DELETE FROM chunks WHERE id = 3":                                              "steps 12289 to 12293 are damaged",
			"REPLACE INTO chunks SELECT 2, crc, data FROM chunks WHERE id = 0":             "steps 8193 to 12288 are damaged",
			"UPDATE summaries SET crc = 0 WHERE id = 1":                                    "the summary of steps 4097 to 8192",
			"DELETE FROM events WHERE id = 1":                                              "1 of the",
			"UPDATE progress SET data = replace(data, '\"steps\":12293', '\"steps\":999')": "the count of steps",
		} {
			path := copyOf(t, original)
			execute(t, path, statement)
			r := open(t, path)
			found := verify(t, r).Damage
			for _, gap := range compare(t, r, truth.Frames) {
				found = append(found, gap.Error())
			}
			if len(found) != 1 || !strings.Contains(found[0], want) || r.Length() != truth.Status.Step {
				t.Errorf("%s: found %q in %d steps, want %q", statement, found, r.Length(), want)
			}
		}
	})
}

func TestFlippedBitsAreNeverMisread(t *testing.T) {
	inBothFormats(t, func(t *testing.T, e *experiment.Experiment) {
		original, truth := record(t, e, 3*chunkSteps)
		content, err := os.ReadFile(original)
		must(t, err)
		random, path, found := rand.New(rand.NewPCG(1, 2)), t.TempDir()+"/flipped.qrec", 0
		const trials = 40
		for trial := range trials {
			at := random.IntN(len(content))
			if trial%2 == 0 {
				at = at/2048*2048 + random.IntN(8) // SQLite's own links between pages
			}
			flipped := bytes.Clone(content)
			flipped[at] ^= 1 << random.IntN(8)
			must(t, os.WriteFile(path, flipped, 0o644))
			r, err := Open(path)
			if err != nil {
				continue
			}
			gaps := compare(t, r, truth.Frames)
			if len(gaps) > 1 || r.Length() != 3*chunkSteps {
				t.Errorf("byte %d: gaps %v in %d steps", at, gaps, r.Length())
			}
			found += len(gaps)
			must(t, r.Close())
		}
		if found < trials/3 {
			t.Errorf("only %d of %d flips hit a chunk", found, trials)
		}
	})
}

func TestVerifyNamesTheFirstStepThatDiffers(t *testing.T) {
	e := rehearsal.Load(t, "demo")
	original, _ := record(t, e, 2*chunkSteps)
	inChunk := func(change func(*chunk)) func(string) {
		return func(path string) {
			forge(t, path, chunksTable, 1, func(data []byte) []byte {
				c := newChunk(layout{1, e})
				must(t, c.decode(1, data))
				change(c)
				return c.encode(nil)
			})
		}
	}
	for name, test := range map[string]struct {
		spoil func(path string)
		want  int64
	}{
		"dy":           {inChunk(func(c *chunk) { c.samples[0][903] *= -1 }), 5000},
		"u":            {inChunk(func(c *chunk) { c.u[0][904] += 0.1 }), 5001},
		"unsuited dy":  {inChunk(func(c *chunk) { c.samples[0][905] = 7 }), 5002},
		"flags":        {inChunk(func(c *chunk) { c.flags[906] |= engine.Reset }), 5003},
		"first state":  {inChunk(func(c *chunk) { c.Start.LogLik++ }), chunkSteps + 1},
		"latest state": {inChunk(func(c *chunk) { c.End.LogLik++ }), 2 * chunkSteps},
		"model": {func(path string) {
			forge(t, path, headerTable, 1, func(data []byte) []byte { return bytes.Replace(data, []byte("= 0.8"), []byte("= 0.7"), 1) })
		}, 1},
	} {
		path := copyOf(t, original)
		test.spoil(path)
		if d := verify(t, open(t, path)).Difference; d == nil || d.Step != test.want {
			t.Errorf("%s: difference %+v, want step %d", name, d, test.want)
		}
	}
}

// exercise reads all that a file will give, which must hold together.
func exercise(t *testing.T, path string) {
	r, err := Open(path)
	if err != nil {
		if !fault.IsInput(err) {
			t.Fatalf("refused, but not as bad input: %v", err)
		}
		return
	}
	defer r.Close()
	next := int64(1)
	for step, err := range r.Frames(1, End) {
		if gap := new(Gap); errors.As(err, &gap) && gap.First == next && gap.Last >= next {
			next = gap.Last + 1
		} else if err == nil && step.N == next && (step.Filter == nil || step.Purity < 1.01 && !math.IsNaN(step.LogLik)) {
			next++
		} else {
			t.Fatalf("got %+v and %v where step %d was due", step, err, next)
		}
	}
	for s := range r.FrameSummaries(1, End) {
		if s.First < 1 || s.First > r.Length() {
			t.Fatalf("a summary from step %d of %d", s.First, r.Length())
		}
	}
	r.Counts(r.Length())
	if v := verify(t, r); next-1 != r.Length() || v.Checked > r.Length() {
		t.Fatalf("read %d and checked %d of %d steps", next-1, v.Checked, r.Length())
	}
}

// FuzzRecording overwrites part of a recording: of the file itself, or of one
// row with its checksum mended, which reaches the code behind the checksums.
func FuzzRecording(f *testing.F) {
	var contents [][]byte
	for _, e := range []*experiment.Experiment{rehearsal.Load(f, "demo"), rehearsal.System(f, "feedback/bell.toml", "control.delay=1")} {
		steps := int64(20)
		if e.Model == nil {
			steps += overviewSteps // to have a row in every table
		}
		original, _ := record(f, e, steps)
		content, err := os.ReadFile(original)
		must(f, err)
		contents = append(contents, content)
	}
	for target := range 2 * (len(tablesOf(2)) + 1) {
		f.Add(target%2 == 1, uint8(target/2), uint16(9), []byte("99999999"))
		f.Add(target%2 == 1, uint8(target/2), uint16(150), []byte{0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xf7, 0x7f})
	}
	path := f.TempDir() + "/fuzzed.qrec"
	f.Fuzz(func(t *testing.T, format2 bool, target uint8, at uint16, patch []byte) {
		overwrite := func(data []byte) []byte {
			from := int(at) % len(data)
			return append(append(bytes.Clone(data[:from]), patch...), data[min(from+len(patch), len(data)):]...)
		}
		content, tables := contents[0], tablesOf(1)
		if format2 {
			content, tables = contents[1], tablesOf(2)
		}
		if int(target) >= len(tables) {
			must(t, os.WriteFile(path, overwrite(content), 0o644))
		} else {
			must(t, os.WriteFile(path, content, 0o644))
			id := int64(1)
			if table := tables[target]; table == overviewsTable || !format2 && (table == chunksTable || table == summariesTable) {
				id = 0
			}
			forge(t, path, tables[target], id, overwrite)
		}
		exercise(t, path)
	})
}

func TestFormat1IsSpelledAsTheFirstReleaseReadsIt(t *testing.T) {
	e := rehearsal.Load(t, "demo", "model.unit=us", "model.dt=5 ns")
	path, _ := record(t, e, 1)
	r := open(t, path)
	var stored Header
	must(t, r.store.getJSON(headerTable, 1, &stored))
	if stored.Version != 1 || strings.Contains(stored.Experiment, "5 ns") || r.Header().Experiment != e.TOML() {
		t.Errorf("stored %q, and read %q", stored.Experiment, r.Header().Experiment)
	}
}
