package text

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"
)

func TestLineDisarmsEscapes(t *testing.T) {
	if got, want := Line("a\x1b[2J\tb\r\n\u009b\u202e\xffé"), "a�[2J b  ���é"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestDecodeUnifiesLineEndsAcrossReads(t *testing.T) {
	long := strings.Repeat("é,1\r\n", 30_000)
	decoded, name := Decode(iotest.OneByteReader(strings.NewReader(long + "a\rb\n\r\nc")))
	got, err := io.ReadAll(decoded)
	if want := strings.Repeat("é,1\n", 30_000) + "a\nb\n\nc"; err != nil || string(got) != want || name != "UTF-8" {
		t.Errorf("%s, %v, ending %q", name, err, got[max(len(got)-20, 0):])
	}
}

func TestSuggestOnlyWhatIsClose(t *testing.T) {
	known := []string{"gain", "delta", "target"}
	for word, want := range map[string]string{
		"gian": `did you mean "gain"?`, "GAIN": `did you mean "gain"?`, "tar": `did you mean "target"?`, "zebra": "choose from gain, delta, target",
	} {
		if got := Suggest(word, known); got != want {
			t.Errorf("%s: got %s, want %s", word, got, want)
		}
	}
}
