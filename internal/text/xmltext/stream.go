package xmltext

import (
	"bufio"
	"encoding/xml"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/transform"
)

const (
	// maxTag bounds a tag of a stream, since each attribute takes ten times its text.
	maxTag = 64 << 10
	// maxText is as much of one run of a stream's text as is passed on.
	maxText = 1 << 20
)

// AsUTF8 is ToUTF8 for a document of any length.
func AsUTF8(content io.ReadSeeker) (*bufio.Reader, error) {
	head := make([]byte, headLength)
	n, err := io.ReadFull(content, head)
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, err
	}
	if _, err := content.Seek(0, io.SeekStart); err != nil {
		return nil, err
	}
	var unread error
	from, err := encodingOf(head[:n], func() bool {
		if declared(head[:n]) == "" { // then it is UTF-8 or nothing, and the parser will say which
			return true
		}
		_, invalid := io.Copy(io.Discard, transform.NewReader(content, encoding.UTF8Validator))
		_, unread = content.Seek(0, io.SeekStart)
		if !errors.Is(invalid, encoding.ErrInvalidUTF8) {
			unread = errors.Join(unread, invalid)
		}
		return invalid == nil
	})
	if err = errors.Join(unread, err); err != nil {
		return nil, err
	}
	if from != nil {
		return bufio.NewReader(from.NewDecoder().Reader(content)), nil
	}
	text := bufio.NewReader(content)
	if mark, _ := text.Peek(len(byteOrderMark)); string(mark) == byteOrderMark {
		_, err = text.Discard(len(mark))
	}
	return text, err
}

// OpenStream is Open for stored documents in UTF-8, which nobody can correct any more.
// It reads past a DOCTYPE, as FGDC records often have, and never follows one.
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
