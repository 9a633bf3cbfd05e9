package httpapi

import (
	"bufio"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/blob"
)

const (
	maxPart  = 1 << 20 // any part but the object
	maxForm  = 4 << 20 // all of them together
	maxParts = 32
)

// readForm reads a multipart or form-encoded body into c.form. The part named
// object goes to the given function instead, as a stream.
func (c *call) readForm(object func(io.Reader) error) (err error) {
	c.form = map[string][]byte{}
	if c.r.ContentLength == 0 {
		return nil
	}
	body := io.Reader(c.r.Body)
	if object != nil {
		body = bufio.NewReaderSize(&steadyReader{Reader: body, control: http.NewResponseController(c.w)}, 128<<10)
	}
	return parseForm(c.r.Header.Get("Content-Type"), body, c.form, object)
}

func parseForm(contentType string, body io.Reader, form map[string][]byte, object func(io.Reader) error) error {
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
			return errCut(err)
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
		if size += len(form[name]); err == nil && (n == maxParts || size > maxForm) {
			err = dataone.InvalidRequest.Errorf("a request may have %d parts and, beside the object, %d MiB", maxParts, maxForm>>20)
		}
		if err != nil {
			return err
		}
	}
}

func readPart(part io.Reader, what string) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(part, maxPart+1))
	if err != nil {
		return nil, errCut(err)
	}
	if len(data) > maxPart {
		return nil, dataone.InvalidRequest.Errorf("%.70s is larger than the limit of %d MiB; in an access policy, a group can stand for many subjects", what, maxPart>>20)
	}
	return data, nil
}

func errCut(err error) error {
	return dataone.InvalidRequest.Errorf("the body is cut short or malformed (%.200s), and nothing was stored; send it again", err)
}

// upload reads a body of pid, object and sysmeta, in any order. The caller must
// discard the intake, unless there is an error.
func (c *call) upload(store blob.Store, pidField string) (*dataone.SystemMetadata, *blob.Intake, error) {
	stage, err := store.Stage(c.ctx())
	if err != nil {
		return nil, nil, blob.Exception(err)
	}
	in := &blob.Intake{Stage: stage}
	c.note(c.readForm(func(content io.Reader) (err error) {
		var m *dataone.SystemMetadata
		if early, ok := c.form["sysmeta"]; ok {
			if m, err = parseSystemMetadata(early); err != nil {
				return err
			}
		}
		readErr, writeErr := in.Take(content, m)
		if readErr != nil {
			return errCut(readErr)
		}
		if writeErr == nil && m != nil && in.Size() > m.Size {
			writeErr = in.Check(m)
		}
		return blob.Exception(writeErr)
	}))
	c.takeTime()
	m := c.systemMetadata(c.identifier(pidField))
	if _, sent := c.form["object"]; !sent {
		c.note(dataone.InvalidRequest.Errorf("the part object is missing"))
	}
	if c.err != nil {
		stage.Discard()
		return nil, nil, c.err
	}
	return m, in, nil
}

// drain reads on in a refused upload, so that a client that does not listen
// while it sends gets the reason and not a reset.
func (c *call) drain() {
	const limit = 64 << 20
	if c.r.ContentLength == 0 || c.r.ContentLength > limit || c.form == nil && c.r.Header.Get("Expect") != "" {
		return
	}
	_ = http.NewResponseController(c.w).SetReadDeadline(time.Now().Add(5 * time.Second))
	if _, err := io.CopyN(io.Discard, c.r.Body, limit); !errors.Is(err, io.EOF) {
		c.w.Header().Set("Connection", "close")
	}
}
