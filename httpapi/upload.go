package httpapi

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/form"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// body returns the request's body, which is metered, and fails past the route's limit.
func (c *call) body() *meter {
	if limit := c.route.body.bytes; limit >= 0 && (c.r.ContentLength < 0 || c.r.ContentLength > limit) {
		return &meter{c: c, body: http.MaxBytesReader(nil, c.r.Body, limit)}
	}
	return &meter{c: c, body: c.r.Body}
}

// longBody is body for one that may take as long as it needs.
func (c *call) longBody() *meter {
	body, buffer := c.body(), int64(128<<10)
	if c.r.ContentLength > 0 && c.r.ContentLength < buffer {
		buffer = 16 // a larger read goes past it
	}
	body.body = bufio.NewReaderSize(&deadlineReader{Reader: body.body, control: http.NewResponseController(c.w)}, int(buffer))
	return body
}

// readForm reads a multipart or form-encoded body into c.form. The part named
// object goes to the given function instead, as a stream.
func (c *call) readForm(object func(io.Reader) error) (err error) {
	c.form = map[string][]byte{}
	if c.r.ContentLength == 0 {
		return nil
	}
	contentType := c.r.Header.Get("Content-Type")
	if object == nil {
		return form.Parse(contentType, c.body(), c.form, nil)
	}
	body := c.longBody()
	return form.Parse(contentType, body, c.form, func(content io.Reader) error {
		body.passing = true
		defer func() { body.passing = false }()
		return object(content)
	})
}

// destination is where an upload goes.
type destination struct {
	largest  int64
	newStage func(context.Context) (blob.Stage, error)
	// admit, if set, is called as the object's bytes begin, with its system metadata if that came first.
	// It may refuse them, or put another reader in their way.
	admit func(io.Reader, *dataone.SystemMetadata) (io.Reader, error)
}

// upload reads a body of pid, object and sysmeta, in any order. The caller must
// discard the intake, unless there is an error.
func (c *call) upload(to destination, pidField string) (*dataone.SystemMetadata, *blob.Intake, error) {
	if c.r.ContentLength > to.largest {
		return nil, nil, blob.ErrTooLarge
	}
	stage, err := to.newStage(c.ctx())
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
			if m.Size > to.largest {
				return blob.ErrTooLarge
			}
		}
		if to.admit != nil {
			if content, err = to.admit(content, m); err != nil {
				return err
			}
		}
		readErr, writeErr := in.Take(content, m)
		if errors.Is(readErr, dataone.InsufficientResources) {
			return readErr
		}
		if readErr != nil {
			return form.Cut(readErr)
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

// refusedID returns what a refused request was about, unless its bytes come first.
func (c *call) refusedID() string {
	if c.id != "" {
		return c.pathID()
	}
	if c.form == nil && c.r.Header.Get("Expect") == "" { // or reading would invite the body
		_ = c.readForm(func(io.Reader) error { return io.ErrShortBuffer })
	}
	return cmp.Or(string(c.form["pid"]), c.r.URL.Query().Get("pid"))
}
