package datasets

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"net/url"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/record"
	"github.com/cairn-federation/cairn/internal/scimeta"
	"github.com/cairn-federation/cairn/internal/text/doi"
)

// Records describes the repository and its public datasets to the outside.
type Records struct{ s *Service }

// Records returns the service's.
func (s *Service) Records() Records { return Records{s} }

// Root returns the repository's public address, which is this CN's own unless the CNs share one.
func (r Records) Root() string {
	return cmp.Or(r.s.cn.PortalURL, strings.TrimSuffix(r.s.cn.URL, "/cn"))
}

// domain returns the host of the address that the CNs share, if that has a name.
func (r Records) domain() string {
	u, err := url.Parse(r.s.cn.PortalURL)
	if err != nil {
		return ""
	}
	if _, err := netip.ParseAddr(u.Hostname()); err == nil || !strings.Contains(u.Hostname(), ".") {
		return ""
	}
	return u.Hostname()
}

// RepositoryName returns the name under which the federation publishes.
func (r Records) RepositoryName(settings fsm.Settings) string {
	return cmp.Or(settings.RepositoryName, r.domain(), "Cairn")
}

// Contact returns the address of whoever runs the federation.
func (r Records) Contact(settings fsm.Settings) string {
	return cmp.Or(settings.ContactEmail, "postmaster@"+cmp.Or(r.domain(), "cairn.invalid"))
}

// PublisherOf returns who publishes a document that does not say. A harvested node is a repository of its own.
func (r Records) PublisherOf(v *fsm.View, metadata *fsm.Object) string {
	if n, err := v.Node(metadata.Meta.OriginMemberNode); err == nil && !n.Enrolled && !n.Coordinating() {
		return n.Document.Name
	}
	return r.RepositoryName(v.Settings())
}

// begin returns a record with what a document says, and what every record must have.
func (r Records) begin(about scimeta.Description, o *fsm.Object, id string) *record.Record {
	out := &record.Record{Description: about, Identifier: id, Page: r.s.PageOf(id), DOI: record.DOIOf(id), Issued: o.Meta.DateUploaded}
	out.Title = cmp.Or(out.Title, o.Meta.FileName, o.Meta.Identifier)
	if out.Publisher == "" {
		r.s.cn.ReadLocal(func(v *fsm.View) { out.Publisher = r.PublisherOf(v, o) })
	}
	return out
}

// read returns an empty description for a document that cannot be understood.
func (r Records) read(ctx context.Context, metadata *fsm.Object) (scimeta.Description, error) {
	about, err := r.s.cn.ReadDataset(ctx, metadata)
	if errors.Is(err, dataone.InvalidRequest) {
		return scimeta.Description{}, nil
	} else if err != nil {
		return scimeta.Description{}, err
	}
	return about.Description, nil
}

// ItemRecord describes an item of the catalogue. Bytes that no CN has got for a while hold up no harvest: the
// item is then described by its system metadata, and is dated anew when they arrive.
func (r Records) ItemRecord(ctx context.Context, item fsm.Item, metadata *fsm.Object) (*record.Record, error) {
	about, err := r.read(ctx, metadata)
	isOverdue := item.Unpreserved && dataone.TimeOf(r.s.cn.Now()) > item.Place.Changed.Add(fsm.PreservingTime)
	if err != nil && (!isOverdue || ctx.Err() != nil) {
		return nil, err
	}
	out := r.begin(about, metadata, item.ID)
	out.Number, out.Access, out.DOI = item.Version, record.Access(item.Files), cmp.Or(doi.DOI(item.DOI), out.DOI)
	return out, nil
}

// TombstoneRecord has what a tombstone cites. Of a deleted version, that is one line of text.
func (r Records) TombstoneRecord(ctx context.Context, stone *fsm.Tombstone) (*record.Record, error) {
	if stone.Metadata == nil {
		return &record.Record{Description: scimeta.Description{Title: stone.Citation}}, nil
	}
	about, err := r.read(ctx, stone.Metadata)
	return r.begin(about, stone.Metadata, stone.Metadata.Meta.Identifier), err
}

// DOIRecord describes what one of a family's DOIs stands for, which is public.
func (r Records) DOIRecord(ctx context.Context, family fsm.DOIFamily, member fsm.FamilyDOI) (*record.Record, error) {
	version := family.Versions[member.Place]
	about, err := r.describe(ctx, version.Metadata)
	if err != nil {
		return nil, err
	}
	id := version.ID
	if member.IsWhole {
		id = member.Target()
	}
	out := r.begin(about, version.Metadata, id)
	out.DOI, out.Number, out.Issued = member.Name, version.Number, version.Published
	out.Kin = registeredKin(family, member.Place, member.IsWhole)
	out.Page = r.DOIPage(family, member)
	r.s.cn.ReadLocal(func(v *fsm.View) { out.Access = record.Access(v.FileAccessOf(version.Edition)) })
	return out, nil
}

// DOIPage returns the address that one of a family's DOIs leads to.
func (r Records) DOIPage(family fsm.DOIFamily, member fsm.FamilyDOI) string {
	if member.Dataset != "" && family.Versions[member.Place].Metadata.Meta.SeriesID != member.Dataset {
		return r.s.PageOf(member.Name.Identifier()) // only the DOI leads to the newest version
	}
	return r.s.PageOf(member.Target())
}

// describe is read for any public object. A file takes its people and terms from its dataset, if that is public too.
func (r Records) describe(ctx context.Context, o *fsm.Object) (scimeta.Description, error) {
	if o.Kept && !o.IsMap() {
		return r.read(ctx, o)
	}
	var home *fsm.Object
	r.s.cn.ReadLocal(func(v *fsm.View) {
		if in := o.Place().FileOf; len(in) > 0 {
			home, _ = v.ShownTo(fsm.Caller{}, v.Dataset(in[0]))
		}
	})
	file := scimeta.Description{Title: dataset.PathOf(&o.Meta)}
	if home == nil {
		return file, nil
	}
	about, err := r.read(ctx, home)
	file.Creators, file.Publisher, file.Licenses, file.Rights = about.Creators, about.Publisher, about.Licenses, about.Rights
	return file, err
}

// registeredKin relates a DOI to the others of its family. It names only versions that are public.
func registeredKin(family fsm.DOIFamily, place int, whole bool) []scimeta.RelatedWork {
	workOf := func(row *fsm.DOI) scimeta.RelatedWork {
		if row == nil {
			return scimeta.RelatedWork{}
		}
		return scimeta.RelatedWork{Kind: "DOI", Identifier: string(row.Name)}
	}
	versions := make([]scimeta.RelatedWork, len(family.Versions))
	for i, version := range family.Versions {
		if version.IsPublic {
			versions[i] = workOf(version.DOI)
		}
	}
	return kinOf(workOf(family.Whole), versions, place, whole)
}
