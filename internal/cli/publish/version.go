package publish

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/protocol/parcel"
)

// Publish carries out a plan: it uploads drafts, which nobody sees, and has the CNs make a version of them.
func (f Federation) Publish(ctx context.Context, p *Plan) error {
	if len(p.Changes) == 0 {
		return f.keepLast(ctx, p)
	}
	if err := f.mend(ctx, p.files, p.order.Terms); err != nil {
		return err
	}
	if p.last == nil {
		if err := f.reserveDataset(ctx, p.Identifier); err != nil {
			return err
		}
	}
	request, drafts := p.name(), p.Uploads()
	if request.Uploaded {
		drafts = append(drafts, p.metadata)
	}
	var done dataset.Published
	var refusal error
	for range 3 { // a node may restart or fail between an upload and the publishing
		unsent, err := f.unsent(ctx, drafts, refusal == nil || client.Temporary(refusal))
		if err != nil {
			return err
		}
		if err := f.mend(ctx, drafts, p.order.Terms); err != nil { // those that an earlier step has published
			return err
		}
		if sent := len(drafts) - len(unsent); refusal == nil && sent > 0 {
			f.Remark(fmt.Sprintf("Going on from an earlier run, which sent %d of %d objects.", sent, len(drafts)))
		}
		if refusal == nil {
			f.Progress(TotalSize(drafts) - TotalSize(unsent))
		} else if len(unsent) == 0 && !isAboutOwnDrafts(refusal, request) {
			break
		}
		if err := f.saveDrafts(ctx, p, unsent); err != nil {
			return err
		}
		if err := p.checkUnchanged(); err != nil {
			return err
		}
		if done, refusal = dataset.Post[dataset.Published](ctx, f.CN, dataset.PathVersions, request); refusal == nil {
			break
		}
	}
	if refusal != nil {
		return refusal
	}
	p.Identifier, p.Version, p.VersionID, p.resourceMap = done.Identifier, done.Version, done.VersionID, done.Map
	p.Restricted, p.RestrictedFiles = done.Restricted, done.RestrictedFiles
	if done.LessOpen > 0 {
		f.Remark(fmt.Sprintf("%d of the files are less open than the metadata; `cairn dataset share` opens them too.", done.LessOpen))
	}
	f.rememberPublished(p)
	return nil
}

// isAboutOwnDrafts reports whether what the CN wrote for a request was lost before it was published.
func isAboutOwnDrafts(err error, request dataset.NewVersion) bool {
	refusal, refused := errors.AsType[*dataone.Error](err)
	return refused && refusal.Name == dataone.InvalidRequest && strings.HasSuffix(refusal.Identifier, request.VersionID)
}

// replication returns the policy that the version's new objects will have.
func (p *Plan) replication() *dataone.ReplicationPolicy {
	if p.order.Replication != nil || p.last == nil {
		return p.order.Replication
	}
	return p.last.Metadata.Meta.ReplicationPolicy
}

func (p *Plan) checkUnchanged() error {
	for _, file := range slices.Concat(p.files, []*File{p.metadata}) {
		if err := file.checkUnchanged(); err != nil {
			return file.blame(err)
		}
	}
	return nil
}

// keepLast is Publish for a folder that is the newest version.
func (f Federation) keepLast(ctx context.Context, p *Plan) error {
	p.metadata.keep(*p.last.Metadata)
	if err := f.mend(ctx, slices.Concat(p.files, []*File{p.metadata}), p.order.Terms); err != nil {
		return err
	}
	if err := p.checkUnchanged(); err != nil {
		return err
	}
	f.rememberPublished(p)
	if err := f.closeLast(ctx, p); err != nil {
		return err
	}
	return f.grantToLast(ctx, p)
}

func (f Federation) reserveDataset(ctx context.Context, id string) error {
	err := f.CN.Reserve(ctx, id)
	if !errors.Is(err, dataone.IdentifierNotUnique) {
		return err
	}
	if _, missing := f.CN.SystemMetadata(ctx, id); missing == nil {
		return dataone.IdentifierNotUnique.Errorf("%s has just been published, perhaps by a run that was interrupted; run this again", id)
	}
	return dataone.IdentifierNotUnique.Errorf("%s is reserved by someone else, or named something that was deleted; choose another --id", id)
}

// closeLast makes the order's restrictions and embargo. A co-author may repeat those that are in force.
func (f Federation) closeLast(ctx context.Context, p *Plan) error {
	if len(p.order.Restrict) > 0 {
		changed, err := Decide(ctx, f.CN, dataset.PathRestrict, p.Identifier, dataset.Restriction{Paths: p.order.Restrict})
		p.Restricted = changed.Files
		for _, file := range changed.Named {
			p.RestrictedFiles = append(p.RestrictedFiles, file.Path)
		}
		if err != nil && (len(p.newPatterns()) > 0 || !errors.Is(err, dataone.NotAuthorized) && !errors.Is(err, dataone.NotFound)) {
			return err
		}
	}
	if !p.movesEmbargo() {
		return nil
	}
	_, err := Decide(ctx, f.CN, dataset.PathEmbargo, p.Identifier, dataset.Embargo{Until: p.order.Embargo})
	return err
}

