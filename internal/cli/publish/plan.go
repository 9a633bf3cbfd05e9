package publish

import (
	"cmp"
	"context"
	"os"
	"path"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/scimeta"
)

// Order asks for a folder to be published as a dataset. Without a Folder, it only changes the description.
type Order struct {
	Terms
	Selection
	Folder, ID string
	// TypedID is the text that ID was understood from.
	TypedID string
	// Document names the metadata. If it is empty, the folder is searched; NoDocument has Details used.
	Document string
	Details  scimeta.Details
	// ForgetExcludes drops the patterns that the last version was published with.
	ForgetExcludes bool
	// Restrict has the paths and patterns of files that are not to be shared with the rest.
	Restrict []string
	Embargo  dataone.Time
	// UnderDOI has a DOI reserved as the identifier, if ID is empty.
	UnderDOI bool
	// Force keeps the folder's changes where others have changed the same file, and overrules the checks for slips.
	Force bool
}

// Plan is the version that an order would make. Making a plan changes nothing, except that it may reserve a DOI.
type Plan struct {
	Identifier string `json:"identifier"`
	Version    int    `json:"version"`
	// VersionID is set once the version exists.
	VersionID string `json:"versionIdentifier,omitempty"`
	// Changes is empty if the folder is the dataset's newest version.
	Changes []Change `json:"changes"`
	// Shared is what a grant did to a dataset that needed no new version.
	Shared *dataset.Changed `json:"shared,omitempty"`
	// Restricted counts the new version's files that are, and RestrictedFiles has the first few.
	Restricted      int      `json:"restricted,omitempty"`
	RestrictedFiles []string `json:"restrictedFiles,omitempty"`

	order   Order
	formats []dataone.ObjectFormat
	// last is nil for a new dataset, and memory for a folder that does not remember it.
	last   *Contents
	memory *memory
	// isOrphan is set if the version that the folder remembers is gone.
	isOrphan bool
	// scanned is all that the folder has. Its document, if any, is among those unless it lies elsewhere.
	scanned  []*File
	document *File
	// The version has the files, which are the folder's, and those that are carried over from the last.
	files   []*File
	carried []Placed
	// metadata is what the version's will be. The CN writes that, unless it is to be uploaded.
	metadata *File
	request  dataset.NewVersion
	// resourceMap is the PID of a new version's.
	resourceMap string
}

// IsNew reports whether the plan is for a dataset that does not exist yet.
func (p *Plan) IsNew() bool { return p.last == nil }

// Merges reports whether the plan keeps what others have changed, and so can be made again if they change more.
func (p *Plan) Merges() bool { return p.memory != nil || p.order.Folder == "" }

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
	if err := f.reserveDOI(ctx, p); err != nil {
		return nil, err
	}
	if err := f.chooseMetadata(ctx, p); err != nil {
		return nil, err
	}
	if files := len(p.files) + len(p.carried); files > dataset.MaxFiles {
		return nil, errTooMany(files)
	}
	if o.ID == "" { // the same folder is the same dataset
		if err := f.findLast(ctx, p); err != nil {
			return nil, err
		}
		if p.Version > 1 {
			return nil, dataone.IdentifierNotUnique.Errorf("this folder is the first version of %s, which has newer ones; give that as --id to make it the next", p.Identifier)
		}
	}
	p.compare()
	for _, check := range []func(*Plan) error{(*Plan).checkOneDOI, f.checkSameDataset, f.checkReopening, (*Plan).checkRestricted} {
		if err := check(p); err != nil {
			return nil, err
		}
	}
	if err := cmp.Or(f.checkNotPublished(ctx, p), f.checkRenamedRestricted(ctx, p)); err != nil {
		return nil, err
	}
	if p.last != nil && len(p.Changes) > 0 {
		p.Version, p.VersionID = max(p.Version, p.last.Latest)+1, ""
		return p, f.checkRights(ctx, p)
	}
	return p, nil
}

