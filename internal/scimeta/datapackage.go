package scimeta

import (
	"cmp"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/internal/text/prose"
)

// isDataPackage reports whether JSON is a Frictionless Data Package, of version 1 or 2.
func isDataPackage(top item) bool {
	return top.fields["resources"] != nil && top.fields["@graph"] == nil
}

func readDataPackage(top item) *Dataset {
	var abstract prose.Builder
	abstract.Markdown(top.linesUnder("description"))
	d := &Dataset{abstractAsWritten: top.literal("description")}
	d.Description = Description{
		Title:     top.literal("title", "name"),
		Abstract:  abstract.Text(),
		Creators:  packageCreators(top),
		Keywords:  labels(top.fields["keywords"]),
		Publisher: cmp.Or(mapped(inRoles(top.fields["contributors"], "publisher"), contributorName)...),
		Published: d.date(top.literal("created")),
		Version:   top.literal("version"),
	}
	if top.literal("title") == "" {
		d.doubts.add("There is no title, so the name %.80q stands for one.", d.Title)
	}
	for _, l := range slices.Concat(top.fields["licenses"], top.fields["license"]) { // the second is from before version 1
		id := cmp.Or(l.text, l.literal("name", "@id", "@type"))
		d.Licenses = append(d.Licenses, licenseOf(id, cmp.Or(l.literal("title"), id), l.literal("path", "url")))
	}
	for _, funder := range inRoles(top.fields["contributors"], "funder", "sponsor") {
		d.Funding = append(d.Funding, Award{Funder: contributorName(funder), FunderID: rorIn(funder.literal("path"))})
	}
	for _, source := range top.fields["sources"] {
		d.Related = append(d.Related, relatedWork("IsDerivedFrom", source.literal("path", "url"), source.literal("title", "name")))
	}
	for _, resource := range top.fields["resources"] {
		path := resource.literal("path", "url")
		file := File{Name: cmp.Or(path, resource.literal("name")), URL: webAddress(path), Format: resource.literal("mediatype")}
		if file.URL != "" {
			file.Name = resource.literal("title", "name")
		}
		d.Files = append(d.Files, file)
	}
	return d
}

func contributorName(i item) string { return cmp.Or(i.literal("title"), i.name()) }

func inRoles(contributors []item, roles ...string) []item {
	return slices.DeleteFunc(slices.Clone(contributors), func(i item) bool {
		return !slices.ContainsFunc(slices.Concat(i.fields["role"], i.fields["roles"]), func(role item) bool {
			return slices.Contains(roles, strings.ToLower(role.text))
		})
	})
}

// packageCreators returns the authors. If no contributor is called one, all count but publishers and funders.
func packageCreators(top item) (parties []Party) {
	all := top.fields["contributors"]
	creators := append(inRoles(all, "author", "creator"), top.fields["author"]...)
	if len(creators) == 0 {
		creators = slices.DeleteFunc(slices.Clone(all), func(i item) bool {
			return len(inRoles([]item{i}, "publisher", "funder", "sponsor")) > 0
		})
	}
	for _, i := range creators {
		found, identifier := guessParties(contributorName(i)), i.literal("path")
		if number := i.literal("orcid"); number != "" { // which the standard lacks, and people write
			identifier = "ORCID " + number
		}
		if family := i.literal("familyName"); family != "" || mentionsORCID(identifier) {
			found = []Party{personNamed(i.literal("title", "name"), i.literal("givenName"), family)}
		}
		if len(found) == 1 {
			found[0] = found[0].identifiedBy(identifier).belongingTo(Affiliation{Name: i.literal("organization", "organisation")})
		}
		parties = append(parties, found...)
	}
	return parties
}
