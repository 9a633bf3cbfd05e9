package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/google/uuid"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/access"
)

// Terms are what files and datasets are published under.
type Terms struct {
	// Subject is the caller's.
	Subject     string
	Grant       []access.Right
	Replication *dataone.ReplicationPolicy
	// Node is a member node's identifier or URL. Empty is any that takes the files.
	Node string
}

// Options say how files are published. For a folder, ID and Series are prefixes
// to each file's path.
type Options struct {
	Terms
	ID, Series, Obsoletes string
	Format                string
	KeepAccess, DryRun    bool
}

// Put publishes the files that are not there yet, and calls done for each file.
func (f Federation) Put(ctx context.Context, files []*File, o Options, done func(*File)) error {
	formats, err := f.CN.Formats(ctx)
	if err != nil {
		return err
	}
	err = each(ctx, files, func(ctx context.Context, file *File) error {
		file.FormatID = o.Format
		if err := file.examine(formats); err != nil {
			return err
		}
		f.remarkOnName(file, file.storedName())
		return f.name(ctx, file, o)
	})
	if err == nil {
		err = f.reserve(ctx, files, o.DryRun)
	}
	var nodes *targets
	if err == nil && slices.ContainsFunc(files, func(file *File) bool { return !file.Existed }) {
		nodes, err = f.findTargets(ctx, o.Node, "MNStorage")
	}
	if err != nil {
		return err
	}
	var mu sync.Mutex
	return each(ctx, files, func(ctx context.Context, file *File) (err error) {
		if file.Existed {
			f.Progress(file.Size)
			err = f.grant(ctx, file, o)
		} else {
			err = f.create(ctx, file, file.describe(o.Subject, formats), o, nodes)
		}
		if err == nil {
			mu.Lock()
			defer mu.Unlock()
			done(file)
		}
		return err
	})
}

func (f Federation) remarkOnName(file *File, stored string) {
	if stored != file.givenName() {
		f.Remark(fmt.Sprintf("%q cannot keep its name, and will come back as %q.", file.Path, stored))
	}
}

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

// name gives a file its identifier. One that is not given follows from the
// caller, the file's name and its content, so a second run finds the first's work.
func (f Federation) name(ctx context.Context, file *File, o Options) error {
	file.Identifier, file.series = file.under(o.ID), file.under(o.Series)
	if previous := cmp.Or(o.Obsoletes, file.series); previous != "" {
		head, err := f.CN.SystemMetadata(ctx, previous)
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

// reserve marks the files that are published already, and holds the others'
// identifiers, so that a conflict shows before any upload.
func (f Federation) reserve(ctx context.Context, files []*File, dryRun bool) error {
	ids := make([]string, len(files))
	for i, file := range files {
		ids[i] = file.Identifier
	}
	found, err := f.CN.ResolveAll(ctx, ids)
	if err != nil {
		return err
	}
	var free []string
	var taken []*File
	for i, file := range files {
		if found[i].Err != nil {
			free = append(free, file.Identifier)
		} else {
			taken = append(taken, file)
		}
	}
	err = each(ctx, taken, func(ctx context.Context, file *File) error {
		m, err := f.CN.SystemMetadata(ctx, file.Identifier)
		file.Existed = true
		if err == nil && !file.holds(m) {
			return dataone.IdentifierNotUnique.Errorf("%s names other content, and an object never changes; choose another --id, or publish versions with --series", file.Identifier)
		}
		return err
	})
	if err == nil && !dryRun {
		err = f.CN.ReserveAll(ctx, free)
	}
	if refusal, ok := errors.AsType[*dataone.Error](err); ok && len(refusal.Conflicts) > 0 {
		return dataone.IdentifierNotUnique.Errorf("%d identifiers, %s among them, belong to someone else or to a deleted object; choose others with --id", len(refusal.Conflicts), refusal.Conflicts[0])
	}
	return err
}

// grant gives a file that was there already the access that is asked for. It takes none away.
func (f Federation) grant(ctx context.Context, file *File, o Options) error {
	if len(o.Grant) == 0 || o.DryRun {
		return nil
	}
	edit := access.Edit{Grant: o.Grant}
	m, err := f.CN.SystemMetadata(ctx, file.Identifier)
	if err != nil {
		return err
	}
	if _, differs := edit.Apply(m); differs {
		_, err = Amend(ctx, f.CN, file.Identifier, edit)
	}
	return err
}

func (f Federation) create(ctx context.Context, file *File, m *dataone.SystemMetadata, o Options, nodes *targets) error {
	if err := f.setRules(ctx, file, m, o); err != nil || o.DryRun {
		return err
	}
	return nodes.upload(ctx, file, func(node *client.Client, content io.ReaderAt) (err error) {
		if file.previous == nil {
			err = node.Create(ctx, m, content)
		} else {
			err = node.Update(ctx, file.obsoletes(), m, content)
		}
		if errors.Is(err, dataone.IdentifierNotUnique) { // an earlier try may have got through unheard
			if stored, missing := f.CN.SystemMetadata(ctx, m.Identifier); missing == nil && file.holds(stored) {
				return nil
			}
		}
		return err
	})
}
