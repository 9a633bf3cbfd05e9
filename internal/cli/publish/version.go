package publish

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/access"
	"github.com/cairn-federation/cairn/internal/dataset"
	"github.com/cairn-federation/cairn/internal/ore"
	"github.com/cairn-federation/cairn/internal/parcel"
	"github.com/cairn-federation/cairn/internal/terms"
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
	base, err := f.resolver(ctx)
	if err != nil {
		return err
	}
	p.resourceMap = p.name(base)
	drafts := append(p.Uploads(), p.metadata, p.resourceMap)
	publication := dataset.Publication{Metadata: p.metadata.Identifier, Map: p.resourceMap.Identifier,
		Grant: p.order.Grant, Replication: p.order.Replication}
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
		} else if len(unsent) == 0 {
			break
		}
		if err := f.saveDrafts(ctx, p, unsent); err != nil {
			return err
		}
		if err := p.checkUnchanged(); err != nil {
			return err
		}
		if _, refusal = dataset.Post[dataset.Published](ctx, f.CN, dataset.PathPublish, publication); refusal == nil {
			break
		}
	}
	if refusal == nil && p.metadata.series == "" {
		p.Identifier = p.metadata.Identifier
	}
	return refusal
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

func (f Federation) grantToLast(ctx context.Context, p *Plan) error {
	if p.order.Replication != nil {
		f.Remark("The flags for copies apply to new versions, and so have changed nothing.")
	}
	if !p.widens() {
		return nil
	}
	changed, err := ChangeDataset(ctx, f.CN, p.Identifier, dataset.Change{Edit: access.Edit{Grant: p.order.Grant}, SpareLessOpen: true})
	p.Shared = &changed
	return err
}

// ChangeDataset edits the access, the owner or the archiving of all a dataset's objects.
func ChangeDataset(ctx context.Context, cn *client.Client, id string, change dataset.Change) (dataset.Changed, error) {
	return dataset.Post[dataset.Changed](ctx, cn, dataset.PathDataset+dataone.EscapePath(id), change)
}

// resolver returns the CN that a map names. It does not depend on which was called, so that a second run makes the same map.
func (f Federation) resolver(ctx context.Context) (string, error) {
	nodes, err := f.CN.Nodes(ctx)
	var urls []string
	for _, n := range nodes {
		if n.Type == dataone.CoordinatingNode {
			urls = append(urls, n.BaseURL)
		}
	}
	if len(urls) == 0 {
		return "", errors.Join(err, dataone.Unavailable("the federation lists no CN yet; try again"))
	}
	return slices.Min(urls), err
}

// name gives the new objects identifiers that follow from what they are, so that a second run finds
// the first's drafts. It returns the map.
func (p *Plan) name(cn string) *File {
	var lastMap *dataone.SystemMetadata
	p.metadata.series = p.Identifier
	if p.last != nil {
		p.metadata.previous, p.metadata.series = p.last.Metadata.Meta, p.last.Metadata.Meta.SeriesID
		if p.last.Map != nil {
			lastMap = p.last.Map.Meta
		}
	}
	derive := func(file *File, more ...string) {
		file.Identifier = derivedID(append(more, p.order.Subject, p.Identifier, p.metadata.obsoletes(), file.givenName(), file.Checksum.Value, file.FormatID)...)
	}
	whole, seeds := ore.Package{CN: cn}, append(p.order.patterns(), cn)
	for _, file := range p.files {
		if !file.Existed {
			derive(file)
		}
		whole.Files = append(whole.Files, ore.Entry{ID: file.Identifier, Path: file.Relative})
		seeds = append(seeds, file.Identifier, file.Relative)
	}
	derive(p.metadata, seeds...)
	whole.ID, whole.Metadata = "resource_map_"+p.metadata.Identifier, ore.Entry{ID: p.metadata.Identifier, Path: p.metadata.givenName()}
	resourceMap := inMemory("resource_map.rdf", ore.Format, whole.XML())
	resourceMap.Identifier, resourceMap.previous = whole.ID, lastMap
	return resourceMap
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
		if patterns := p.order.patterns(); file.FormatID == ore.Format && len(patterns) > 0 {
			m.MediaType = &dataone.MediaType{Name: "application/rdf+xml"}
			for _, pattern := range patterns {
				m.MediaType.Properties = append(m.MediaType.Properties, dataone.MediaTypeProperty{Name: excludeProperty, Value: pattern})
			}
		}
		return m
	}
	alone := func(ctx context.Context, file *File) error {
		return nodes.upload(ctx, file, storing{meta: describe(file), draft: true})
	}
	return nodes.uploadAll(ctx, files, sending{path: parcel.PathDraft, alone: alone, describe: describe, arrived: func(*File) {}})
}
