package decode

import (
	"bytes"
	"errors"

	"golang.org/x/text/encoding"
	"golang.org/x/text/transform"
)

// replacement is the character that the decoders of x/text write for invalid bytes.
const replacement = "\ufffd"

// replacementIn has the bytes of the encodings in which an input can itself hold that character.
// None of these has a shift state, so a part of the input can be decoded a second time.
var replacementIn = map[string]string{"utf-16le": "\xfd\xff", "utf-16be": "\xff\xfd", "gb18030": "\x84\x31\xa4\x37"}

// strictDecoder fails where the decoder within it would replace invalid bytes.
type strictDecoder struct {
	transform.Transformer
	source source
}

func newStrictDecoder(s source) strictDecoder {
	if s.name == plainUTF8.name {
		return strictDecoder{encoding.UTF8Validator, s}
	}
	return strictDecoder{s.encoding.NewDecoder(), s}
}

func (d strictDecoder) Transform(dst, src []byte, atEOF bool) (nDst, nSrc int, err error) {
	nDst, nSrc, err = d.Transformer.Transform(dst, src, atEOF)
	if errors.Is(err, encoding.ErrInvalidUTF8) {
		return nDst, nSrc, d.source.errInvalid()
	}
	if d.source.name == plainUTF8.name {
		return nDst, nSrc, err
	}
	genuine := replacementIn[d.source.name]
	for written, read := 0, 0; ; {
		before := bytes.Index(dst[written:nDst], []byte(replacement))
		if before < 0 {
			return nDst, nSrc, err
		}
		// Decoding into exactly the room before the character finds the bytes that it came from.
		if genuine != "" {
			_, n, _ := d.Transformer.Transform(dst[written:written+before], src[read:], atEOF)
			read += n
		}
		if genuine == "" || !bytes.HasPrefix(src[read:], []byte(genuine)) {
			return written + before, read, d.source.errInvalid()
		}
		written, read = written+before+len(replacement), read+len(genuine)
	}
}
