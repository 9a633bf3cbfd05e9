package dataset

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
)

// patience bounds a call for which a CN may have to fetch and read large maps.
const patience = 10 * time.Minute

// Fetch returns a dataset with the first page of its files.
func Fetch(ctx context.Context, cn *client.Client, id string) (*Dataset, error) {
	return fetchPage(ctx, cn, id, url.Values{})
}

// FetchAlone is Fetch without the list of versions, which may be long.
func FetchAlone(ctx context.Context, cn *client.Client, id string) (*Dataset, error) {
	return fetchPage(ctx, cn, id, url.Values{"versions": {"false"}})
}

// FetchSummary is FetchAlone without the files.
func FetchSummary(ctx context.Context, cn *client.Client, id string) (*Dataset, error) {
	return fetchPage(ctx, cn, id, url.Values{"versions": {"false"}, "count": {"0"}})
}

func fetchPage(ctx context.Context, cn *client.Client, id string, query url.Values) (*Dataset, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	request := client.Request{Method: http.MethodGet, Path: PathDataset + dataone.EscapePath(id), Query: query, Slow: true}
	d, err := client.JSON[Dataset](ctx, cn, request)
	return &d, err
}

// AllFiles yields the files of a dataset that was fetched, a page at a time.
func (d *Dataset) AllFiles(ctx context.Context, cn *client.Client) iter.Seq2[File, error] {
	return d.FilesBy(func(start int) (*Dataset, error) { return d.nextPage(ctx, cn, start) })
}

// FilesBy is AllFiles for whoever has its own way to the page that starts at a place.
func (d *Dataset) FilesBy(pageAt func(start int) (*Dataset, error)) iter.Seq2[File, error] {
	return func(yield func(File, error) bool) {
		for page := d; ; {
			for _, file := range page.Files {
				if !yield(file, nil) {
					return
				}
			}
			if page.Next == 0 {
				return
			}
			var err error
			if page, err = pageAt(page.Next); err != nil {
				yield(File{}, err)
				return
			}
		}
	}
}

// nextPage asks by PID, since a series may move on meanwhile.
func (d *Dataset) nextPage(ctx context.Context, cn *client.Client, start int) (*Dataset, error) {
	pid := d.VersionID
	if d.Map != nil {
		pid = d.Map.ID
	}
	page, err := fetchPage(ctx, cn, pid, url.Values{"start": {strconv.Itoa(start)}, "versions": {"false"}})
	if err == nil && (page.Unlisted != "" || (page.Map == nil) != (d.Map == nil)) {
		return nil, dataone.Unavailable("the dataset has changed meanwhile; try again")
	}
	return page, err
}

// IsNamedByMap reports whether an identifier is the PID or SID of the dataset's resource map.
func (d *Dataset) IsNamedByMap(id string) bool {
	return d.Map != nil && (id == d.Map.ID || id == d.Map.Meta.SeriesID)
}

// Describe says what each identifier names, in their order.
func Describe(ctx context.Context, cn *client.Client, ids []string) ([]File, error) {
	return describe(ctx, cn, PathDescribe, ids)
}

// DescribeBriefly leaves out what only a page shows: paths, downloads, lists of replicas, and locations' URLs.
func DescribeBriefly(ctx context.Context, cn *client.Client, ids []string) ([]File, error) {
	return describe(ctx, cn, PathDescribe+"?brief=true", ids)
}

func describe(ctx context.Context, cn *client.Client, path string, ids []string) (files []File, err error) {
	for len(files) < len(ids) {
		some := ids[len(files):min(len(ids), len(files)+MaxDescribed)]
		answer, err := client.Post[Description](ctx, cn, path, map[string][]string{"ids": some})
		if err != nil {
			return nil, err
		}
		if len(answer.Files) == 0 || len(answer.Files) > len(some) {
			return nil, fmt.Errorf("%w: %d results for %d identifiers", client.ErrMalformed, len(answer.Files), len(some))
		}
		files = append(files, answer.Files...)
	}
	return files, nil
}

// Post is client.Post for a change to a dataset, which may take a while.
func Post[Out, In any](ctx context.Context, cn *client.Client, path string, in In) (out Out, err error) {
	body, err := json.Marshal(in)
	if err != nil {
		return out, err
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return client.JSON[Out](ctx, cn, client.Request{Method: http.MethodPost, Path: path, Body: body, Slow: true})
}

// Download streams an object from a CN, from an offset on. The CN passes on the bytes of any node that has them.
func Download(ctx context.Context, cn *client.Client, pid string, offset int64) (io.ReadCloser, error) {
	response, err := cn.Do(ctx, client.Request{
		Method: http.MethodGet, Path: PathDownload + dataone.EscapePath(pid),
		Header: http.Header{"Accept-Encoding": {"identity"}}, Slow: true,
	})
	if err != nil {
		return nil, err
	}
	if _, err := io.CopyN(io.Discard, response.Body, offset); err != nil {
		return nil, errors.Join(err, response.Body.Close())
	}
	return response.Body, nil
}