func (f Federation) grantToLast(ctx context.Context, p *Plan) error {
	if p.order.Replication != nil {
		f.Remark("The flags for copies apply to new versions, and so have changed nothing.")
	}
	if len(p.order.Grant) == 0 {
		return nil
	}
	changed, err := Decide(ctx, f.CN, dataset.PathDataset, p.Identifier, dataset.Change{Edit: access.Edit{Grant: p.order.Grant}})
	if errors.Is(err, dataone.NotAuthorized) && !p.widens() {
		return nil
	}
	p.Shared = &changed
	return err
}

// Decide sends a decision about a dataset to the route for its kind.
func Decide[Decision any](ctx context.Context, cn *client.Client, route, id string, decision Decision) (dataset.Changed, error) {
	return dataset.Post[dataset.Changed](ctx, cn, route+dataone.EscapePath(id), decision)
}

// name gives the new objects identifiers that follow from what they are, so that a second run finds
// the first's drafts. It returns the request that publishes them.
func (p *Plan) name() dataset.NewVersion {
	r := p.request
	r.Identifier, p.metadata.series = p.Identifier, p.Identifier
	if p.last != nil {
		r.Identifier, r.Base, p.metadata.series = "", p.last.VersionID, p.last.Metadata.Meta.SeriesID
	}
	derive := func(file *File, more ...string) {
		file.Identifier = dataset.DerivedID(append(more, p.order.Subject, p.Identifier, r.Base, strconv.Itoa(p.Version),
			file.givenName(), file.Checksum.Value, file.FormatID)...)
	}
	for _, file := range p.Uploads() {
		derive(file)
	}
	r.Files, r.Exclude = p.listed(), p.order.patterns()
	seeds := slices.Clone(r.Exclude)
	for _, file := range r.Files {
		seeds = append(seeds, file.ID, file.Path)
	}
	derive(p.metadata, seeds...)
	r.VersionID, r.MetadataPath = p.metadata.Identifier, p.freeName(dataset.Clean(p.metadata.givenName()))
	r.Grant, r.Replication, r.Restrict, r.Embargo = p.order.Grant, p.order.Replication, p.order.Restrict, p.order.Embargo
	if !IsURL(p.order.Node) {
		r.Node = p.order.Node
	}
	return r
}

// unsent returns the files that are neither published nor drafts. With verify, a draft counts
// only if its node has just found it whole.
func (f Federation) unsent(ctx context.Context, files []*File, verify bool) (unsent []*File, err error) {
	found, err := dataset.DescribeBriefly(ctx, f.CN, IdentifiersOf(files))
	var drafts []*File
	for i, one := range found {
		switch one.State {
		case dataset.Missing:
			unsent = append(unsent, files[i])
		case dataset.Draft:
			drafts = append(drafts, files[i])
		case dataset.Present:
			files[i].object = new(foundAs(one))
		case dataset.Closed:
		}
	}
	if err != nil || !verify {
		return unsent, err
	}
	for some := range slices.Chunk(drafts, dataset.MaxVerified) {
		doubted, err := f.doubted(ctx, some)
		if err != nil {
			return nil, err
		}
		unsent = append(unsent, doubted...)
	}
	return unsent, nil
}

// doubted returns the drafts that are not known to be whole. A CN of an older release vouches for none.
func (f Federation) doubted(ctx context.Context, drafts []*File) ([]*File, error) {
	ctx, cancel := context.WithTimeout(ctx, time.Minute+terms.TimeToMove(TotalSize(drafts))/100)
	defer cancel()
	body, err := json.Marshal(map[string][]string{"ids": IdentifiersOf(drafts)})
	if err != nil {
		return nil, err
	}
	request := client.Request{Method: http.MethodPost, Path: dataset.PathVerifyDrafts, Body: body, Slow: true}
	verified, err := client.JSON[dataset.Verified](ctx, f.CN, request)
	if err != nil && !errors.Is(err, dataone.NotFound) && !errors.Is(err, dataone.NotImplemented) {
		return nil, err
	}
	isWhole := func(file *File) bool { return slices.Contains(verified.Whole, file.Identifier) }
	return slices.DeleteFunc(slices.Clone(drafts), isWhole), nil
}

func (f Federation) saveDrafts(ctx context.Context, p *Plan, files []*File) error {
	if len(files) == 0 {
		return nil
	}
	nodes, err := f.findTargets(ctx, p.order.Node, "MNPackage")
	if err != nil {
		return err
	}
	if nodes, err = nodes.allowedBy(p.replication()); err != nil {
		return err
	}
	describe := func(file *File) *dataone.SystemMetadata {
		m := file.describe(p.order.Subject, p.formats)
		m.Obsoletes = file.obsoletes()
		return m
	}
	alone := func(ctx context.Context, file *File) error {
		return nodes.upload(ctx, file, storing{meta: describe(file), draft: true})
	}
	return nodes.uploadAll(ctx, files, sending{path: parcel.PathDraft, alone: alone, describe: describe, arrived: func(*File) {}})
}
