package members

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// Clients calls other nodes with this CN's credentials.
type Clients struct {
	Keys Keys
	HTTP *http.Client
	// Certified is the subject of this CN's client certificate, if it has one.
	Certified string
}

// AskAboutTrash makes a call to a member node's trash. The caller closes the body.
func (c *Clients) AskAboutTrash(ctx context.Context, n *fsm.Node, request client.Request) (*http.Response, error) {
	id := n.Identifier()
	if !n.Enrolled {
		return nil, dataone.InvalidRequest.Errorf("%s is not a Cairn member node, and has no trash", id)
	}
	if err := c.ProbeBriefly(ctx, n); err != nil {
		return nil, dataone.Unavailable("%s is down: %s", id, dataone.Describe(err))
	}
	response, err := c.Client(n).Do(ctx, request)
	if _, refused := errors.AsType[*dataone.Error](err); err != nil && !refused {
		return nil, dataone.Unavailable("%s does not answer: %v", id, err)
	}
	return response, err
}

// ProbeBriefly is Probe with a limit of ten seconds.
func (c *Clients) ProbeBriefly(ctx context.Context, n *fsm.Node) error {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	return c.Probe(ctx, n)
}

// OpenOn streams a node's copy of an object, unchecked, with this CN's credentials.
func (c *Clients) OpenOn(ctx context.Context, n *fsm.Node, pid string, offset int64) (io.ReadCloser, error) {
	if n.Standard() { // which keeps getReplica for member nodes
		return c.Client(n).Get(ctx, pid, offset)
	}
	return c.Client(n).GetReplica(ctx, pid, offset)
}

func (c *Clients) askWhoRuns(ctx context.Context, n *fsm.Node) (doc dataone.Node, run string, err error) {
	response, err := c.Client(n).Do(ctx, client.Request{Method: http.MethodGet, Path: "node"})
	if err != nil {
		return doc, "", err
	}
	data, err := io.ReadAll(io.LimitReader(response.Body, 1<<20))
	if err = errors.Join(err, response.Body.Close()); err == nil {
		err = dataone.ParseXML(data, &doc)
	}
	return doc, response.Header.Get(mnproto.RunHeader), err
}

// Probe returns nil if a node answers, and says that it can serve.
func (c *Clients) Probe(ctx context.Context, n *fsm.Node) error {
	if n.Unseen() { // whose address may not be known
		return dataone.Unavailable("%s", fsm.UnseenCause)
	}
	response, err := c.Client(n).Do(ctx, client.Request{Method: http.MethodGet, Path: "monitor/ping"})
	if err != nil {
		return err
	}
	_, _ = io.CopyN(io.Discard, response.Body, 64<<10) // so that the connection is kept
	_ = response.Body.Close()
	switch run := response.Header.Get(mnproto.RunHeader); {
	case !n.Enrolled:
	case run == "":
		return dataone.Unavailable("its release is too old for the CNs; upgrade it")
	case response.Header.Get(mnproto.OfflineHeader) != "":
		return dataone.Unavailable("it answers, but reaches no CN; check its --cn and its network")
	case run != n.Run:
		return dataone.Unavailable("it has started again, and has not reported to the CNs since")
	}
	return nil
}

// StatedCause returns what a node said was wrong, if it said anything.
func StatedCause(err error) string {
	if refusal, refused := errors.AsType[*dataone.Error](err); refused {
		return fmt.Sprintf("%.500s", refusal.Description)
	}
	return ""
}

// callTimeout bounds an ordinary call to a node.
const callTimeout = 20 * time.Second

// ChangeNotice is a call of systemMetadataChanged.
func ChangeNotice(pid string, serialVersion uint64, modified dataone.Time) client.Request {
	return client.Request{Method: http.MethodPost, Path: "dirtySystemMetadata", Form: []client.Part{
		client.Field("pid", pid), // as Metacat and GMN expect; the specification says id
		client.Field("serialVersion", strconv.FormatUint(serialVersion, 10)),
		client.Field("dateSysMetaLastModified", modified.String()),
	}}
}

// Client returns a client that speaks to a node as this CN. A standard node
// gets the client certificate alone, if there is one.
func (c *Clients) Client(n *fsm.Node) *client.Client {
	cfg := client.Config{
		URLs: []string{n.Document.BaseURL}, Version: n.Version(), Transport: c.HTTP.Transport, Timeout: callTimeout,
	}
	if n.Enrolled || n.Coordinating() || c.Certified == "" {
		cfg.Token = func() string { return c.Keys.CallToken(n.Identifier()) }
	}
	if n.Enrolled {
		return client.New(cfg).WithHeader(mnproto.Header())
	}
	return client.New(cfg).WithHeader(mnproto.AsNode())
}
