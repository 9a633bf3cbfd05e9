package publish

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/fileformat"
	"github.com/cairn-federation/cairn/internal/protocol/parcel"
)

// Terms are what files and datasets are published under.
type Terms struct {
	// Subject is the caller's.
	Subject     string
	Grant       []access.Right
	Replication *dataone.ReplicationPolicy
	// Node is a member node's identifier or URL. Empty is any that takes the files.
	Node string
	// Verify has the nodes hash their copies of the files that are published already.
	Verify bool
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
	early := f.giveHeadStart(ctx, files, o)
	defer early.callOff(ctx)
	err = each(ctx, files, func(_ context.Context, file *File) error {
		file.FormatID = o.Format
		f.remarkOnName(file, fileformat.StoredPath(file.givenName()))
		return file.examine(formats)
	})
	if err != nil {
		return err
	}
	pages := slices.Collect(slices.Chunk(files, dataset.MaxDescribed))
	err = inTurn(ctx, 2, pages, func(ctx context.Context, page []*File) error {
		if err := f.nameAll(ctx, page, o); err != nil {
			return err
		}
		return f.findPublished(ctx, page, o)
	})
	if chosen := o.ID != "" || len(files) == 1; err == nil && !o.DryRun && chosen { // nobody else would think of the others
		err = f.reserve(ctx, files, o)
	}
	if err == nil && !o.DryRun {
		err = f.mend(ctx, files, o.Terms)
	}
	if err != nil {
		return err
	}
	if len(files) == 1 && !files[0].Existed {
		early.finish()
	}
	var mu sync.Mutex
	return f.send(ctx, files, formats, o, func(file *File) {
		mu.Lock()
		defer mu.Unlock()
		done(file)
	})
}

// send uploads the files that are new, and gives the others their access.
func (f Federation) send(ctx context.Context, files []*File, formats []dataone.ObjectFormat, o Options, done func(*File)) (err error) {
	var nodes *targets
	if slices.ContainsFunc(files, func(file *File) bool { return !file.Existed }) {
		if nodes, err = f.findTargets(ctx, o.Node, "MNStorage"); err != nil {
			return err
		}
	}
	alone := func(ctx context.Context, file *File) (err error) {
		if file.Existed {
			f.Progress(file.Size)
			err = f.grant(ctx, file, o)
		} else {
			err = f.create(ctx, file, file.describe(o.Subject, formats), o, nodes)
		}
		if err == nil {
			done(file)
		}
		return err
	}
	var first, others []*File
	for _, file := range files {
		if file.Existed || file.previous != nil || o.DryRun {
			others = append(others, file)
		} else {
			first = append(first, file)
		}
	}
	if err := each(ctx, others, alone); err != nil || len(first) == 0 {
		return err
	}
	allowed, err := nodes.allowedBy(o.Replication)
	if err != nil {
		return err
	}
	describe := func(file *File) *dataone.SystemMetadata {
		m := file.describe(o.Subject, formats)
		o.setFirstRules(m)
		return m
	}
	return allowed.uploadAll(ctx, first, sending{path: parcel.PathCreate, alone: alone, describe: describe, arrived: done})
}

func (f Federation) remarkOnName(file *File, stored string) {
	if stored != file.givenName() {
		f.Remark(fmt.Sprintf("%q cannot keep its name, and will come back as %q.", file.Path, stored))
	}
}

// findPublished marks the files that are published already.
func (f Federation) findPublished(ctx context.Context, files []*File, o Options) error {
	found, err := f.Look(ctx, IdentifiersOf(files))
	for i, one := range found {
		file := files[i]
		if one.Meta == nil {
			continue
		}
		if !file.holds(one.Meta) {
			return file.blame(dataone.IdentifierNotUnique.Errorf("%s names other content, and an object never changes; choose another --id, or publish versions with --series", file.Identifier))
		}
		file.Existed, file.object = true, &found[i]
		_, file.lacksGrant = access.Edit{Grant: o.Grant}.Apply(one.Meta)
	}
	return err
}

// reserve holds the new files' identifiers, so that a conflict shows before any upload.
func (f Federation) reserve(ctx context.Context, files []*File, o Options) error {
	for fresh := Unpublished(files); ; {
		err := f.CN.ReserveAll(ctx, IdentifiersOf(fresh))
		refusal, refused := errors.AsType[*dataone.Error](err)
		if !refused || len(refusal.Conflicts) == 0 {
			return err
		}
		// What an interrupted run had sent may have arrived since the look-up.
		if err := f.findPublished(ctx, fresh, o); err != nil {
			return err
		}
		left := Unpublished(fresh)
		if len(left) == len(fresh) {
			return dataone.IdentifierNotUnique.Errorf("%d identifiers, %s among them, belong to someone else or to a deleted object, "+
				"or are DOIs that differ from another only in case; choose others with --id", len(refusal.Conflicts), refusal.Conflicts[0])
		}
		fresh = left
	}
}

// Unpublished returns the files that were not found to be there already.
func Unpublished(files []*File) []*File {
	return slices.DeleteFunc(slices.Clone(files), func(file *File) bool { return file.Existed })
}

// IdentifiersOf lists those of files.
func IdentifiersOf(files []*File) []string {
	ids := make([]string, len(files))
	for i, file := range files {
		ids[i] = file.Identifier
	}
	return ids
}

// grant gives a file that was there already the access that is asked for. It takes none away.
func (f Federation) grant(ctx context.Context, file *File, o Options) error {
	if len(o.Grant) == 0 || !file.lacksGrant || o.DryRun {
		return nil
	}
	_, err := Amend(ctx, f.CN, file.Identifier, access.Edit{Grant: o.Grant})
	return err
}

func (f Federation) create(ctx context.Context, file *File, m *dataone.SystemMetadata, o Options, nodes *targets) error {
	if err := f.setRules(ctx, file, m, o); err != nil || o.DryRun {
		return err
	}
	allowed, err := nodes.allowedBy(m.ReplicationPolicy)
	if err != nil {
		return err
	}
	return allowed.upload(ctx, file, storing{meta: m, updates: file.obsoletes(), isDone: func() bool {
		stored, missing := f.CN.SystemMetadata(ctx, m.Identifier)
		return missing == nil && file.holds(stored)
	}})
}
