package decode

import (
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
)

type example struct{ name, input, text, failure string }

// checkExamples gives each input whole, as a stream, and as a stream of single bytes.
func checkExamples(t *testing.T, whole func([]byte) ([]byte, error), stream func(io.Reader) io.Reader, examples []example) {
	for _, e := range examples {
		check := func(text []byte, err error) {
			if string(text) != e.text || (err == nil) != (e.failure == "") || err != nil && !strings.Contains(err.Error(), e.failure) {
				t.Errorf("%s: got %.80q and %v, want %.80q and %q", e.name, text, err, e.text, e.failure)
			}
		}
		check(whole([]byte(e.input)))
		check(io.ReadAll(stream(strings.NewReader(e.input))))
		check(io.ReadAll(stream(iotest.OneByteReader(strings.NewReader(e.input)))))
	}
}

func declaring(label string) string { return `<?xml version="1.0" encoding="` + label + `"?>` }

func TestAMarkDecidesAndAnythingElseIsUTF8(t *testing.T) {
	examples := []example{
		{"nothing", "", "", ""},
		{"UTF-8", "é\ufffd", "é\ufffd", ""},
		{"a mark alone", "\ufeff", "", ""},
		{"only the first mark goes", "\ufeffa\ufeff", "a\ufeff", ""},
		{"a mark outranks a declaration", "\ufeff" + declaring("ISO-8859-1") + "é", declaring("ISO-8859-1") + "é", ""},
		{"little-endian", "\xff\xfe\xe9\x00\x3d\xd8\x00\xde", "é😀", ""},
		{"big-endian", "\xfe\xff\x00\xe9", "é", ""},
		{"genuine replacement characters", "\xff\xfe" + strings.Repeat("a\x00\xfd\xff", 3000), strings.Repeat("a\ufffd", 3000), ""},
		{"Latin-1", "caf\xe9 noir", "caf", "invalid UTF-8; save it as UTF-8"},
		{"a late fault", strings.Repeat("é", 9000) + "\xff", strings.Repeat("é", 9000), "invalid UTF-8"},
		{"half a character of UTF-8", "\ufeffa\xc3", "a", "invalid UTF-8"},
		{"half a character of UTF-16", "\xff\xfea\x00b", "a", "invalid UTF-16"},
		{"a lone surrogate", "\xff\xfe\xfd\xff\x3d\xd8a\x00", "\ufffd", "invalid UTF-16"},
	}
	checkExamples(t, Bytes, Reader, examples)
	checkExamples(t, XML, XMLReader, examples)
	latin := declaring("ISO-8859-1")
	checkExamples(t, Bytes, Reader, []example{{"only XML declares", latin + "é", latin + "é", ""}})
}

func TestADeclaredEncodingIsObeyed(t *testing.T) {
	declared := func(label, input, text, failure string) example {
		return example{label, declaring(label) + input, declaring(label) + text, failure}
	}
	checkExamples(t, XML, XMLReader, []example{
		declared("ISO-8859-1", "\xe9", "é", ""),
		declared("ISO-8859-1", "\xc3\xa9", "Ã©", ""),
		declared("windows-1252", "\x80", "€", ""),
		declared("ISO-2022-JP", "\x1b$BF|K\\\x1b(B", "日本", ""),
		declared("Shift_JIS", "\x93\xfa\x93", "日", "invalid Shift_JIS"),
		declared("GB18030", "\x84\x31\xa4\x37\xff", "\ufffd", "invalid GB18030"),
		declared("US-ASCII", "a\xe9", "a", "invalid US-ASCII"),
		declared("utf-8", "\xe9a", "", "declare the encoding that it has"),
		declared("latin-1", "a\xe9", "a", `"latin-1" is unknown`),
		declared("latin-1", "a", "a", ""),
		{"not decoded", declaring("ISO-2022-KR"), "", "is unknown"},
		declared("UTF-16", "é", "é", ""),
		declared("US-ASCII", "é", "é", ""),
		{"little-endian without a mark", "<\x00\xe9\x00", "<é", ""},
		{"big-endian without a mark", "\x00<\x00\xe9", "<é", ""},
	})
}

func TestAFailureToReadIsPassedOn(t *testing.T) {
	for _, before := range []string{"", "a", "long enough \xc3"} {
		_, err := io.ReadAll(Reader(io.MultiReader(strings.NewReader(before), iotest.ErrReader(io.ErrUnexpectedEOF))))
		if !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("after %q: got %v", before, err)
		}
	}
}
