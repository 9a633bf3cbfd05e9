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

// Body returns the request's body, which is metered, and fails past the route's limit.
func (c *Call) Body() *meter {
	if limit := c.Route.Body.bytes; limit >= 0 && (c.Request.ContentLength < 0 || c.Request.ContentLength > limit) {
		return &meter{c: c, body: http.MaxBytesReader(nil, c.Request.Body, limit)}
	}
	return &meter{c: c, body: c.Request.Body}
}

// LongBody is body for one that may take as long as it needs.
func (c *Call) LongBody() *meter {
	body, buffer := c.Body(), int64(128<<10)
	if c.Request.ContentLength > 0 && c.Request.ContentLength < buffer {
		buffer = 16 // a larger read goes past it
	}
	body.body = bufio.NewReaderSize(&deadlineReader{
		Reader: body.body, control: http.NewResponseController(c.Writer),
	}, int(buffer))
	return body
}

// readForm reads a multipart or form-encoded body into c.Form. The part named
// object goes to the given function instead, as a stream.
func (c *Call) readForm(object func(io.Reader) error) (err error) {
	c.Form = map[string][]byte{}
	if c.Request.ContentLength == 0 {
		return nil
	}
	contentType := c.Request.Header.Get("Content-Type")
	if object == nil {
		return form.Parse(contentType, c.Body(), c.Form, nil)
	}
	body := c.LongBody()
	return form.Parse(contentType, body, c.Form, func(content io.Reader) error {
		body.passing = true
		defer func() { body.passing = false }()
		return object(content)
	})
}

// Destination is where an upload goes.
type Destination struct {
	Largest  int64
	NewStage func(context.Context) (blob.Stage, error)
	// Admit, if set, is called as the object's bytes begin, with its system metadata if that came first.
	// It may refuse them, or put another reader in their way.
	Admit func(io.Reader, *dataone.SystemMetadata) (io.Reader, error)
}

// ReadUpload reads a body of pid, object and sysmeta, in any order. The caller must
// discard the intake, unless there is an error.
func (c *Call) ReadUpload(to Destination, pidField string) (*dataone.SystemMetadata, *blob.Intake, error) {
	if c.Request.ContentLength > to.Largest {
		return nil, nil, blob.ErrTooLarge
	}
	stage, err := to.NewStage(c.Context())
	if err != nil {
		return nil, nil, blob.Exception(err)
	}
	in := &blob.Intake{Stage: stage}
	c.NoteError(c.readForm(func(content io.Reader) (err error) {
		var m *dataone.SystemMetadata
		if early, ok := c.Form["sysmeta"]; ok {
			if m, err = ParseSystemMetadata(early); err != nil {
				return err
			}
			if m.Size > to.Largest {
				return blob.ErrTooLarge
			}
		}
		if to.Admit != nil {
			if content, err = to.Admit(content, m); err != nil {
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
	c.ClearWriteDeadline()
	m := c.SystemMetadata(c.Identifier(pidField))
	if _, sent := c.Form["object"]; !sent {
		c.NoteError(dataone.InvalidRequest.Errorf("the part object is missing"))
	}
	if c.Err != nil {
		stage.Discard()
		return nil, nil, c.Err
	}
	return m, in, nil
}

// drain reads on in a refused upload, so that a client that does not listen
// while it sends gets the reason and not a reset.
func (c *Call) drain() {
	const limit = 64 << 20
	if c.Request.ContentLength == 0 || c.Request.ContentLength > limit || c.Form == nil && c.Request.Header.Get("Expect") != "" {
		return
	}
	_ = http.NewResponseController(c.Writer).SetReadDeadline(time.Now().Add(5 * time.Second))
	if _, err := io.CopyN(io.Discard, c.Request.Body, limit); !errors.Is(err, io.EOF) {
		c.Writer.Header().Set("Connection", "close")
	}
}

// refusedID returns what a refused request was about, unless its bytes come first.
func (c *Call) refusedID() string {
	if c.ID != "" {
		return c.PathID()
	}
	if c.Form == nil && c.Request.Header.Get("Expect") == "" { // or reading would invite the body
		_ = c.readForm(func(io.Reader) error { return io.ErrShortBuffer })
	}
	return cmp.Or(string(c.Form["pid"]), c.Request.URL.Query().Get("pid"))
}
