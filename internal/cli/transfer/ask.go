package transfer

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strconv"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/domain/portable"
)

// This file asks the CNs what there is to export.

const settingsPath = "/cluster/settings"

func getPage[Page any](ctx context.Context, cn *client.Client, path, after string) (Page, error) {
	request := client.Request{Method: http.MethodGet, Path: path, Slow: true}
	if after != "" {
		request.Query = url.Values{"after": {after}}
	}
	return client.JSON[Page](ctx, cn, request)
}

func post[Out, In any](ctx context.Context, cn *client.Client, path string, query url.Values, in In) (out Out, err error) {
	body, err := json.Marshal(in)
	if err != nil {
		return out, err
	}
	return client.JSON[Out](ctx, cn, client.Request{Method: http.MethodPost, Path: path, Query: query, Body: body, Slow: true})
}

// list tells of each object that the caller may read, and again of one that changes meanwhile.
func list(ctx context.Context, cn *client.Client, each func(portable.Entry)) error {
	for after := int64(0); ; {
		page, err := getPage[portable.Listing](ctx, cn, portable.PathListing, strconv.FormatInt(after, 10))
		for _, entry := range page.Entries {
			each(entry)
		}
		if after = page.Next; err != nil || after == 0 {
			return err
		}
	}
}

// find says what each identifier names.
func find(ctx context.Context, cn *client.Client, ids []string) (all []portable.Found, err error) {
	for len(all) < len(ids) {
		rest := ids[len(all):]
		found, err := post[[]portable.Found](ctx, cn, portable.PathObjects, nil, map[string][]string{"ids": rest[:min(len(rest), portable.MaxAtOnce)]})
		if err != nil {
			return nil, err
		}
		if len(found) == 0 || len(found) > len(rest) {
			return nil, client.ErrMalformed
		}
		all = append(all, found...)
	}
	return all, nil
}

var errKeepsChanging = errors.New("it got new versions all the while")

// fetchDataset returns the dataset that an object describes. It begins again if that gets a version between two pages.
func fetchDataset(ctx context.Context, cn *client.Client, pid string) (whole portable.DatasetPage, err error) {
	for tries := 0; tries < 5; {
		page, err := getPage[portable.DatasetPage](ctx, cn, portable.PathDataset+dataone.EscapePath(pid), whole.Next)
		switch {
		case err != nil:
			return page, err
		case whole.Next != "" && (page.Lists != whole.Lists || len(page.Versions) != len(whole.Versions)):
			whole, tries = portable.DatasetPage{}, tries+1
			continue
		}
		page.Files = append(whole.Files, page.Files...)
		if whole = page; whole.Next == "" {
			return whole, nil
		}
	}
	return whole, errKeepsChanging
}

// fetchFederation returns an administrator's part of an export, and tells of each deleted object.
func fetchFederation(ctx context.Context, cn *client.Client, eachTombstone func(portable.Entry)) (*federation, error) {
	f := new(federation)
	for after := ""; ; {
		page, err := getPage[portable.FederationPage](ctx, cn, portable.PathFederation, after)
		if err != nil {
			return nil, err
		}
		f.add(page)
		for _, entry := range page.Tombstones {
			eachTombstone(entry)
		}
		if after = page.Next; after == "" {
			break
		}
	}
	settings, noSettings := getPage[map[string]string](ctx, cn, settingsPath, "")
	formats, noFormats := cn.Formats(ctx)
	nodes, noNodes := cn.Nodes(ctx)
	f.settings, f.formats = []map[string]string{settings}, formats
	for _, n := range nodes {
		f.nodes = append(f.nodes, node{Identifier: n.Identifier, Name: n.Name, BaseURL: n.BaseURL})
	}
	return f, cmp.Or(noSettings, noFormats, noNodes)
}
