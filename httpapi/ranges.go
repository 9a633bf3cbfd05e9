package httpapi

import (
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strconv"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/mn/bag"
)

// ByteRange is part of an object. It is empty if it lies past the end.
type ByteRange struct{ Offset, Length int64 }

var oneRange = regexp.MustCompile(`^bytes=(\d{0,18})-(\d{0,18})$`)

// PartAsked is rangeAsked for a range that may be sent unchecked. It leaves to SendFile a request by which a browser
// goes on after an answer has broken off, perhaps over damaged bytes that it has kept.
func (c *Call) PartAsked(m *dataone.SystemMetadata) (part ByteRange, isPart bool) {
	if tag := c.resumedTag(); c.Request.Header.Get("If-Range") != "" || tag != "" && tag != bag.PlainTag(m) {
		return part, false
	}
	return c.rangeAsked(m.Size)
}

// rangeAsked returns the one range that a request asks of so many bytes, if that is less than all of them. HTTP lets
// a server answer any other request whole.
func (c *Call) rangeAsked(size int64) (part ByteRange, isPart bool) {
	found := oneRange.FindStringSubmatch(c.Request.Header.Get("Range"))
	if found == nil || found[1]+found[2] == "" || c.Request.Method != http.MethodGet {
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
	if part.Length == 0 {
		return c.refuseRange(m.Size)
	}
	const buffers = 256 << 10
	return c.sendChecked(buffers, func() {
		c.describe(m)
		c.beginPart(part, m.Size)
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

func (c *Call) refuseRange(size int64) error {
	c.Writer.Header().Set("Content-Range", fmt.Sprint("bytes */", size))
	c.Send(http.StatusRequestedRangeNotSatisfiable, TypeText, nil)
	return nil
}

// beginPart sends the headers.
func (c *Call) beginPart(part ByteRange, size int64) {
	h := c.Writer.Header()
	h.Set("Content-Length", strconv.FormatInt(part.Length, 10))
	h.Set("Content-Range", fmt.Sprintf("bytes %d-%d/%d", part.Offset, part.Offset+part.Length-1, size))
	c.Writer.WriteHeader(http.StatusPartialContent)
}
