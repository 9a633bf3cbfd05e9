package datasets

import (
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/pasted"
	"github.com/cairn-federation/cairn/internal/domain/record"
	"github.com/cairn-federation/cairn/internal/scimeta"
	"github.com/cairn-federation/cairn/internal/text/doi"
)

// PageOf returns the address of a landing page.
func (s *Service) PageOf(id string) string { return s.Records().Root() + dataset.PagePath(id) }

// HomePage returns the landing page of a dataset that has a file, of those that a caller may read, or "".
func (s *Service) HomePage(caller fsm.Caller, file *fsm.Object) (page string) {
	s.cn.ReadLocal(func(v *fsm.View) {
		for _, home := range homesOf(v, caller, file, map[int64]*fsm.Object{}) {
			if !home.Past && page == "" {
				page = s.PageOf(home.Identifier)
			}
		}
	})
	return page
}

// doiOf returns, as an identifier, the DOI that was minted for something or else that is its own identifier. It
// returns "" if neither can resolve.
func doiOf(minted *fsm.DOI, id string) string {
	if minted != nil {
		id = minted.Name.Identifier()
	}
	if name := record.DOIOf(id); name != "" {
		return name.Identifier()
	}
	return ""
}

// versionRecord describes a version, and cites it by a DOI if there is one.
func (r Records) versionRecord(about scimeta.Description, metadata *fsm.Object, versionID, citedDOI string) *record.Record {
	out := r.begin(about, metadata, versionID)
	out.Cited = record.Cited{
		Identifier: cmp.Or(metadata.Meta.SeriesID, metadata.Meta.Identifier), DOI: record.DOIOf(citedDOI), Page: out.Page,
	}
	r.s.cn.ReadLocal(func(v *fsm.View) {
		out.Repository, out.Home = r.RepositoryName(v.Settings()), r.Root()+"/"
		if o := v.Object(versionID); o != nil && !o.Deleted {
			edition := v.EditionOf(o)
			out.Issued, out.Access = edition.Published, record.Access(v.FileAccessOf(edition))
		}
	})
	return out
}

// PageRecord describes what a caller sees of a version, without its files. It is of the whole dataset if one of
// the names by which the page was asked for is the whole's.
func (r Records) PageRecord(d *dataset.Dataset, about scimeta.Description, metadata *fsm.Object, names ...string) *record.Record {
	out := r.versionRecord(about, metadata, d.VersionID, d.DOI)
	out.Number, out.DOI = d.Version, record.DOIOf(cmp.Or(d.VersionDOI, d.DOI))
	series, wholeDOI := metadata.Meta.SeriesID, d.DOI
	if wholeDOI == d.VersionDOI {
		wholeDOI = ""
	}
	wholeID := cmp.Or(series, wholeDOI)
	isWhole := slices.ContainsFunc(names, func(name string) bool {
		spelt, isDOI := pasted.DOI(name)
		return name == series && series != "" || isDOI && doi.Same(spelt.Identifier(), wholeDOI)
	})
	if isWhole {
		out.Identifier, out.Page, out.DOI = wholeID, r.s.PageOf(wholeID), record.DOIOf(d.DOI)
	}
	if series != "" && !access.IsPublic(&metadata.Meta) && r.isNewest(metadata, d.Version) {
		out.Cited.Page = r.s.PageOf(series) // which will lead to whichever version is made public
	}
	versions := make([]scimeta.RelatedWork, len(d.Versions))
	place := slices.IndexFunc(d.Versions, func(version dataset.Version) bool { return version.Number == d.Version })
	for i, version := range d.Versions {
		if version.Withdrawn == nil {
			versions[i] = r.workAt(version.DOI, version.Identifier, out.DOI)
		}
	}
	out.Kin = kinOf(r.workAt(wholeDOI, wholeID, out.DOI), versions, place, isWhole)
	return out
}

func (r Records) isNewest(metadata *fsm.Object, number int) (isNewest bool) {
	r.s.cn.ReadLocal(func(v *fsm.View) {
		d := v.DatasetOf(metadata)
		isNewest = d != nil && v.NewestStanding(d) == number
	})
	return isNewest
}

// workAt points to a version or a whole dataset by its DOI. It gives the page where there is none, or where
// the record that is to point there has borrowed that DOI.
func (r Records) workAt(name, id string, own doi.DOI) scimeta.RelatedWork {
	switch other := record.DOIOf(name); {
	case other != "" && other != own:
		return scimeta.RelatedWork{Kind: "DOI", Identifier: string(other)}
	case id != "":
		return scimeta.RelatedWork{Kind: "URL", Identifier: r.s.PageOf(id)}
	}
	return scimeta.RelatedWork{}
}

// kinOf relates a whole dataset to its versions, or the version at a place to the whole and to its neighbours.
// It passes over whatever has no identifier.
func kinOf(whole scimeta.RelatedWork, versions []scimeta.RelatedWork, place int, isWhole bool) (kin []scimeta.RelatedWork) {
	relate := func(relation string, other scimeta.RelatedWork) {
		if other.Identifier != "" {
			other.Relation = relation
			kin = append(kin, other)
		}
	}
	var before, after scimeta.RelatedWork
	for i, other := range versions {
		switch {
		case isWhole:
			relate("HasVersion", other)
		case i < place:
			before = cmp.Or(other, before)
		case i > place:
			after = cmp.Or(after, other)
		}
	}
	if !isWhole {
		relate("IsVersionOf", whole)
		relate("IsNewVersionOf", before)
		relate("IsPreviousVersionOf", after)
	}
	return kin
}
