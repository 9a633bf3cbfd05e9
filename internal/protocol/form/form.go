// Package form reads the bodies that DataONE clients send, within limits.
package form

import (
	"cmp"
	"io"
	"mime"
	"mime/multipart"
	"net/url"
	"regexp"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
)

const (
	maxPart  = 1 << 20 // any part but the object
	maxForm  = 4 << 20 // all of them together
	maxParts = 32
)

// Parse fills an empty form from a multipart or form-encoded body. If object is
// not nil, the part of that name goes to it instead, as a stream.
func Parse(contentType string, body io.Reader, form map[string][]byte, object func(io.Reader) error) error {
	kind, parameters, _ := mime.ParseMediaType(contentType)
	if strings.HasPrefix(kind, "multipart/") && parameters["boundary"] != "" {
		return parseParts(multipart.NewReader(body, parameters["boundary"]), form, object)
	}
	data, err := readPart(body, "the body")
	if err != nil || len(data) == 0 {
		return err
	}
	values, err := url.ParseQuery(strings.ReplaceAll(string(data), ";", "%3B"))
	if kind != "application/x-www-form-urlencoded" || err != nil {
		return dataone.InvalidRequest.Errorf("the body must be multipart/form-data with a boundary, or correctly form-encoded; with curl, use -F")
	}
	for name := range values {
		form[name] = []byte(values.Get(name))
	}
	return nil
}

// partName is looser than mime.ParseMediaType, which gives up on the file names
// that some clients send.
var partName = regexp.MustCompile(`(?i)(?:^|;)\s*name="?([^";]*)`)

func nameOf(part *multipart.Part) string {
	disposition := part.Header.Get("Content-Disposition")
	if rest, usual := strings.CutPrefix(disposition, `form-data; name="`); usual {
		name, _, _ := strings.Cut(rest, `"`)
		return name
	}
	if match := partName.FindStringSubmatch(disposition); match != nil {
		return match[1]
	}
	return ""
}

func parseParts(parts *multipart.Reader, form map[string][]byte, object func(io.Reader) error) error {
	for n, size := 0, 0; ; n++ {
		part, err := parts.NextPart()
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is a cut body
			return nil
		}
		if err != nil {
			return Cut(err)
		}
		name := nameOf(part)
		if _, again := form[name]; again && name != "" {
			return dataone.InvalidRequest.Errorf("the part %.60q is sent twice", name)
		}
		if name == "object" && object != nil {
			form[name], err = nil, object(part)
		} else {
			form[name], err = readPart(part, "the part "+name)
		}
		size += len(form[name])
		if err == nil && n == maxParts {
			err = dataone.InvalidRequest.Errorf("the request has more than %d parts; send only those that the method takes", maxParts)
		}
		if err == nil && size > maxForm {
			err = dataone.InvalidRequest.Errorf("the parts beside the object take more than %d MiB; shorten them", maxForm>>20)
		}
		if err != nil {
			return err
		}
	}
}

func readPart(part io.Reader, what string) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(part, maxPart+1))
	if err != nil {
		return nil, Cut(err)
	}
	if len(data) > maxPart {
		return nil, dataone.InvalidRequest.Errorf("%.70s is larger than the limit of %d MiB; in an access policy, a group can stand for many subjects", what, maxPart>>20)
	}
	return data, nil
}

// Cut is the error for a body that could not be read to its end.
func Cut(err error) error {
	return dataone.InvalidRequest.Errorf("the body is cut short or malformed (%.200s), and nothing was stored; send it again", err)
}

// ParseRepeated reads a body in which names may be repeated, and adds its values to others.
// The caller must bound the body.
func ParseRepeated(contentType string, body io.Reader, values url.Values) error {
	kind, parameters, _ := mime.ParseMediaType(contentType)
	if !strings.HasPrefix(kind, "multipart/") || parameters["boundary"] == "" {
		data, err := readPart(body, "the body")
		if err == nil && len(data) > 0 && kind != "application/x-www-form-urlencoded" {
			err = dataone.InvalidRequest.Errorf("the body must be multipart/form-data with a boundary, or form-encoded; with curl, use -F or --data-urlencode")
		}
		return cmp.Or(err, AddEncoded(string(data), values))
	}
	for parts := multipart.NewReader(body, parameters["boundary"]); ; {
		part, err := parts.NextPart()
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is a cut body
			return nil
		}
		if err != nil {
			return Cut(err)
		}
		data, err := readPart(part, "a part")
		if err != nil {
			return err
		}
		values.Add(nameOf(part), string(data))
	}
}

// AddEncoded reads name=value&…, in which a semicolon is text, and adds the values to others.
func AddEncoded(text string, values url.Values) error {
	for pair := range strings.SplitSeq(text, "&") {
		rawName, rawValue, _ := strings.Cut(pair, "=")
		name, badName := url.QueryUnescape(rawName)
		value, badValue := url.QueryUnescape(rawValue)
		if err := cmp.Or(badName, badValue); err != nil {
			return dataone.InvalidRequest.Errorf("the parameter %.60q has an %v; write a percent sign as %%25", rawName, err)
		}
		if name != "" {
			values.Add(name, value)
		}
	}
	return nil
}