// newPatterns returns the order's restrictions that the dataset does not have yet.
func (p *Plan) newPatterns() []string {
	return slices.DeleteFunc(slices.Clone(p.order.Restrict), func(pattern string) bool {
		return p.last != nil && slices.Contains(p.last.Restrictions, pattern)
	})
}

func errTooMany(files int) error {
	return dataone.InvalidRequest.Errorf("the folder has %d files, and a dataset at most %d; split it, or pack small files together", files, dataset.MaxFiles)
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
	if p.order.Folder == "" {
		return nil
	}
	selection.published = map[string]bool{}
	for _, old := range p.lastFiles() {
		for name := old.Local; name != "."; name = path.Dir(name) {
			selection.published[sameAs(name)] = true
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
	p.keepSpellings()
	f.remarkOnZipNames(p.files)
	p.scanned = slices.Clone(p.files)
	return each(ctx, p.files, func(_ context.Context, file *File) error { return file.examine(p.formats) })
}

// compare gives each file the object that has its bytes already, or the one that it replaces.
func (p *Plan) compare() {
	gone := map[string]Placed{}
	for _, old := range p.lastFiles() {
		gone[old.Local] = old
	}
	for _, old := range p.carried {
		delete(gone, old.Local)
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
	p.findRenamed(added, gone)
	if p.last == nil {
		p.note("added", p.metadata.givenName(), "")
		return
	}
	for _, old := range p.lastFiles() {
		if _, removed := gone[old.Local]; removed {
			p.note("removed", old.Local, "")
		}
	}
	for _, missing := range p.last.Lacking {
		if missing.State == dataset.Missing {
			p.note("removed", cmp.Or(missing.Path, missing.ID), "")
		}
	}
	if !p.metadata.holds(p.last.Metadata.Meta) {
		p.note("changed", p.metadata.givenName(), "")
	} else if was := p.last.Placed[len(p.last.Placed)-1]; p.metadata.content == nil && was.Local != p.metadata.givenName() {
		p.note("renamed", p.metadata.givenName(), was.Local)
	}
}

// keep makes a file an object that is published already.
func (file *File) keep(old dataset.File) {
	file.Identifier, file.Existed, file.object = old.Meta.Identifier, true, new(foundAs(old))
}

// findRenamed takes out of gone the objects that added files are.
func (p *Plan) findRenamed(added []*File, gone map[string]Placed) {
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
			continue
		}
		old := candidates[key][0]
		candidates[key] = candidates[key][1:]
		delete(gone, old.Local)
		file.keep(old.File)
		p.note("renamed", file.Relative, old.Local)
	}
}

func (p *Plan) note(kind, path, from string) { p.Changes = append(p.Changes, Change{kind, path, from}) }

// checkRights spares an upload that the CNs would refuse to publish.
func (f Federation) checkRights(ctx context.Context, p *Plan) error {
	m := p.last.Metadata.Meta
	if m.Archived {
		return dataone.InvalidRequest.Errorf("%s is archived, and takes no new version; publish a folder under another identifier", p.Identifier)
	}
	if p.last.Withdrawn != nil && p.last.Withdrawn.Whole {
		return dataone.InvalidRequest.Errorf("%s is withdrawn, and takes no new version until `cairn dataset reinstate`", p.Identifier)
	}
	needed, refusal := dataone.Write, "you may not publish versions of %s; ask %s for write access"
	if p.last.Withdrawn == nil && p.widens() || len(p.newPatterns()) > 0 || p.movesEmbargo() {
		needed, refusal = dataone.ChangePermission, "you may not change who has access to %s; leave out those flags, or ask %s"
	}
	allowed, err := f.May(ctx, m.Identifier, needed)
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

func (p *Plan) movesEmbargo() bool { return p.order.Embargo != 0 && p.order.Embargo != p.last.Embargo }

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
	case p.resourceMap != "":
		return append(pids, p.VersionID, p.resourceMap)
	case p.last.Map != nil:
		pids = append(pids, p.last.Map.Meta.Identifier)
	}
	return append(pids, p.last.Metadata.Meta.Identifier)
}
