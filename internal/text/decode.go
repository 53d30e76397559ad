package text

import (
	"bufio"
	"bytes"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

const sniffBytes = 64 << 10

// Decode returns r as UTF-8 with no byte-order mark and with "\n" for every
// kind of line end, and the name of the encoding that it found. What is
// neither Unicode nor valid UTF-8 at its start is read as Windows-1252; every
// legacy code page agrees with that on digits and signs.
func Decode(r io.Reader) (decoded io.Reader, name string) {
	buffered := bufio.NewReaderSize(r, sniffBytes)
	head, _ := buffered.Peek(sniffBytes) // a read error recurs at the first Read
	enc, name := sniff(head)
	return transform.NewReader(buffered, transform.Chain(enc.NewDecoder(), new(lineEnds))), name
}

func sniff(head []byte) (encoding.Encoding, string) {
	starts := func(prefix string) bool { return bytes.HasPrefix(head, []byte(prefix)) }
	// Without a mark, UTF-16 shows in the zero byte that pads ASCII.
	zeroAt := func(i int) bool { return len(head) >= 4 && head[i] == 0 && head[i+2] == 0 && head[1-i] != 0 }
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "UTF-32"
	case starts("\xff\xfe"), starts("\xfe\xff"), zeroAt(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16"
	case zeroAt(0):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM), "UTF-16"
	case starts("\xef\xbb\xbf"), validUTF8(head):
		return unicode.UTF8BOM, "UTF-8"
	}
	return charmap.Windows1252, "Windows-1252"
}

// validUTF8 ignores a last character that the sniffing limit has cut in two.
func validUTF8(head []byte) bool {
	for cut := 0; len(head) == sniffBytes && cut < utf8.UTFMax; cut++ {
		if utf8.Valid(head[:len(head)-cut]) {
			return true
		}
	}
	return utf8.Valid(head)
}

// lineEnds turns CR LF, and CR alone, into LF.
type lineEnds struct{ afterCR bool }

func (l *lineEnds) Reset() { l.afterCR = false }

func (l *lineEnds) Transform(dst, src []byte, _ bool) (nDst, nSrc int, err error) {
	for ; nSrc < len(src); nSrc++ {
		if nDst == len(dst) {
			return nDst, nSrc, transform.ErrShortDst
		}
		c, afterCR := src[nSrc], l.afterCR
		l.afterCR = c == '\r'
		if c == '\r' {
			c = '\n'
		} else if c == '\n' && afterCR {
			continue
		}
		dst[nDst] = c
		nDst++
	}
	return nDst, nSrc, nil
}
