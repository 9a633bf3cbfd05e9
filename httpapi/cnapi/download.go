package cnapi

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"slices"
	"sync"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/cn/datasets"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/mn/bag"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/protocol/spool"
	"github.com/cairn-federation/cairn/internal/web/landing"
)

// A download at a CN has an address that outlasts any one member node. What is public is left to a
// member node. The CN sends the rest itself, so that no member node sees the caller's token.

// cnSendingBytes holds the bag of a dataset with the most files.
const cnSendingBytes = 96 << 20

type downloadRoutes struct{ *cnAPI }

func (a downloadRoutes) table() []route {
	const downloading = httpapi.Browsed | httpapi.NamesNobody
	return []route{
		{API: httpapi.V2, Pattern: "GET " + dataset.PathDownload + "{id}", Name: "Cairn.download", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?name ?direct ^Range ^If-Range", Returns: "Bytes", Traits: datasetPage,
			Handle: a.download},
		{API: httpapi.V2, Pattern: "POST " + dataset.PathDownload + "{id}", Name: "Cairn.download", Least: httpapi.Anyone,
			Body: httpapi.TokenBody, Params: "?name token", Returns: "Bytes", Traits: downloading | httpapi.FormToken,
			Handle: a.download},
		{API: httpapi.V2, Pattern: "GET " + dataset.PathPackage + "{package}", Name: "Cairn.downloadPackage",
			Least: httpapi.Anyone, Body: httpapi.NoBody, Params: "?partial", Returns: "Bytes", Traits: datasetPage,
			Handle: a.downloadPackage},
		{API: httpapi.V2, Pattern: "POST " + dataset.PathPackage + "{package}", Name: "Cairn.downloadPackage",
			Least: httpapi.Anyone, Body: httpapi.TokenBody, Params: "?partial token", Returns: "Bytes",
			Traits: downloading | httpapi.FormToken, Handle: a.downloadPackage},
	}
}

func (a downloadRoutes) download(c *call) error {
	o, err := a.lookUpDownload(c)
	if err != nil {
		return err
	}
	return a.send(c, o, c.Request.URL.Query(), c.Optional("name"))
}

// send gives an object that the caller may read. The query goes with a redirection.
func (a downloadRoutes) send(c *call, o *fsm.Object, query url.Values, name string) error {
	a.linkToHome(c, o)
	isPageImage := c.Boolean("direct", false) && o.Meta.Size <= landing.MaxImageBytes // a page loads nothing from an MN
	if !isPageImage && !o.Kept {
		if redirected, err := a.redirectToServer(c, o, dataset.PathDownload, query, false); redirected || err != nil {
			return err
		}
	}
	var described dataset.Description
	err := a.read(c, func(v *fsm.View) (err error) {
		described, err = datasets.DescribeEach(v, c.beyondTheNode(), []string{o.Meta.Identifier}, false)
		return err
	})
	if err != nil {
		return err
	}
	sender := cnSender{cn: a.cnAPI, call: c}
	if c.Request.Header.Get(mnproto.PartHeader) == terms.PartOfZip {
		sender.part = terms.PartOfZip
	}
	return c.SendFile(sender, described.Files[0], name, httpapi.DocumentCost*int64(fsm.Weight(&o.Meta)))
}

func (a downloadRoutes) downloadPackage(c *call) error {
	b := bag.Bag{Sender: cnSender{a.cnAPI, c, terms.PartOfZip}, Type: c.PackageType(), Partial: c.Boolean("partial", false)}
	o, err := a.lookUpDownload(c)
	if err != nil {
		return err
	}
	if err := c.ReserveMemory(httpapi.DatasetCost); err != nil {
		return err
	}
	c.ClearWriteDeadline()
	path := dataset.PathPackage + dataone.EscapePath(b.Type) + "/"
	if redirected, err := a.redirectToServer(c, o, path, c.Request.URL.Query(), true); redirected || err != nil {
		return err
	}
	page := func(start int) (*dataset.Dataset, error) {
		files := datasets.Page{Start: start, Count: httpapi.DefaultPage, Totals: start == 0}
		d, metadata, err := a.Datasets.Describe(c.Context(), c.beyondTheNode(), o, files)
		if err == nil && start == 0 {
			d.Title = a.aboutIn(c, metadata).Title
		}
		return d, err
	}
	if b.Dataset, err = page(0); err != nil {
		return err
	}
	b.Files = b.Dataset.FilesBy(page)
	if err = c.SendBag(b, c.ID); err == nil {
		a.countUse(c, terms.UseZip, b.Dataset.ZipCountsFor())
	}
	return err
}

