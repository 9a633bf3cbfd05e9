package httpapi

import (
	"bufio"
	"cmp"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/mn/bag"
)

// PackageType takes the type of bag off the path. R does not escape the identifier after it, and
// Metacat's version 1 has no type.
func (c *Call) PackageType() string {
	for _, kind := range []string{dataset.BagIt097, dataset.BagIt10} {
		if id, found := strings.CutPrefix(c.ID, kind+"/"); found {
			c.ID = id
			return kind
		}
	}
	if c.Route.API != V1 || strings.HasPrefix(c.ID, "application/") {
		c.NoteError(dataone.InvalidRequest.Errorf("the path must have a type of package, %s or %s, "+
			"and then a resource map's identifier", dataset.BagIt097, dataset.BagIt10))
	}
	return dataset.BagIt097
}

// SendBag sends the package that an identifier names.
func (c *Call) SendBag(b bag.Bag, id string) error {
	if err := checkPackage(b.Dataset, id); err != nil {
		return err
	}
	if err := b.Check(); err != nil {
		return err
	}
	name := b.Dataset.ShortName()
	b.Name = name
	if c.expectsDataONEsFolder(b.Type) {
		b.Name = packageName(id)
	}
	return c.sendChecked(bag.Cost(b.Dataset.Totals.Files), func() {
		c.Writer.Header().Set("Content-Type", "application/zip")
		c.Attach(name + ".zip")
	}, func(to io.Writer) error { return b.Write(c.Context(), to) })
}

func checkPackage(d *dataset.Dataset, id string) error {
	switch {
	case d.IsNamedByMap(id):
		return nil
	case d.Map != nil:
		return dataone.InvalidRequest.Errorf("a package is named by its resource map; this dataset's is %s", d.Map.ID).About(id)
	}
	return dataone.InvalidRequest.Errorf("%s",
		cmp.Or(d.Unlisted, "a package is named by its resource map, and this is none")).About(id)
}

// expectsDataONEsFolder reports whether the caller is R, which works out the folder's name for itself, or any other
// program that asks for the older type of bag, as R's and Python's clients do.
func (c *Call) expectsDataONEsFolder(kind string) bool {
	c.Writer.Header()["Vary"] = slices.Concat(c.Writer.Header()["Vary"], []string{"User-Agent"})
	agent := c.Request.UserAgent()
	return strings.Contains(agent, " httr/") || kind == dataset.BagIt097 && !strings.HasPrefix(agent, "Mozilla/")
}

// packageName is what R expects the bag's folder to be called.
func packageName(id string) string {
	return dataset.NameFor(strings.Map(func(r rune) rune {
		if r > unicode.MaxASCII || r == '-' || r == '.' {
			return '_'
		}
		return r
	}, id[:min(len(id), 200)]), "")
}

// sendChecked calls describe only as the first bytes go, so that what fails before then is a clean error.
func (c *Call) sendChecked(cost int64, describe func(), write func(io.Writer) error) error {
	c.isDownload = true
	out := &lateHeaders{deadlineWriter{ResponseWriter: c.Writer}, c, describe}
	if c.Request.Method == http.MethodHead {
		out.begin()
		return nil
	}
	if err := c.server.sending.Take(c.Context(), c.LimitName, cost); err != nil {
		return err
	}
	defer c.server.sending.Give(cost)
	c.ReleaseMemory()
	c.ClearWriteDeadline()
	buffered := bufio.NewWriterSize(out, 128<<10)
	if err := write(buffered); err != nil {
		return err
	}
	out.begin()
	return buffered.Flush()
}

type lateHeaders struct {
	to       deadlineWriter
	call     *Call
	describe func()
}

func (l *lateHeaders) begin() {
	if !l.call.Answered {
		l.describe()
		l.call.Answered = true
	}
}

// Write gives the client its time anew, since finding the bytes may have taken long.
func (l *lateHeaders) Write(p []byte) (int, error) {
	l.begin()
	l.to.extend(time.Duration(1 + len(p)/Stride))
	return l.to.ResponseWriter.Write(p)
}
