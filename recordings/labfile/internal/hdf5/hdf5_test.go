package hdf5_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/recordings/labfile/internal/hdf5"
	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
	"github.com/qconsole/qconsole/recordings/labfile/internal/variable/variabletest"
)

var fixtures = []string{"earliest.h5", "latest.h5"}

func fixture(t testing.TB, name string) []byte {
	data, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestReadsWhatH5pyReads(t *testing.T) { variabletest.CheckFolder(t, hdf5.Open, "testdata", 2) }

func TestLinksLeadToTheOneVariable(t *testing.T) {
	for _, name := range fixtures {
		f := variabletest.Open(t, hdf5.Open, "testdata/"+name)
		for path, want := range map[string]string{
			"/run/iq": "run/iq", "run/same": "run/iq", "soft/near": "run/t", "run/up/soft/up/texts": "texts",
		} {
			if v := f.Find(path); v == nil || v.Path != want {
				t.Errorf("%s: %s leads to %+v, want %s", name, path, v, want)
			}
		}
		if v := f.Find("loop"); v != nil {
			t.Errorf("%s: a loop of links leads to %+v", name, v)
		}
	}
}

func TestDescribesVariables(t *testing.T) {
	for _, name := range fixtures {
		f := variabletest.Open(t, hdf5.Open, "testdata/"+name)
		iq, time := f.Find("run/iq"), f.Find("run/t")
		axes := []variable.Dimension{{Name: "shot"}, {Name: "t", Scale: time}}
		if iq.Type != "complex64" || iq.Units() != "mV" || !slices.Equal(iq.Dimensions, axes) || iq.IsScale || !time.IsScale {
			t.Errorf("%s: %+v", name, iq)
		}
		if rate, _ := f.Groups[""].Number("rate"); rate != 1e9 {
			t.Errorf("%s: the root's attributes are %v", name, f.Groups[""])
		}
		if packed := f.Find("packed"); !slices.Equal(packed.Chunk, []int64{2, 4}) || packed.Unwritten || !f.Find("unwritten").Unwritten {
			t.Errorf("%s: %+v", name, packed)
		}
	}
}

func TestNamesWhatItWillNotRead(t *testing.T) {
	f := variabletest.Open(t, hdf5.Open, "testdata/refused.h5")
	values := make([]float64, 1000)
	for path, want := range map[string]string{
		"link/t": `external link to "/run" in the file "latest.h5"`, "stored": "external storage", "virtual": "virtual data set",
		"szip": "szip", "scaled": "scale-offset", "blosc": "blosc", "zstd": "zstd",
		"ragged": "variable-length float64", "huge": "512 MiB", "bomb": "wrong size",
	} {
		if err := f.Find(path).Read(variable.Block{}, values, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", path, err, want)
		}
	}
	if err := f.Find("fine").Read(variable.Block{}, values, nil); err != nil || values[34] != 34 {
		t.Errorf("the rest of the file: %v, %v", values[:35], err)
	}
}

func TestNoticesAFileCutShort(t *testing.T) {
	for _, name := range fixtures {
		data := fixture(t, name)
		if err := variabletest.Exercise(hdf5.Open, data[:len(data)-1]); !errors.Is(err, variable.ErrCutShort) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestVerifiesEachKindOfChecksum(t *testing.T) {
	whole := fixture(t, "latest.h5")
	if err := variabletest.Exercise(hdf5.Open, whole); err != nil {
		t.Fatal(err)
	}
	for signature, offset := range map[string]int{
		"\x89HDF": 11, "OHDR": 9, "FRHP": 20, "FHDB": 30, "BTHD": 14, "BTLF": 7,
		"FAHD": 5, "FADB": 7, "EAHD": 14, "EAIB": 7, "EASB": 7, "EADB": 7,
		"\x78\x5e": 4, // the start of a chunk, with gzip inside Fletcher-32
	} {
		data := slices.Clone(whole)
		data[bytes.Index(data, []byte(signature))+offset] ^= 1
		if err := variabletest.Exercise(hdf5.Open, data); err == nil || !strings.Contains(err.Error(), "wrong checksum") {
			t.Errorf("%q: %v", signature, err)
		}
	}
}

func TestRefusesATreeThatIsItsOwnChild(t *testing.T) {
	for signature, child := range map[string]int{"TREE\x00": 24 + 8, "TREE\x01": 24 + 32} {
		data := fixture(t, "earliest.h5")
		node := bytes.Index(data, []byte(signature))
		data[node+5] = 1
		binary.LittleEndian.PutUint64(data[node+child:], uint64(node))
		if err := variabletest.Exercise(hdf5.Open, data); err == nil || !strings.Contains(err.Error(), "B-tree") {
			t.Errorf("%q: %v", signature, err)
		}
	}
}

// exerciseDamaged reads a file as though its checksums were right, as a faulty writer's would be.
func exerciseDamaged(t *testing.T, data []byte) {
	err := variabletest.Exercise(hdf5.OpenUnchecked, data)
	if err != nil && strings.Contains(err.Error(), "EOF") && !strings.Contains(err.Error(), "damaged") {
		t.Errorf("the error names no cause: %v", err)
	}
}

func TestSurvivesRandomDamage(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, name := range fixtures {
		whole := fixture(t, name)
		for range 400 {
			data := slices.Clone(whole)
			for range 8 {
				data[random.IntN(len(data))] = []byte{0, 1, 0xff, byte(random.Uint32())}[random.IntN(4)]
			}
			exerciseDamaged(t, data)
		}
	}
}

func FuzzOpen(f *testing.F) {
	for _, name := range append(fixtures, "refused.h5") {
		f.Add(fixture(f, name))
	}
	f.Fuzz(exerciseDamaged)
}
