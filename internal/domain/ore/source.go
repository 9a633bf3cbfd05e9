package ore

import (
	"bufio"
	"bytes"
)

// lookAhead is how far the source sees, and so the longest declaration of an entity.
const lookAhead = 1024

// verbatim lists the constructs within which nothing is an entity.
var verbatim = []struct{ opener, closer string }{{"<!--", "-->"}, {"<![CDATA[", "]]>"}, {"<?", "?>"}}

// source is a document's text with its own entities written out.
type source struct {
	text     *bufio.Reader
	entities entities
	closer   string // of the verbatim construct that is open
	pending  []byte
	left     allowance
	newlines int
	// piece counts the bytes since the parser last got an element or text.
	piece int
}

func (s *source) Read(p []byte) (n int, err error) {
	switch {
	case s.piece > maxPiece:
		return 0, errLongPiece
	case s.left < 0:
		return 0, errExpands
	}
	for n < len(p) && err == nil {
		if len(s.pending) == 0 {
			s.pending, err = s.next()
		}
		copied := copy(p[n:], s.pending)
		s.pending = s.pending[copied:]
		n += copied
	}
	s.left.take(n)
	s.piece += n
	s.newlines += bytes.Count(p[:n], []byte("\n"))
	return n, err
}

// next returns an entity's value, or the text up to the next place that needs a look.
func (s *source) next() ([]byte, error) {
	ahead, err := s.text.Peek(lookAhead)
	if len(ahead) == 0 {
		return nil, err
	}
	if value, length := s.entities.at(ahead); length > 0 && s.closer == "" {
		_, err = s.text.Discard(length)
		return value, err
	}
	s.notice(ahead)
	stops := "<&"
	if s.closer != "" {
		stops = s.closer[:1]
	}
	if stop := bytes.IndexAny(ahead[1:], stops); stop >= 0 {
		ahead = ahead[:1+stop]
	}
	_, err = s.text.Discard(len(ahead))
	return ahead, err
}

func (s *source) notice(ahead []byte) {
	switch {
	case s.closer == "" && begins(ahead, "<!ENTITY"):
		s.entities.declare(ahead)
	case s.closer == "":
		for _, v := range verbatim {
			if begins(ahead, v.opener) {
				s.closer = v.closer
			}
		}
	case begins(ahead, s.closer):
		s.closer = ""
	}
}

func begins(text []byte, prefix string) bool { return bytes.HasPrefix(text, []byte(prefix)) }
