package httpapi

import (
	"bufio"
	"cmp"
	"io"
	"net/http"
	"path"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/dataset"
	"github.com/cairn-federation/cairn/internal/mn/bag"
	"github.com/cairn-federation/cairn/internal/mn/member"
)

const sendingBytes = 192 << 20

func (a *mnAPI) packageRoutes() []route {
	return []route{
		{api: both, pattern: "GET " + dataset.PathPackage + "{package}", name: "MNPackage.getPackage", least: anyone, body: noBody,
			params: "?partial", returns: "Bytes", traits: browsed, handle: a.getPackage},
		{api: v2, pattern: "POST " + dataset.PathPackage + "{package}", name: "MNPackage.getPackage", least: anyone, body: tokenBody,
			params: "?partial token", returns: "Bytes", traits: browsed | formToken, handle: a.getPackage},
		{api: v2, pattern: "GET " + dataset.PathDownload + "{id}", name: "Cairn.memberDownload", least: anyone, body: noBody,
			params: "?name", returns: "Bytes", traits: browsed, handle: a.download},
		{api: v2, pattern: "POST " + dataset.PathDownload + "{id}", name: "Cairn.memberDownload", least: anyone, body: tokenBody,
			params: "?name token", returns: "Bytes", traits: browsed | formToken, handle: a.download},
	}
}

// packageType takes the type of bag off the path. R does not escape the identifier after it, and
// Metacat's version 1 has no type.
func (c *call) packageType() string {
	for _, kind := range []string{dataset.BagIt097, dataset.BagIt10} {
		if id, found := strings.CutPrefix(c.id, kind+"/"); found {
			c.id = id
			return kind
		}
	}
	if c.route.api != v1 || strings.HasPrefix(c.id, "application/") {
		c.note(dataone.InvalidRequest.Errorf("the path must have a type of package, %s or %s, and then a resource map's identifier", dataset.BagIt097, dataset.BagIt10))
	}
	return dataset.BagIt097
}

func (a *mnAPI) getPackage(c *call) error {
	b := bag.Bag{Reader: bag.Reader{Node: a.mn, Caller: c.client}, Type: c.packageType(), Partial: c.boolean("partial", false)}
	id := c.pathID()
	if c.note(c.spend(datasetCost)); c.err != nil {
		return c.err
	}
	cn := a.mn.For(c.client)
	var err error
	if b.Dataset, err = dataset.Fetch(c.ctx(), cn, id); err != nil {
		return member.Unreached(err)
	}
	if err := checkPackage(b.Dataset, id); err != nil {
		return err
	}
	if err := b.Check(); err != nil {
		return err
	}
	b.Name, b.Files = packageName(id), b.Dataset.AllFiles(c.ctx(), cn, id)
	return a.sendChecked(c, bag.Cost(b.Dataset.Totals.Files), func() {
		c.w.Header().Set("Content-Type", "application/zip")
		c.attach(b.Name + ".zip")
	}, func(to io.Writer) error { return b.Write(c.ctx(), to) })
}

func checkPackage(d *dataset.Dataset, id string) error {
	switch {
	case d.IsNamedByMap(id):
		return nil
	case d.Map != nil:
		return dataone.InvalidRequest.Errorf("a package is named by its resource map; this dataset's is %s", d.Map.ID).About(id)
	}
	return dataone.InvalidRequest.Errorf("%s", cmp.Or(d.Unlisted, "a package is named by its resource map, and this is none")).About(id)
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

func (a *mnAPI) download(c *call) error {
	id, name := c.pathID(), c.optional("name")
	if c.note(c.spend(datasetCost)); c.err != nil { // for system metadata of any size
		return c.err
	}
	files, err := dataset.Describe(c.ctx(), a.mn.For(c.client), []string{id})
	if err != nil {
		return member.Unreached(err)
	}
	if err := files[0].Refusal(); err != nil {
		return err
	}
	file := bag.Slim(files[0])
	cost := bag.FileCost(file.Meta.Size) + documentCost*a.mn.RecordSize(file.Meta.Identifier)
	return a.sendChecked(c, cost, func() {
		c.describe(file.Meta)
		c.w.Header().Set("Content-Length", strconv.FormatInt(file.Meta.Size, 10))
		if path.Ext(name) == path.Ext(file.Path) && name != "" { // a map may have renamed it, but no link turns it into a program
			c.attach(path.Base(dataset.Clean(name)))
		}
	}, func(to io.Writer) error { return bag.Reader{Node: a.mn, Caller: c.client}.Send(c.ctx(), file, to) })
}

// sendChecked calls describe only as the first bytes go, so that what fails before then is a clean error.
func (a *mnAPI) sendChecked(c *call, cost int64, describe func(), write func(io.Writer) error) error {
	out := &lateHeaders{deadlineWriter{ResponseWriter: c.w}, c, describe}
	if c.r.Method == http.MethodHead {
		out.begin()
		return nil
	}
	if err := a.sending.Take(c.ctx(), c.limited, cost); err != nil {
		return err
	}
	defer a.sending.Give(cost)
	c.endLease()
	c.takeTime()
	buffered := bufio.NewWriterSize(out, 128<<10)
	if err := write(buffered); err != nil {
		return member.Unreached(err)
	}
	out.begin()
	return buffered.Flush()
}

type lateHeaders struct {
	to       deadlineWriter
	call     *call
	describe func()
}

func (l *lateHeaders) begin() {
	if !l.call.answered {
		l.describe()
		l.call.answered = true
	}
}

// Write gives the client its time anew, since finding the bytes may have taken long.
func (l *lateHeaders) Write(p []byte) (int, error) {
	l.begin()
	l.to.extend(time.Duration(1 + len(p)/stride))
	return l.to.ResponseWriter.Write(p)
}
