package client

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
)

func get(route, id string) Request {
	return Request{Method: http.MethodGet, Path: route + dataone.EscapePath(id)}
}

// Ping checks that the node is alive.
func (c *Client) Ping(ctx context.Context) error { return c.Call(ctx, get("monitor/ping", "")) }

// SystemMetadata returns the metadata of a PID, or of the head of a series.
func (c *Client) SystemMetadata(ctx context.Context, id string) (*dataone.SystemMetadata, error) {
	m := new(dataone.SystemMetadata)
	return m, c.XML(ctx, get("meta/", id), m)
}

// Checksum has a member node compute an object's checksum from its bytes.
func (c *Client) Checksum(ctx context.Context, pid, algorithm string) (dataone.Checksum, error) {
	var sum dataone.Checksum
	r := get("checksum/", pid)
	r.Query, r.Slow = url.Values{"checksumAlgorithm": {algorithm}}, true
	err := c.XML(ctx, r, &sum)
	return sum, err
}

// Get streams an object's bytes from an offset on.
func (c *Client) Get(ctx context.Context, id string, offset int64) (io.ReadCloser, error) {
	return c.stream(ctx, get("object/", id), offset)
}

// GetReplica is Get for a node that is making a replica.
func (c *Client) GetReplica(ctx context.Context, pid string, offset int64) (io.ReadCloser, error) {
	return c.stream(ctx, get("replica/", pid), offset)
}

func (c *Client) stream(ctx context.Context, r Request, offset int64) (io.ReadCloser, error) {
	// Without this Go would unpack an object that a server labels as gzip.
	r.Header = http.Header{"Accept-Encoding": {"identity"}}
	if offset > 0 {
		r.Header.Set("Range", fmt.Sprintf("bytes=%d-", offset))
	}
	response, err := c.Do(ctx, r)
	if err != nil {
		return nil, err
	}
	switch status := response.StatusCode; {
	case status == http.StatusOK: // perhaps from a node that ignores Range
		_, err = io.CopyN(io.Discard, response.Body, offset)
	case status != http.StatusPartialContent || !strings.HasPrefix(response.Header.Get("Content-Range"), fmt.Sprintf("bytes %d-", offset)):
		err = fmt.Errorf("%w: %s instead of the object's bytes", ErrMalformed, response.Status)
	}
	if err != nil {
		_ = response.Body.Close()
		return nil, err
	}
	return response.Body, nil
}

// Resolve lists the places that have an object.
func (c *Client) Resolve(ctx context.Context, id string) (*dataone.ObjectLocationList, error) {
	list := new(dataone.ObjectLocationList)
	return list, c.XML(ctx, get("resolve/", id), list)
}

// maxBatch is the most identifiers that a CN takes in one call.
const maxBatch = 10_000

type batch struct {
	IDs []string `json:"ids"`
}

// Resolution is the outcome for one identifier: locations, or Err.
type Resolution struct {
	dataone.ObjectLocationList
	Err *dataone.Error `json:"error,omitempty"`
}

// result is the JSON of a location list or of an error.
type result struct {
	dataone.Error
	Locations []dataone.ObjectLocation `json:"objectLocation"`
}

// ResolveAll resolves many identifiers in few calls, and keeps their order.
func (c *Client) ResolveAll(ctx context.Context, ids []string) (all []Resolution, err error) {
	for some := range slices.Chunk(ids, maxBatch) {
		answer, err := Post[struct{ Results []result }](ctx, c, "batch/resolve", batch{some})
		if err != nil {
			return nil, err
		}
		if len(answer.Results) != len(some) {
			return nil, fmt.Errorf("%w: %d results for %d identifiers", ErrMalformed, len(answer.Results), len(some))
		}
		for _, r := range answer.Results {
			resolution := Resolution{ObjectLocationList: dataone.ObjectLocationList{Identifier: r.Identifier, Locations: r.Locations}}
			if r.Name != "" {
				resolution.Err = new(r.Error)
			}
			all = append(all, resolution)
		}
	}
	return all, nil
}

// Listing selects a page of objects or of log entries. Zero fields select all.
type Listing struct {
	From, To     dataone.Time
	Start, Count int
	// Filter holds the method's other parameters, such as formatId or event.
	Filter url.Values
}

func (l Listing) request(path string) Request {
	query := url.Values{"start": {strconv.Itoa(l.Start)}, "count": {strconv.Itoa(l.Count)}}
	for name, at := range map[string]dataone.Time{"fromDate": l.From, "toDate": l.To} {
		if at != 0 {
			query.Set(name, at.Std().Format("2006-01-02T15:04:05.000Z"))
		}
	}
	for name := range l.Filter {
		if value := l.Filter.Get(name); value != "" {
			query.Set(name, value)
		}
	}
	return Request{Method: http.MethodGet, Path: path, Query: query, Slow: true}
}

// ListObjects returns a page of the objects that the caller may read.
func (c *Client) ListObjects(ctx context.Context, l Listing) (*dataone.ObjectList, error) {
	list := &dataone.ObjectList{Objects: []dataone.ObjectInfo{}}
	return list, c.XML(ctx, l.request("object"), list)
}

// Log returns a page of the event log.
func (c *Client) Log(ctx context.Context, l Listing) (*dataone.Log, error) {
	log := &dataone.Log{Entries: []dataone.LogEntry{}}
	return log, c.XML(ctx, l.request("log"), log)
}

// Nodes returns the federation's nodes.
func (c *Client) Nodes(ctx context.Context) ([]dataone.Node, error) {
	var list dataone.NodeList
	err := c.XML(ctx, get("node", ""), &list)
	return list.Nodes, err
}

// Formats returns the federation's formats.
func (c *Client) Formats(ctx context.Context) ([]dataone.ObjectFormat, error) {
	var list dataone.ObjectFormatList
	err := c.XML(ctx, get("formats", ""), &list)
	return list.Formats, err
}
