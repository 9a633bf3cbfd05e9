package cnapi

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/datasets"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/protocol/spool"
	"github.com/cairn-federation/cairn/internal/store/blob"
	"github.com/cairn-federation/cairn/internal/web/landing"
)

// This file gathers what a landing page has beyond its record: the tree of files, a README, previews and changes.

// browsing reads which part of the tree is asked for.
func (c *call) browsing() dataset.Browsing {
	const longestFilter = 1000
	at := dataset.Browsing{Folder: c.Optional("folder"), Filter: strings.TrimSpace(c.Optional("filter"))}
	at.Start = int(min(max(c.Number("start", 0), 0), 1<<30))
	if at.Folder != "" && !strings.HasSuffix(at.Folder, "/") {
		at.Folder += "/"
	}
	if len(at.Filter) > longestFilter {
		c.NoteError(dataone.InvalidRequest.Errorf("the filter is longer than %d bytes; give part of a name", longestFilter))
	}
	return at
}

// branchOf returns the part of a version's tree that is asked for, and the whole.
func (a viewRoutes) branchOf(c *call, o *fsm.Object, d *dataset.Dataset) (*landing.Tree, *datasets.Tree, error) {
	at := c.browsing()
	if c.Err != nil {
		return nil, nil, c.Err
	}
	tree, err := a.Datasets.TreeOf(c.Context(), c.beyondTheNode(), o)
	if err != nil {
		return nil, nil, err
	}
	branch, err := tree.Browse(c.Context(), at)
	return &landing.Tree{Frame: c.Frame(), Branch: branch, Metadata: d.Metadata.Meta, VersionID: d.VersionID}, tree, err
}

// addFiles gives a page its tree and its README.
func (a viewRoutes) addFiles(c *call, o *fsm.Object, page *landing.Page) error {
	if !page.HasFiles() {
		return nil
	}
	branch, tree, err := a.branchOf(c, o, page.Dataset)
	if err != nil {
		return err
	}
	page.Tree = branch
	if file, name := tree.Readme(c.Context()); file != nil && file.Meta.Size > 0 {
		const patience = 2 * time.Second // the rest of the page is worth having without it
		head, err := a.readHead(c, file, patience)
		page.Readme = landing.NewReadme(page.Frame, page.VersionID, name, &file.Meta, head, err)
	}
	return nil
}

// sendRows answers the page's script, and counts no view.
func (a viewRoutes) sendRows(c *call, o *fsm.Object) error {
	d, metadata, err := a.describeDataset(c, o, datasets.Page{})
	if err != nil || metadata == nil {
		return cmp.Or(err, fsm.ErrNoDataset(c.ID))
	}
	branch, _, err := a.branchOf(c, o, d)
	if err != nil {
		return err
	}
	return c.sendRendered(branch)
}

// sendChanges compares a version with the last one before it that the caller may read.
func (a viewRoutes) sendChanges(c *call, o *fsm.Object) error {
	page, err := a.landingPage(c, o, datasets.Page{Versions: true}, c.ID)
	if err != nil {
		return err
	}
	page.Frame = c.Frame()
	before := page.Before(page.Version)
	if before == nil {
		return dataone.InvalidRequest.Errorf("there is no earlier version that you may read, and so nothing to compare").About(c.ID)
	}
	caller, changes := c.beyondTheNode(), landing.Changes{Page: page, Earlier: *before}
	earlier, err := query(a, c, func(v *fsm.View) (*fsm.Object, error) { return v.Lookup(caller, before.Identifier, dataone.Read) })
	if err != nil {
		return err
	}
	if changes.EarlierAbout, err = a.readRecord(c, earlier); err != nil {
		return err
	}
	now, errNow := a.Datasets.TreeOf(c.Context(), caller, o)
	then, errThen := a.Datasets.TreeOf(c.Context(), caller, earlier)
	if err = cmp.Or(errNow, errThen); err == nil {
		changes.FileChanges = new(dataset.FileChanges)
		*changes.FileChanges, err = now.ChangesSince(c.Context(), then)
	}
	if err != nil && !isClosedOrGone(err) {
		return err
	}
	return c.sendRendered(changes)
}

// sendFilePage sends none if the caller may read no dataset that has the file, unless that page is what was asked for.
func (a viewRoutes) sendFilePage(c *call, o *fsm.Object, isAskedFor bool) (sent bool, err error) {
	described, err := query(a, c, func(v *fsm.View) (dataset.Description, error) {
		return datasets.DescribeEach(v, c.beyondTheNode(), []string{o.Meta.Identifier}, false)
	})
	if err != nil || len(described.Files[0].Datasets) == 0 && !isAskedFor {
		return false, err
	}
	page := landing.FilePage{Frame: c.Frame(), File: described.Files[0], Titles: map[string]string{}}
	if err := page.Refusal(); err != nil {
		return false, err
	}
	for _, home := range slices.Backward(page.Datasets) {
		page.Path = cmp.Or(home.Path, page.Path)
		page.Titles[home.Identifier] = a.Datasets.TitleOf(c.Context(), c.caller, home.Identifier)
	}
	page.Preview = landing.NewPreview(page.File, func() ([]byte, error) {
		head, err := a.readHead(c, o, 10*time.Second)
		if err == nil && !access.IsPublic(&o.Meta) { // its owner can see who has read it; otherwise this is only a view
			a.Events.LogRead(o, c.caller, spool.SentRange, "")
		}
		return head, err
	})
	a.linkToHome(c, o)
	if err = c.sendRendered(page); err == nil {
		a.countView(c, o)
	}
	return true, err
}

// newHeads makes the memory for the starts of the files that pages showed last.
func newHeads() *lru.Cache[string, []byte] {
	heads, _ := lru.New[string, []byte](64) // which fails only for a size below one
	return heads
}

// readHead returns as much of a file's start as a page shows. The caller has just looked the file up.
func (a viewRoutes) readHead(c *call, o *fsm.Object, patience time.Duration) ([]byte, error) {
	if err := refuseIfBlocked(c, o); err != nil {
		return nil, err
	}
	key := o.Meta.Identifier + " " + o.Meta.Checksum.Value
	if head, known := a.heads.Get(key); known {
		return head, nil
	}
	var nodes []*fsm.Node
	a.State.ReadLocal(func(v *fsm.View) { nodes = v.Sources(o) })
	failure := errors.New("no node has a good copy")
	for _, n := range nodes {
		ctx, cancel := context.WithTimeout(c.Context(), patience/time.Duration(len(nodes)))
		head, err := a.readHeadOn(ctx, n, &o.Meta)
		cancel()
		if failure = err; err == nil {
			a.heads.Add(key, head)
			return head, nil
		}
	}
	return nil, failure
}

// readHeadOn checks the bytes if they are the whole file.
func (a viewRoutes) readHeadOn(ctx context.Context, n *fsm.Node, m *dataone.SystemMetadata) ([]byte, error) {
	hasher, err := dataone.NewHasher(m.Checksum.Algorithm)
	if err != nil {
		return nil, err
	}
	var head bytes.Buffer
	open := func(ctx context.Context) (io.ReadCloser, error) { return a.Nodes.OpenOn(ctx, n, m.Identifier, 0) }
	if err := blob.Pour(ctx, io.MultiWriter(&head, hasher), min(m.Size, landing.HeadBytes), open); err != nil {
		return nil, err
	}
	if m.Size <= landing.HeadBytes && !hasher.Checksum().Equal(m.Checksum) {
		return nil, blob.ErrMismatch
	}
	return head.Bytes(), nil
}
