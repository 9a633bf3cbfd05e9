package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/access"
	"github.com/cairn-federation/cairn/internal/dataset"
	"github.com/cairn-federation/cairn/internal/scimeta"
)

// Order asks for a folder to be published as a dataset.
type Order struct {
	Terms
	Selection
	Folder, ID string
	// Document names the metadata. If it is empty, the folder is searched; NoDocument has Details used.
	Document string
	Details  scimeta.Details
	// ForgetExcludes drops the patterns that the last version was published with.
	ForgetExcludes bool
}

// Plan is the version that an order would make. Making a plan changes nothing.
type Plan struct {
	Identifier string `json:"identifier"`
	Version    int    `json:"version"`
	// Changes is empty if the folder is the dataset's newest version.
	Changes []Change `json:"changes"`
	// Shared is what a grant did to a dataset that needed no new version.
	Shared *dataset.Changed `json:"shared,omitempty"`

	order   Order
	formats []dataone.ObjectFormat
	// last is nil for a new dataset.
	last     *Contents
	files    []*File
	metadata *File
	// resourceMap is set once a new version is named.
	resourceMap *File
}

// Change is one difference from the last version.
type Change struct {
	Kind string `json:"kind"`
	Path string `json:"path"`
	From string `json:"from,omitempty"`
}

// Plan compares a folder with the dataset's newest version, and checks all that can be checked before an upload.
func (f Federation) Plan(ctx context.Context, o Order) (p *Plan, err error) {
	if info, err := os.Stat(o.Folder); err == nil && !info.IsDir() {
		return nil, dataone.InvalidRequest.Errorf("%s is no folder; put it in one, or publish it alone with `cairn put`", o.Folder)
	}
	p = &Plan{Identifier: o.ID, Version: 1, Changes: []Change{}, order: o}
	if p.formats, err = f.CN.Formats(ctx); err != nil {
		return nil, err
	}
	if o.ID != "" {
		if err := f.findLast(ctx, p); err != nil {
			return nil, err
		}
	}
	if err := f.readFolder(ctx, p); err != nil {
		return nil, err
	}
	if err := f.chooseMetadata(ctx, p); err != nil {
		return nil, err
	}
	if len(p.files) > dataset.MaxFiles {
		return nil, errTooMany(len(p.files))
	}
	if o.ID == "" { // the same folder is the same dataset
		if err := f.findLast(ctx, p); err != nil {
			return nil, err
		}
		if p.Version > 1 {
			return nil, dataone.IdentifierNotUnique.Errorf("this folder is the first version of %s, which has newer ones; give that as --id to make it the next", p.Identifier)
		}
	}
	f.compare(p)
	if p.last != nil && len(p.Changes) > 0 {
		p.Version++
		return p, f.checkRights(ctx, p)
	}
	return p, nil
}

func errTooMany(files int) error {
	return dataone.InvalidRequest.Errorf("the folder has %d files, and a dataset at most %d; split it, or pack small files together", files, dataset.MaxFiles)
}

func (f Federation) findLast(ctx context.Context, p *Plan) error {
	if err := dataone.CheckIdentifier(p.Identifier); err != nil {
		return err
	}
	last, err := f.List(ctx, p.Identifier)
	if err == nil && len(last.Versions) > 0 && last.Versions[len(last.Versions)-1].Number > last.Version {
		last, err = f.List(ctx, last.Versions[len(last.Versions)-1].Identifier)
	}
	switch {
	case errors.Is(err, dataone.NotFound):
		if other := f.Respell(ctx, p.Identifier); other != p.Identifier {
			return dataone.IdentifierNotUnique.Errorf("%s is another spelling of %s, which exists; give that as --id, or a new one", p.Identifier, other)
		}
		return nil
	case errors.Is(err, dataone.NotAuthorized):
		return dataone.NotAuthorized.Errorf("%s is someone else's, and closed to you; ask to be given write access, or choose another --id", p.Identifier)
	case errors.Is(err, dataone.InvalidRequest) || err == nil && last.Metadata == nil:
		return dataone.IdentifierNotUnique.Errorf("%s names something that is no dataset; choose another --id", p.Identifier)
	case err != nil:
		return err
	case last.Unlisted != "":
		return last.Refusal()
	}
	if i := slices.IndexFunc(last.Lacking, func(file dataset.File) bool { return file.State == dataset.Closed }); i >= 0 {
		closed := last.Lacking[i]
		return dataone.NotAuthorized.Errorf("%s is closed to you, so your version would lack it; ask the dataset's owner to share it", cmp.Or(closed.Path, closed.ID))
	}
	p.last, p.Identifier, p.Version = last, last.Identifier, last.Version
	return nil
}

func (p *Plan) lastFiles() []Placed {
	if p.last == nil {
		return nil
	}
	return p.last.files()
}

func (f Federation) readFolder(ctx context.Context, p *Plan) (err error) {
	selection := &p.order.Selection
	if p.last != nil && p.last.Map != nil && !p.order.ForgetExcludes {
		selection.inherited = excludesOf(p.last.Map.Meta)
	}
	selection.published = map[string]bool{}
	for _, old := range p.lastFiles() {
		for name := old.Local; name != "."; name = path.Dir(name) {
			selection.published[name] = true
		}
	}
	if p.files, err = selection.Scan([]string{p.order.Folder}, f.Remark); err != nil {
		return err
	}
	if len(p.files) > dataset.MaxFiles+1 { // one may be the metadata
		return errTooMany(len(p.files))
	}
	var names dataset.Namer
	for _, file := range p.files {
		name := names.Name(file.Relative)
		f.remarkOnName(file, name)
		file.Relative = name
	}
	return each(ctx, p.files, func(_ context.Context, file *File) error { return file.examine(p.formats) })
}

