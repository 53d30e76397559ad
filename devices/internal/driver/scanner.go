package driver

import "io"

// Cut returns the length of the first message in buffered, or 0 if more of it
// is still to come.
type Cut func(buffered []byte) int

const maxMessage = 32 << 10

// scanner cuts a stream into messages. Unlike a bufio.Scanner it survives a
// timeout, and keeps the part of a message that came before it.
type scanner struct {
	source     io.Reader
	cut        Cut
	buffer     []byte
	start, end int
}

func newScanner(source io.Reader, cut Cut) *scanner {
	return &scanner{source: source, cut: cut, buffer: make([]byte, maxMessage)}
}

// next returns a message, which is valid until the next call. What fills the
// buffer without ending is returned as it is, for the caller to reject.
func (s *scanner) next() ([]byte, error) {
	for {
		buffered := s.buffer[s.start:s.end]
		n := s.cut(buffered)
		if n == 0 && len(buffered) == len(s.buffer) {
			n = len(buffered)
		}
		if n > 0 {
			s.start += n
			return buffered[:n], nil
		}
		s.start, s.end = 0, copy(s.buffer, buffered)
		n, err := s.source.Read(s.buffer[s.end:])
		s.end += n
		if n == 0 && err != nil {
			return nil, err
		}
	}
}