// lookUpDownload returns the object in the path, if the caller may read it.
func (a downloadRoutes) lookUpDownload(c *call) (*fsm.Object, error) {
	id := c.PathID()
	if err := a.chooseLink(c); err != nil {
		return nil, err
	}
	return query(a, c, func(v *fsm.View) (*fsm.Object, error) { return v.Lookup(c.beyondTheNode(), id, dataone.Read) })
}

// redirectToServer leaves a download to a member node, if no token can follow it there. A 303 drops
// a form. But some clients repeat their Authorization at another port or a subdomain.
func (a downloadRoutes) redirectToServer(c *call, o *fsm.Object, path string, query url.Values, isPackage bool) (redirected bool, err error) {
	if c.Request.Header.Get("Authorization") != "" || datasets.HidesAuthors(c.caller) {
		return false, nil
	}
	server, err := a.Datasets.ServerFor(c.Context(), c.caller, o, isPackage)
	if server == "" {
		return false, err
	}
	address := server + "/v2/" + path + dataone.EscapePath(o.Meta.Identifier)
	if len(query) > 0 {
		address += "?" + query.Encode()
	}
	return true, redirect(c, address)
}

// redirect sends the client to an address that is good only for now.
func redirect(c *call, address string) error {
	status := http.StatusTemporaryRedirect
	if c.Request.Method == http.MethodPost {
		status = http.StatusSeeOther
	}
	c.Writer.Header().Set("Location", address)
	c.Writer.Header()["Cache-Control"] = httpapi.NotToBeStored
	c.Send(status, httpapi.TypeText, nil)
	return nil
}

// refuseIfBlocked keeps an object's bytes from a member node that asks for a client, if its policy blocks that node.
func refuseIfBlocked(c *call, o *fsm.Object) error {
	if !access.Blocks(&o.Meta, c.caller.Via) {
		return nil
	}
	return dataone.NotAuthorized.Errorf("the object's policy blocks %s; download it from a CN", c.caller.Via).About(o.Meta.Identifier)
}

// cnSender reads files with the CN's own credentials, each once the caller is found to be allowed.
type cnSender struct {
	cn   *cnAPI
	call *call
	// part is terms.PartOfZip if the files are for one.
	part string
}

// Sources prefers this CN's own copy.
func (s cnSender) Sources(ctx context.Context, file dataset.File) ([]bag.Source, error) {
	cn, caller := s.cn, s.call.caller
	var o *fsm.Object
	var nodes []*fsm.Node
	err := cn.State.Read(ctx, caller, func(v *fsm.View) (err error) {
		if o, err = datasets.LookupFile(v, s.call.beyondTheNode(), file.Meta.Identifier); err == nil {
			nodes = v.Sources(o)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if err := refuseIfBlocked(s.call, o); err != nil {
		return nil, err
	}
	var sources []bag.Source
	logRead := sync.OnceFunc(func() { cn.Events.LogRead(o, caller, spool.SentWhole, s.part) })
	if o.Kept {
		sources = append(sources, s.ownCopy(o, logRead))
	}
	for _, n := range nodes {
		sources = append(sources, s.sourceOn(n, o, logRead))
	}
	return sources, nil
}

func (s cnSender) ownCopy(o *fsm.Object, opened func()) bag.Source {
	open := func(ctx context.Context, offset int64) (io.ReadCloser, error) {
		content, err := s.cn.Content.OpenVerified(ctx, o)
		if err != nil {
			return nil, err
		}
		if _, err := content.Seek(offset, io.SeekStart); err != nil {
			return nil, errors.Join(err, content.Close())
		}
		opened()
		return content, nil
	}
	return bag.Source{Node: s.cn.State.NodeID(), Open: open}
}

func (s cnSender) sourceOn(n *fsm.Node, o *fsm.Object, opened func()) bag.Source {
	cn := s.cn
	source := bag.Source{Node: n.Identifier()}
	source.Open = func(ctx context.Context, offset int64) (io.ReadCloser, error) {
		content, err := cn.Nodes.OpenOn(ctx, n, o.Meta.Identifier, offset)
		if err == nil {
			opened()
		}
		return content, err
	}
	if n.Enrolled {
		source.Hash = func(ctx context.Context) (dataone.Checksum, error) {
			return cn.Nodes.Client(n).Checksum(ctx, o.Meta.Identifier, o.Meta.Checksum.Algorithm)
		}
	}
	source.Spoilt = func() { _ = cn.Suspects.Suspect(o, n.Identifier()) } // or the next download has it checked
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
