package publish

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"strings"

	"github.com/google/uuid"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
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

func derivedID(seeds ...string) string {
	return uuid.NewSHA1(uuid.NameSpaceURL, []byte(strings.Join(seeds, "\n"))).URN()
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
		file.Identifier = derivedID(o.Subject, file.givenName(), file.Checksum.Value, file.series, file.obsoletes())
	}
	return dataone.CheckIdentifier(file.Identifier)
}
