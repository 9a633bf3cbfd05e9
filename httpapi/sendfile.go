package httpapi

import (
	"cmp"
	"context"
	"io"
	"path"
	"slices"
	"strconv"

	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/mn/bag"
)

// SendFile sends one checked object, under a name if that is given, or the part of it by which a download is resumed.
// RecordCost is the memory for its system metadata.
func (c *Call) SendFile(sender bag.Sender, file dataset.File, name string, recordCost int64) error {
	if err := file.Refusal(); err != nil {
		return err
	}
	file = bag.Slim(file)
	sources, err := sender.Sources(c.Context(), file)
	if err != nil {
		return err
	}
	d := download{c: c, file: file, name: name, sources: sources, cost: bag.FileCost(file.Meta.Size) + recordCost}
	part, isPart := c.rangeAsked(file.Meta.Size)
	tag := c.resumedTag()
	same := slices.IndexFunc(sources, func(s bag.Source) bool { return s.Tag(file) == tag })
	switch {
	case !isPart:
	case bag.MayBeCheckedFirst(file.Meta.Size) && (tag == "" || tag == bag.PlainTag(file.Meta)):
		return d.sendPart(part, bag.PlainTag(file.Meta), func(to io.Writer) error {
			return bag.Pass(c.Context(), file.Meta, sources, &window{to, part})
		})
	case same >= 0 && part.Offset+part.Length == file.Meta.Size:
		err := d.sendPart(part, tag, func(to io.Writer) error {
			return sources[same].PassRest(c.Context(), file.Meta, part.Offset, to)
		})
		if err == nil || c.Answered {
			return err
		}
	}
	return d.sendWhole()
}

// resumedTag returns the ETag of the answer that a request continues. Firefox gives it as If-Match.
func (c *Call) resumedTag() string {
	return cmp.Or(c.Request.Header.Get("If-Range"), c.Request.Header.Get("If-Match"))
}

// download is one file on its way to a client.
type download struct {
	c       *Call
	file    dataset.File
	name    string
	sources []bag.Source
	cost    int64
}

func (d download) describe(tag string) {
	d.c.describe(d.file.Meta)
	h := d.c.Writer.Header()
	h.Set("Etag", tag)
	h.Set("Accept-Ranges", "bytes")
	h.Set("Content-Length", strconv.FormatInt(d.file.Meta.Size, 10))
	if path.Ext(d.name) == path.Ext(d.file.Path) && d.name != "" { // a map may have renamed it, but no link turns it into a program
		d.c.Attach(path.Base(dataset.Clean(d.name)))
	}
}

// sendWhole gives the ETag of the source that the first bytes come from.
func (d download) sendWhole() error {
	tag, sources := bag.PlainTag(d.file.Meta), slices.Clone(d.sources)
	for i, s := range slices.Backward(d.sources) {
		tag = s.Tag(d.file)
		sources[i].Open = func(ctx context.Context, offset int64) (io.ReadCloser, error) {
			tag = s.Tag(d.file)
			return s.Open(ctx, offset)
		}
	}
	return d.c.sendChecked(d.cost, func() { d.describe(tag) }, func(to io.Writer) error {
		return bag.Pass(d.c.Context(), d.file.Meta, sources, to)
	})
}

func (d download) sendPart(part ByteRange, tag string, write func(io.Writer) error) error {
	if part.Length == 0 {
		return d.c.refuseRange(d.file.Meta.Size)
	}
	return d.c.sendChecked(d.cost, func() {
		d.describe(tag)
		d.c.beginPart(part, d.file.Meta.Size)
	}, write)
}

// window passes on one part of what is written to it.
type window struct {
	to   io.Writer
	part ByteRange
}

func (w *window) Write(data []byte) (int, error) {
	skipped := min(w.part.Offset, int64(len(data)))
	inside := data[skipped:min(skipped+w.part.Length, int64(len(data)))]
	w.part.Offset, w.part.Length = w.part.Offset-skipped, w.part.Length-int64(len(inside))
	_, err := w.to.Write(inside)
	return len(data), err
}
