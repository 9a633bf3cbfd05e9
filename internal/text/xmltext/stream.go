package xmltext

import (
	"bufio"
	"encoding/xml"
	"fmt"
)

const (
	// maxTag bounds a tag of a stream, since each attribute takes ten times its text.
	maxTag = 64 << 10
	// maxText is as much of one run of a stream's text as is passed on.
	maxText = 1 << 20
)

// OpenStream is Open for stored documents in UTF-8, which nobody can correct any more.
// The text comes from decode.XMLReader.
// OpenStream reads past a DOCTYPE, as FGDC records often have, and never follows one.
func OpenStream(text *bufio.Reader) (*Reader, xml.StartElement, error) {
	r := &Reader{stream: &stream{Reader: text}}
	r.decoder = newDecoder(r.stream)
	r.decoder.Entity = xml.HTMLEntity
	return r.root()
}

// stream hands the decoder its bytes, and stops it in a tag that is too long.
type stream struct {
	*bufio.Reader
	last byte
	// opener is what followed the < of the token being read, and length counts from there.
	opener byte
	length int
}

func (s *stream) ReadByte() (byte, error) {
	b, err := s.Reader.ReadByte()
	if s.last == '<' && s.opener == 0 {
		s.opener = b
	}
	s.last = b
	if s.opener != 0 && s.opener != '!' && s.opener != '?' {
		if s.length++; s.length > maxTag {
			return 0, fmt.Errorf("a tag is longer than %d KiB", maxTag>>10)
		}
	}
	return b, err
}

func (s *stream) beginToken() { s.opener, s.length = 0, 0 }
