package form

import (
	"bytes"
	"strings"
)

// maxPlain is the largest body that is read whole before it is looked at.
const maxPlain = 16 << 10

// plainParts reads the multipart that programs write, without mime/multipart's
// buffers and maps. For anything else, malformed or not, it returns false with
// form empty, and leaves the verdict to mime/multipart.
func plainParts(contentType string, body []byte, form map[string][]byte) (plain bool) {
	boundary, plain := strings.CutPrefix(contentType, "multipart/form-data; boundary=")
	if !plain || boundary == "" || len(boundary) > 70 || strings.ContainsFunc(boundary, notInWord) {
		return false
	}
	delimiter := []byte("--" + boundary)
	for body, plain = bytes.CutPrefix(body, delimiter); plain && len(form) < maxParts; {
		if string(body) == "--\r\n" {
			return true
		}
		var part []byte
		part, body, plain = bytes.Cut(body, delimiter)
		name, value := plainPart(part)
		_, again := form[name]
		form[name], plain = value, plain && name != "" && !again
	}
	clear(form)
	return false
}

// plainPart reads what lies between two delimiters. The name is empty if that is not plain.
func plainPart(part []byte) (string, []byte) {
	part, begun := bytes.CutPrefix(part, []byte("\r\nContent-Disposition: form-data; name=\""))
	header, value, _ := bytes.Cut(part, []byte("\r\n\r\n"))
	value, ended := bytes.CutSuffix(value, []byte("\r\n"))
	disposition, kind, _ := bytes.Cut(header, []byte("\r\nContent-Type: "))
	name, _, quoted := bytes.Cut(disposition, []byte(`"`))
	if !begun || !ended || !quoted || bytes.ContainsFunc(disposition, notPrintable) || bytes.ContainsFunc(kind, notPrintable) {
		return "", nil
	}
	return string(name), value
}

func notPrintable(r rune) bool { return r < ' ' || r > '~' }

func notInWord(r rune) bool {
	return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && r != '-' && r != '_'
}
