package publish

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/pasted"
	"github.com/cairn-federation/cairn/internal/text/doi"
)

func (file *File) under(prefix string) string {
	if prefix == "" || file.Relative == "" {
		return prefix
	}
	name := strings.TrimSuffix(prefix, "/") + "/"
	for _, r := range file.Relative {
		if r == '%' || dataone.CheckIdentifier(string(r)) != nil {
			name += url.PathEscape(string(r))
		} else {
			name += string(r)
		}
	}
	return name
}

// nameAll looks up the files' series together, and asks about one alone only if that leaves a doubt.
func (f Federation) nameAll(ctx context.Context, files []*File, o Options) error {
	heads := map[*File]dataset.File{}
	if o.Series != "" && len(files) > 1 {
		var series []string
		for _, file := range files {
			series = append(series, file.under(o.Series))
		}
		found, _ := dataset.DescribeBriefly(ctx, f.CN, series) // each is then asked for alone
		for i, head := range found {
			heads[files[i]] = head
		}
	}
	return each(ctx, files, func(ctx context.Context, file *File) error {
		return file.name(o, func(id string) (*dataone.SystemMetadata, error) {
			if head := heads[file]; head.State == dataset.Present || head.State == dataset.Missing {
				return head.Meta, head.Refusal()
			}
			return f.CN.SystemMetadata(ctx, id)
		})
	})
}

// name gives a file its identifier. One that is not given follows from the
// caller, the file's name and its content, so a second run finds the first's work.
func (file *File) name(o Options, find func(id string) (*dataone.SystemMetadata, error)) error {
	file.Identifier, file.series = file.under(o.ID), file.under(o.Series)
	if previous := cmp.Or(o.Obsoletes, file.series); previous != "" {
		head, err := find(previous)
		switch {
		case errors.Is(err, dataone.NotFound) && o.Obsoletes == "": // the series begins here
		case err != nil:
			return err
		case head.Identifier != previous && file.holds(head) && cmp.Or(file.Identifier, head.Identifier) == head.Identifier:
			file.Identifier = head.Identifier
		default:
			file.previous, file.series = head, cmp.Or(file.series, head.SeriesID)
		}
	}
	if file.Identifier == "" {
		file.Identifier = dataset.DerivedID(o.Subject, file.givenName(), file.Checksum.Value, file.series, file.obsoletes())
	}
	return dataone.CheckIdentifier(file.Identifier)
}

// checkCase stops someone who takes a DOI in another case for a new one, and would replace the files of the dataset
// that has it. A folder that has been this dataset shows what is meant.
func (p *Plan) checkCase() error {
	typed, isDOI := pasted.DOI(pasted.New(p.order.TypedID))
	existing, _ := doi.Parse(p.order.ID)
	if !isDOI || p.memory != nil || typed == existing || typed.Fold() != existing.Fold() {
		return nil
	}
	return dataone.IdentifierNotUnique.Errorf("%s is another spelling of %s, which exists, and a DOI is the same in any case; "+
		"give that as --id to make its next version, or choose another", p.order.TypedID, p.order.ID)
}

// checkNoTwin spares the upload for a new dataset whose DOI is reserved, or in use in a spelling that is closed to the caller.
func (f Federation) checkNoTwin(ctx context.Context, id string) error {
	if _, isDOI := doi.Parse(id); !isDOI {
		return nil
	}
	err := f.CN.Call(ctx, client.Request{Method: http.MethodGet, Path: "reserve/" + dataone.EscapePath(id)})
	if errors.Is(err, dataone.NotAuthorized) {
		return dataone.IdentifierNotUnique.Errorf("%s is reserved by someone else, or taken in another case or spelling; "+
			"choose another --id", id)
	}
	return nil // publishing meets any other refusal again
}
