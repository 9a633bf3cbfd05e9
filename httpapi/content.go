package httpapi

import (
	"cmp"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"io"
	"mime"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/mn/bag"
	"github.com/cairn-federation/cairn/internal/protocol/spool"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// describe sets the headers that describe an object. The DataONE ones keep their
// spelling, for clients that mind it.
func (c *Call) describe(m *dataone.SystemMetadata) {
	h, format := c.Writer.Header(), []string{headerText(m.FormatID)}
	h["DataONE-FormatId"], h["DataONE-ObjectFormat"] = format, format
	h["DataONE-Checksum"] = []string{m.Checksum.String()}
	h["DataONE-SerialVersion"] = []string{strconv.FormatUint(m.SerialVersion, 10)}
	h["Last-Modified"] = []string{m.DateSysMetadataModified.Std().Format(http.TimeFormat)}
	h["Etag"] = []string{bag.PlainTag(m)}
	listed := c.server.settings.Format(m.FormatID)
	h["Content-Type"] = []string{ContentType(m, listed)}
	if digest := reprDigest(m.Checksum); digest != "" {
		h["Repr-Digest"] = []string{digest}
	}
	h["Cache-Control"] = NotToBeStored
	if access.IsPublic(m) {
		h["Cache-Control"] = []string{"private, no-cache"} // access may be withdrawn
	}
	if m.FileName != "" {
		c.Attach(m.FileName)
	} else {
		c.Attach(dataset.NameFor(m.Identifier, listed.Extension))
	}
}

// Attach has a browser save the answer, whatever its bytes are, and never run it as ours.
func (c *Call) Attach(name string) {
	h := c.Writer.Header()
	h["Content-Security-Policy"] = []string{"sandbox; default-src 'none'"}
	h["Content-Disposition"] = []string{cmp.Or(mime.FormatMediaType("attachment", map[string]string{"filename": name}),
		"attachment")}
}

// reprDigest gives a checksum as RFC 9530 does, if its algorithm is one of the two
// that that does not deprecate. Only those have digests of their lengths.
func reprDigest(sum dataone.Checksum) string {
	raw, err := hex.DecodeString(sum.Value)
	switch {
	case err != nil:
	case len(raw) == sha256.Size:
		return "sha-256=:" + base64.StdEncoding.EncodeToString(raw) + ":"
	case len(raw) == sha512.Size:
		return "sha-512=:" + base64.StdEncoding.EncodeToString(raw) + ":"
	}
	return ""
}

const PlainBytes = "application/octet-stream"

// ContentType returns the media type under which an object is sent.
func ContentType(m *dataone.SystemMetadata, listed dataone.ObjectFormat) string {
	name := m.FormatID // many formats are named by their media type
	if listed.MediaType != nil {
		name = listed.MediaType.Name
	}
	if m.MediaType != nil && (m.MediaType.Name != PlainBytes || len(m.MediaType.Properties) == 0) {
		// or it is there only for its properties
		name = m.MediaType.Name
	}
	media, _, err := mime.ParseMediaType(name)
	kind, _, whole := strings.Cut(media, "/")
	if err == nil && whole && slices.Contains([]string{"text", "image", "audio", "video", "application"}, kind) &&
		!strings.Contains(media, "script") && !strings.Contains(media, "html") {
		return media
	}
	return PlainBytes
}

// DescribeOnly answers with an object's headers, unless looking the object up failed.
func (c *Call) DescribeOnly(m *dataone.SystemMetadata, err error) error {
	if err == nil {
		c.describe(m)
		c.Writer.Header().Set("Content-Length", strconv.FormatInt(m.Size, 10))
		c.Writer.Header().Set("Accept-Ranges", "bytes")
	}
	return err
}

// ServeObject sends an object's bytes, with ranges and conditions, and closes them. If the
// request succeeds it first calls read, unless that is nil.
func (c *Call) ServeObject(m *dataone.SystemMetadata, content io.ReadSeekCloser, err error, read func(spool.Sent)) error {
	if err != nil {
		return err
	}
	defer func() { _ = content.Close() }()
	c.describe(m)
	c.Answered = true
	w := &readWriter{deadlineWriter: deadlineWriter{ResponseWriter: c.Writer}, read: read}
	c.ReleaseMemory() // which was for the metadata, and a download may take hours
	http.ServeContent(w, c.Request, "", m.DateSysMetadataModified.Std(), content)
	return w.mismatch
}

// readWriter tells a successful answer from one such as 412 or 416.
type readWriter struct {
	deadlineWriter
	read func(spool.Sent)
	// mismatch is set if the answer was cut short over wrong bytes.
	mismatch error
}

func (w *readWriter) ReadFrom(r io.Reader) (int64, error) {
	sent, err := w.deadlineWriter.ReadFrom(r)
	if errors.Is(err, blob.ErrMismatch) {
		w.mismatch = dataone.NotFound.Errorf(terms.DamagedCopy)
	}
	return sent, err
}

var sentWith = map[int]spool.Sent{
	http.StatusOK: spool.SentWhole, http.StatusPartialContent: spool.SentRange, http.StatusNotModified: spool.SentNothing,
}

func (w *readWriter) WriteHeader(status int) {
	if sent, succeeds := sentWith[status]; succeeds && w.read != nil {
		w.read(sent)
	}
	w.read = nil // and with it the metadata
	w.deadlineWriter.WriteHeader(status)
}
