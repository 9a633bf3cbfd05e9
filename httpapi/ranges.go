package httpapi

import (
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strconv"

	"github.com/cairn-federation/cairn/dataone"
)

// ByteRange is part of an object. It is empty if it lies past the end.
type ByteRange struct{ Offset, Length int64 }

var oneRange = regexp.MustCompile(`^bytes=(\d{0,18})-(\d{0,18})$`)

// PartAsked returns the one range that a request asks of so many bytes, if that is less than all of them. HTTP lets
// a server answer any other request whole, and so checked. That includes one with If-Range, by which a browser
// goes on after an answer has broken off, perhaps over damaged bytes that it has kept.
func (c *Call) PartAsked(size int64) (part ByteRange, isPart bool) {
	found := oneRange.FindStringSubmatch(c.Request.Header.Get("Range"))
	if found == nil || found[1]+found[2] == "" || c.Request.Header.Get("If-Range") != "" || c.Request.Method != http.MethodGet {
		return part, false
	}
	first, _ := strconv.ParseInt(found[1], 10, 64) // either may be empty, and neither is too long
	last, _ := strconv.ParseInt(found[2], 10, 64)
	switch {
	case found[1] == "":
		first, last = max(size-last, 0), size-1
	case found[2] == "":
		last = size - 1
	case last < first:
		return part, false
	}
	part = ByteRange{first, max(min(last, size-1)-first+1, 0)}
	return part, part.Length < size
}

// SendRange sends part of an object, which open gives from the part's offset on.
func (c *Call) SendRange(m *dataone.SystemMetadata, part ByteRange, open func() (io.ReadCloser, error)) error {
	h := c.Writer.Header()
	if part.Length == 0 {
		h.Set("Content-Range", fmt.Sprint("bytes */", m.Size))
		c.Send(http.StatusRequestedRangeNotSatisfiable, TypeText, nil)
		return nil
	}
	const buffers = 256 << 10
	return c.sendChecked(buffers, func() {
		c.describe(m)
		h.Set("Content-Length", strconv.FormatInt(part.Length, 10))
		h.Set("Content-Range", fmt.Sprintf("bytes %d-%d/%d", part.Offset, part.Offset+part.Length-1, m.Size))
		c.Writer.WriteHeader(http.StatusPartialContent)
	}, func(to io.Writer) error {
		content, err := open()
		if err != nil {
			return err
		}
		defer func() { _ = content.Close() }()
		if _, err := io.CopyN(to, content, part.Length); err != nil {
			return dataone.Unavailable("the copy broke off: %v", err).About(m.Identifier)
		}
		return nil
	})
}
