package publish

import (
	"context"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/solr/lucene"
)

// checkNotPublished keeps a folder that remembers nothing from becoming a second dataset by mistake. An identifier
// is derived from the files and the metadata's bytes, and another release may have written or chosen those otherwise.
func (f Federation) checkNotPublished(ctx context.Context, p *Plan) error {
	if known, _ := readMemories(p.order.Folder); p.order.ID != "" || p.order.UnderDOI || p.last != nil || p.order.Force || len(known) > 0 || len(p.files) == 0 {
		return nil
	}
	for _, id := range f.datasetsThatHave(ctx, p.order.Subject, p.files[0]) {
		other, err := f.List(ctx, id)
		if err == nil && other.Metadata != nil && p.isDescribedAs(other) && p.isWithin(other) {
			return dataone.IdentifierNotUnique.Errorf("nothing was published: you have published these files under this title already; "+
				"give --id %s to bring that dataset up to date, or --force to make a second", other.Identifier)
		}
	}
	return nil
}

// datasetsThatHave returns the resource maps that hold a subject's upload of a file. It finds none on a CN without search.
func (f Federation) datasetsThatHave(ctx context.Context, subject string, file *File) (maps []string) {
	query := url.Values{
		"q":  {`+submitter:"` + lucene.Escape(subject) + `" +checksum:"` + file.Checksum.Value + `"`},
		"fl": {"resourceMap"}, "rows": {"20"}, "sort": {"dateUploaded asc"}, "wt": {"json"},
	}
	type answer struct {
		Response struct {
			Docs []struct{ ResourceMap []string }
		}
	}
	found, _ := client.JSON[answer](ctx, f.CN, client.Request{Method: http.MethodGet, Path: "query/solr/", Query: query})
	for _, doc := range found.Response.Docs {
		maps = append(maps, doc.ResourceMap[:min(len(doc.ResourceMap), 1)]...)
	}
	return maps
}

func (p *Plan) isDescribedAs(other *Contents) bool {
	isTitled := slices.Equal(strings.Fields(p.order.Details.Title), strings.Fields(other.Title))
	return p.metadata.holds(other.Metadata.Meta) || isTitled && other.Title != ""
}

// isWithin reports whether a dataset has all the plan's files, and no others but what is now left out as litter.
func (p *Plan) isWithin(other *Contents) bool {
	theirs := map[string]Placed{}
	for _, old := range other.files() {
		if !dataset.IsLitter(path.Base(old.Local)) {
			theirs[old.Local] = old
		}
	}
	isMissing := func(file *File) bool {
		old, found := theirs[file.Relative]
		return !found || !file.holds(old.Meta)
	}
	return len(theirs) == len(p.files) && !slices.ContainsFunc(p.files, isMissing)
}
