package cnapi

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"net/url"
	"path"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/cn/datasets"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/protocol/spool"
	"github.com/cairn-federation/cairn/internal/web/landing"
)

// fileRoutes show a dataset as a folder on a plain web server, which is how rclone, pandas and xarray read one.
type fileRoutes struct{ *cnAPI }

func (a fileRoutes) table() []route {
	return []route{
		{API: httpapi.V2, Pattern: "GET " + dataset.PathFiles + "{path}", Name: "Cairn.getByPath", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "^Range ^If-Range ?direct", Returns: "Bytes", Traits: datasetPage, Handle: a.getByPath},
	}
}

func (a fileRoutes) getByPath(c *call) error {
	rawID, rawPath, hasPath := strings.Cut(c.RawID, "/")
	c.ID, _ = httpapi.Unescape(rawID)                              // the whole has been decoded once without fault
	name, _ := httpapi.Unescape(strings.TrimPrefix(rawPath, "./")) // which rclone puts before a name with a colon
	named, err := a.lookUpPasted(c)
	if err != nil {
		return err
	}
	if !hasPath {
		return redirectToFolder(c)
	}
	if err := c.ReserveMemory(httpapi.DatasetCost); err != nil {
		return err
	}
	tree, err := a.Datasets.TreeOf(c.Context(), c.beyondTheNode(), named)
	if err != nil {
		return err
	}
	if name == "" || strings.HasSuffix(name, "/") {
		return sendFolder(c, tree, name)
	}
	switch file, isFolder, err := tree.Find(c.Context(), name); {
	case err != nil:
		return err
	case isFolder:
		return redirectToFolder(c)
	default:
		return a.sendByPath(c, file, path.Base(name))
	}
}

// redirectToFolder adds the slash under which a listing's links lead to its entries.
func redirectToFolder(c *call) error {
	return redirect(c, "./"+c.RawID[strings.LastIndexByte(c.RawID, '/')+1:]+"/")
}

func sendFolder(c *call, tree *datasets.Tree, name string) error {
	const entryCost = 1 << 10
	if err := c.ReserveMemory(httpapi.DatasetCost + int64(tree.Count(name))*entryCost); err != nil {
		return err
	}
	folder, err := tree.List(c.Context(), name)
	if err != nil {
		return err
	}
	c.ExtendWriteDeadline(2)
	if c.Accepts("application/json") && !c.Accepts("text/html") {
		return c.ReplyJSON(folder)
	}
	listing := landing.Listing{Frame: c.Frame(), Folder: folder, Identifier: c.ID}
	if c.Accepts("text/html") {
		return c.sendRendered(listing)
	}
	page, err := listing.RenderBare()
	return c.SendDocument(http.StatusOK, page, err)
}

// sendByPath answers HEAD itself, since programs ask that of every file of a folder.
func (a fileRoutes) sendByPath(c *call, file *fsm.Object, name string) error {
	if c.Request.Method == http.MethodHead {
		err := c.DescribeOnly(&file.Meta, nil)
		c.Writer.Header().Set("Content-Disposition", "attachment") // rclone would take a name here for the whole path
		return err
	}
	c.Writer.Header().Set("Accept-Ranges", "bytes")
	part, isPart := c.PartAsked(&file.Meta)
	if !isPart {
		return downloadRoutes(a).send(c, file, url.Values{"name": {name}}, name)
	}
	if c.Request.Header.Get("Authorization") == "" {
		if holder := a.Datasets.HolderOf(c.Context(), file); holder != "" {
			return redirect(c, holder+"/v2/object/"+dataone.EscapePath(file.Meta.Identifier))
		}
	}
	return c.SendRange(&file.Meta, part, func() (io.ReadCloser, error) { return a.openAt(c, file, part.Offset) })
}

// openAt takes the first node that answers. If that one withholds its copy, no other may stand in: the caller
// may be going on after the damaged bytes of that copy.
func (a fileRoutes) openAt(c *call, file *fsm.Object, offset int64) (io.ReadCloser, error) {
	if err := refuseIfBlocked(c, file); err != nil {
		return nil, err
	}
	var nodes []*fsm.Node
	a.State.ReadLocal(func(v *fsm.View) { nodes = v.Sources(file) })
	var failure error
	for _, n := range nodes {
		content, err := a.Nodes.OpenOn(c.Context(), n, file.Meta.Identifier, offset)
		if err == nil {
			a.Events.LogRead(file, c.caller, spool.SentRange, "")
			return content, nil
		}
		if failure = err; errors.Is(err, dataone.NotFound) {
			break
		}
	}
	cause := dataone.Describe(cmp.Or(failure, errors.New("no node has a good one")))
	return nil, dataone.Unavailable("no copy can be read now: %s", cause).About(file.Meta.Identifier)
}
