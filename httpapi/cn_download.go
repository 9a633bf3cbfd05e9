package httpapi

import (
	"context"
	"io"
	"net/http"
	"slices"
	"sync"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/datasets"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/mn/bag"
)

// A download at a CN has an address that outlasts any one member node. What is public is left to a
// member node. The CN sends the rest itself, so that no member node sees the caller's token.

// cnSendingBytes holds the bag of a dataset with the most files.
const cnSendingBytes = 96 << 20

func (a *cnAPI) downloadRoutes() []route {
	return []route{
		{api: v2, pattern: "GET " + dataset.PathDownload + "{id}", name: "Cairn.download", least: anyone, body: noBody,
			params: "?name", returns: "Bytes", traits: browsed, handle: a.download},
		{api: v2, pattern: "POST " + dataset.PathDownload + "{id}", name: "Cairn.download", least: anyone, body: tokenBody,
			params: "?name token", returns: "Bytes", traits: browsed | formToken, handle: a.download},
		{api: v2, pattern: "GET " + dataset.PathPackage + "{package}", name: "Cairn.downloadPackage", least: anyone, body: noBody,
			params: "?partial", returns: "Bytes", traits: browsed, handle: a.downloadPackage},
		{api: v2, pattern: "POST " + dataset.PathPackage + "{package}", name: "Cairn.downloadPackage", least: anyone,
			body:   tokenBody,
			params: "?partial token", returns: "Bytes", traits: browsed | formToken, handle: a.downloadPackage},
	}
}

func (a *cnAPI) download(c *call) error {
	name := c.optional("name")
	o, err := a.lookUpDownload(c)
	if err != nil {
		return err
	}
	if redirected, err := a.redirectToServer(c, o, dataset.PathDownload, false); redirected || err != nil {
		return err
	}
	var described dataset.Description
	err = a.read(c, func(v *fsm.View) (err error) {
		described, err = datasets.DescribeEach(v, c.beyondTheNode(), []string{o.Meta.Identifier}, false)
		return err
	})
	if err != nil {
		return err
	}
	return c.sendFile(cnSender{a, c}, described.Files[0], name, documentCost*int64(fsm.Weight(&o.Meta)))
}

func (a *cnAPI) downloadPackage(c *call) error {
	b := bag.Bag{Sender: cnSender{a, c}, Type: c.packageType(), Partial: c.boolean("partial", false)}
	o, err := a.lookUpDownload(c)
	if err != nil {
		return err
	}
	if err := c.spend(datasetCost); err != nil {
		return err
	}
	c.takeTime()
	path := dataset.PathPackage + dataone.EscapePath(b.Type) + "/"
	if redirected, err := a.redirectToServer(c, o, path, true); redirected || err != nil {
		return err
	}
	page := func(start int) (*dataset.Dataset, error) {
		files := datasets.Page{Start: start, Count: defaultPage, Totals: start == 0}
		d, _, err := a.datasets.Describe(c.ctx(), c.beyondTheNode(), o, files)
		return d, err
	}
	if b.Dataset, err = page(0); err != nil {
		return err
	}
	b.Files = b.Dataset.FilesBy(page)
	return c.sendBag(b, c.id)
}

// lookUpDownload returns the object in the path, if the caller may read it.
func (a *cnAPI) lookUpDownload(c *call) (*fsm.Object, error) {
	id := c.pathID()
	return query(a, c, func(v *fsm.View) (*fsm.Object, error) { return v.Lookup(c.beyondTheNode(), id, dataone.Read) })
}

// redirectToServer leaves a download to a member node, if no token can follow it there. A 303 drops
// a form. But some clients repeat their Authorization at another port or a subdomain.
func (a *cnAPI) redirectToServer(c *call, o *fsm.Object, path string, isPackage bool) (redirected bool, err error) {
	if c.r.Header.Get("Authorization") != "" {
		return false, nil
	}
	server, err := a.datasets.ServerFor(c.ctx(), c.caller, o, isPackage)
	if server == "" {
		return false, err
	}
	address := server + "/v2/" + path + dataone.EscapePath(o.Meta.Identifier)
	if c.r.URL.RawQuery != "" {
		address += "?" + c.r.URL.Query().Encode()
	}
	status := http.StatusTemporaryRedirect
	if c.r.Method == http.MethodPost {
		status = http.StatusSeeOther
	}
	c.w.Header().Set("Location", address)
	c.w.Header()["Cache-Control"] = notToBeStored
	c.send(status, typeText, nil)
	return true, nil
}

// cnSender reads files with the CN's own credentials, each once the caller is found to be allowed.
type cnSender struct {
	api  *cnAPI
	call *call
}

func (s cnSender) Send(ctx context.Context, file dataset.File, to io.Writer) error {
	cn, caller := s.api.cn, s.call.caller
	var o *fsm.Object
	var nodes []*fsm.Node
	err := cn.Read(ctx, caller, func(v *fsm.View) (err error) {
		if o, err = v.Lookup(s.call.beyondTheNode(), file.Meta.Identifier, dataone.Read); err == nil {
			nodes = v.Sources(o)
		}
		return err
	})
	if err != nil {
		return err
	}
	if access.Blocks(&o.Meta, caller.Via) {
		return dataone.NotAuthorized.Errorf("the object's policy blocks %s; download it from a CN", caller.Via).About(file.ID)
	}
	var sources []bag.Source
	logRead := sync.OnceFunc(func() { cn.LogRead(o, caller, false) })
	for _, n := range nodes {
		sources = append(sources, s.sourceOn(n, o, logRead))
	}
	return bag.Pass(ctx, file.Meta, sources, to)
}

func (s cnSender) sourceOn(n *fsm.Node, o *fsm.Object, opened func()) bag.Source {
	cn := s.api.cn
	source := bag.Source{Node: n.Identifier()}
	source.Open = func(ctx context.Context, offset int64) (io.ReadCloser, error) {
		content, err := cn.OpenOn(ctx, n, o.Meta.Identifier, offset)
		if err == nil {
			opened()
		}
		return content, err
	}
	if n.Enrolled {
		source.Hash = func(ctx context.Context) (dataone.Checksum, error) {
			return cn.Client(n).Checksum(ctx, o.Meta.Identifier, o.Meta.Checksum.Algorithm)
		}
	}
	source.Spoilt = func() { _ = cn.Suspect(o, n.Identifier()) } // or the next download has it checked
	return source
}

// keepFromBlocked leaves a member node that acts for a client no way to fetch what is blocked from it.
func (c *call) keepFromBlocked(files ...*dataset.File) {
	for _, file := range files {
		if file != nil && file.Meta != nil && access.Blocks(file.Meta, c.caller.Via) {
			file.Locations = slices.DeleteFunc(file.Locations, func(l dataone.ObjectLocation) bool {
				return l.NodeIdentifier != c.caller.Via
			})
		}
	}
}
