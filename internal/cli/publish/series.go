package publish

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// Details returns the system metadata of those listed objects that can still be read, in their order.
func Details(ctx context.Context, cn *client.Client, objects []dataone.ObjectInfo) (all []*dataone.SystemMetadata, err error) {
	var pids []string
	for _, o := range objects {
		pids = append(pids, o.Identifier)
	}
	files, err := dataset.Describe(ctx, cn, pids)
	for _, file := range files {
		if file.Meta != nil {
			all = append(all, file.Meta)
		}
	}
	return all, err
}

func oneByOne(ctx context.Context, cn *client.Client, pids []string) (all []*dataone.SystemMetadata, err error) {
	for _, pid := range pids {
		switch m, err := cn.SystemMetadata(ctx, pid); {
		case err == nil:
			all = append(all, m)
		case !errors.Is(err, dataone.NotFound) && !errors.Is(err, dataone.NotAuthorized):
			return nil, err
		}
	}
	return all, nil
}

// InVersionOrder puts each object after the one that it obsoletes, and otherwise goes by the date of upload.
func InVersionOrder(versions []*dataone.SystemMetadata) (ordered []*dataone.SystemMetadata) {
	waiting, before := map[string]*dataone.SystemMetadata{}, map[string]string{}
	for _, m := range versions {
		waiting[m.Identifier], before[m.ObsoletedBy] = m, m.Identifier
	}
	var place func(pid string)
	place = func(pid string) {
		if m := waiting[pid]; m != nil {
			delete(waiting, pid)
			place(cmp.Or(m.Obsoletes, before[pid]))
			ordered = append(ordered, m)
		}
	}
	byDate := func(a, b *dataone.SystemMetadata) int { return cmp.Compare(a.DateUploaded, b.DateUploaded) }
	for _, m := range slices.SortedStableFunc(slices.Values(versions), byDate) {
		place(m.Identifier)
	}
	return ordered
}

// OtherVersions returns those that the caller may read of an object's series and of what it obsoletes.
func OtherVersions(ctx context.Context, cn *client.Client, of *dataone.SystemMetadata) ([]*dataone.SystemMetadata, error) {
	var objects []dataone.ObjectInfo
	for more := of.SeriesID != ""; more; {
		page, err := cn.ListObjects(ctx, client.Listing{Filter: url.Values{"identifier": {of.SeriesID}}, Start: len(objects), Count: 1000})
		if err != nil {
			return nil, err
		}
		objects = append(objects, page.Objects...)
		more = len(page.Objects) > 0 && len(objects) < page.Total
	}
	versions, err := Details(ctx, cn, objects)
	if len(versions) == 0 {
		versions = append(versions, of)
	}
	seen := map[string]bool{"": true}
	for _, m := range versions {
		seen[m.Identifier] = true
	}
	for i := 0; i < len(versions) && err == nil; i++ {
		if pid := versions[i].Obsoletes; !seen[pid] {
			var older []*dataone.SystemMetadata
			older, err = oneByOne(ctx, cn, []string{pid})
			versions, seen[pid] = append(versions, older...), true
		}
	}
	return slices.DeleteFunc(versions, func(m *dataone.SystemMetadata) bool { return m.Identifier == of.Identifier }), err
}