// compare gives each file the object that has its bytes already, or the one that it replaces.
func (f Federation) compare(p *Plan) {
	gone := map[string]Placed{}
	for _, old := range p.lastFiles() {
		gone[old.Local] = old
	}
	var added []*File
	for _, file := range p.files {
		old, found := gone[file.Relative]
		delete(gone, file.Relative)
		switch {
		case !found:
			added = append(added, file)
		case file.holds(old.Meta):
			file.keep(old.File)
		default:
			file.previous = old.Meta
			p.note("changed", file.Relative, "")
		}
	}
	anyNew := p.findRenamed(added, gone)
	f.keepClosed(p)
	if p.last == nil {
		p.note("added", p.metadata.givenName(), "")
		return
	}
	for _, old := range p.lastFiles() {
		if _, removed := gone[old.Local]; !removed {
			continue
		}
		p.note("removed", old.Local, "")
		if anyNew && p.isLessOpen(old.Meta) {
			f.Remark(fmt.Sprintf("%s was less open than the dataset. An added file with other bytes is as open as the dataset.", old.Local))
		}
	}
	for _, missing := range p.last.Lacking {
		p.note("removed", cmp.Or(missing.Path, missing.ID), "")
	}
	if !p.metadata.holds(p.last.Metadata.Meta) {
		p.note("changed", p.metadata.givenName(), "")
	} else if was := p.last.Placed[len(p.last.Placed)-1]; p.metadata.content == nil && was.Local != p.metadata.givenName() {
		p.note("renamed", p.metadata.givenName(), was.Local)
	}
}

func (p *Plan) isLessOpen(m *dataone.SystemMetadata) bool {
	return m != nil && access.IsLessOpen(m, p.last.Metadata.Meta)
}

// keepClosed has a new object with the bytes of a less open one follow that, and so be no more open.
func (f Federation) keepClosed(p *Plan) {
	closed, kept := map[dataone.Checksum]Placed{}, map[string]bool{}
	for _, old := range p.lastFiles() {
		if p.isLessOpen(old.Meta) && old.Meta.Size > 0 {
			closed[old.Meta.Checksum] = old
		}
	}
	for _, file := range p.files {
		kept[file.Identifier] = true
	}
	for _, file := range p.files {
		switch twin, found := closed[file.Checksum]; {
		case !found || file.Existed || p.isLessOpen(file.previous):
		case kept[twin.Meta.Identifier]:
			f.Remark(fmt.Sprintf("Warning: %s is a copy of %s, but will be as open as the dataset.", file.Relative, twin.Local))
		default:
			file.previous = twin.Meta
		}
	}
}

// keep makes a file an object that is published already.
func (file *File) keep(old dataset.File) {
	file.Identifier, file.Existed, file.object = old.Meta.Identifier, true, new(foundAs(old))
}

// findRenamed takes out of gone the objects that added files are.
func (p *Plan) findRenamed(added []*File, gone map[string]Placed) (anyNew bool) {
	type content struct {
		sum       dataone.Checksum
		extension string // which the format went by
	}
	candidates := map[content][]Placed{}
	for _, old := range p.lastFiles() {
		if _, isGone := gone[old.Local]; isGone {
			key := content{old.Meta.Checksum, path.Ext(old.Local)}
			candidates[key] = append(candidates[key], old)
		}
	}
	for _, file := range added {
		key := content{file.Checksum, path.Ext(file.Relative)}
		if len(candidates[key]) == 0 {
			p.note("added", file.Relative, "")
			anyNew = true
			continue
		}
		old := candidates[key][0]
		candidates[key] = candidates[key][1:]
		delete(gone, old.Local)
		file.keep(old.File)
		p.note("renamed", file.Relative, old.Local)
	}
	return anyNew
}

func (p *Plan) note(kind, path, from string) { p.Changes = append(p.Changes, Change{kind, path, from}) }

// checkRights spares an upload that the CNs would refuse to publish.
func (f Federation) checkRights(ctx context.Context, p *Plan) error {
	m := p.last.Metadata.Meta
	if m.Archived {
		return dataone.InvalidRequest.Errorf("%s is archived, and takes no new version; choose another --id", p.Identifier)
	}
	needed, refusal := dataone.Write, "you may not publish versions of %s; ask %s for write access"
	if p.widens() {
		needed, refusal = dataone.ChangePermission, "you may not change who has access to %s; leave out those flags, or ask %s"
	}
	allowed, err := f.may(ctx, m.Identifier, needed)
	if err == nil && !allowed {
		return dataone.NotAuthorized.Errorf(refusal, p.Identifier, m.RightsHolder)
	}
	return err
}

// widens reports whether the order grants something that the last version does not.
func (p *Plan) widens() bool {
	_, differs := access.Edit{Grant: p.order.Grant}.Apply(p.last.Metadata.Meta)
	return differs
}

// Uploads returns the files that no earlier version has.
func (p *Plan) Uploads() []*File {
	if len(p.Changes) == 0 {
		return nil
	}
	return Unpublished(p.files)
}

// Objects lists those of the version, once it is published.
func (p *Plan) Objects() []string {
	pids := IdentifiersOf(p.files)
	switch {
	case p.resourceMap != nil:
		return append(pids, p.metadata.Identifier, p.resourceMap.Identifier)
	case p.last.Map != nil:
		pids = append(pids, p.last.Map.Meta.Identifier)
	}
	return append(pids, p.last.Metadata.Meta.Identifier)
}
