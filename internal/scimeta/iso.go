package scimeta

import (
	"cmp"
	"slices"
	"strings"
)

const (
	isoAbout    = "**/identificationInfo/*/"
	isoCitation = isoAbout + "citation/*/"
	isoCited    = isoCitation + "citedResponsibleParty/*"
	isoContacts = isoAbout + "pointOfContact/*"
	isoOnline   = "**/distributionInfo/**/onLine/*"

	isoConnectPoints = isoAbout + "containsOperations/*/connectPoint/*/linkage"
	isoDistributor   = "**/distributionInfo/*/distributor/*/"
)

// iso is ISO 19115 in the XML of 19139, with its profiles, or of 19115-3.
var iso = standard{
	roots: []string{"MD_Metadata", "MI_Metadata", "DS_Series"},
	paths: []string{
		isoCitation + "title", isoCitation + "date", isoCited, isoContacts, isoOnline,
		isoAbout + "abstract", isoAbout + "descriptiveKeywords/*/keyword", isoAbout + "language", isoAbout + "defaultLocale",
		isoAbout + "resourceConstraints", isoAbout + "extent",
		isoCitation + "edition", isoAbout + "aggregationInfo", isoAbout + "associatedResource",
		"**/distributorContact/*", "contact/*", "dateStamp", "dateInfo", "language", "defaultLocale",
	},
	read: readISO,
	fieldPaths: []string{
		"**/individualName", "**/organisationName", "**/CI_Individual/name", "**/CI_Organisation/name",
		isoAbout + "serviceType", isoAbout + "couplingType", isoAbout + "operatesOn", isoAbout + "resourceFormat", isoConnectPoints,
		isoDistributor + "distributorFormat/*/version",
	},
	fields:          isoFields,
	particularPaths: isoParticularPaths,
	particulars:     isoParticulars,
}

var (
	creatorRoles = []string{"author", "coAuthor", "originator", "principalInvestigator"}
	// otherRoles are those that never make a creator, even where no creator is named.
	otherRoles = []string{"publisher", "distributor", "funder", "sponsor", "user"}
)

func readISO(root *element) *Dataset {
	const constraints = isoAbout + "resourceConstraints"
	d := &Dataset{Files: each(root.find(isoOnline), isoFile)}
	d.Description = Description{
		Title:     root.first(isoCitation + "title"),
		Creators:  isoCreators(root),
		Keywords:  root.texts(isoAbout + "descriptiveKeywords/*/keyword"),
		Publisher: isoPublisher(root),
		Published: d.date(isoPublished(root)),
		Version:   root.first(isoCitation + "edition"),
		Language:  root.code(isoAbout+"language", isoAbout+"defaultLocale/*/language", "language", "defaultLocale/*/language"),
		Rights:    root.first(constraints+"/*/useLimitation", constraints+"/*/otherConstraints"),
		Funding:   each(those(root.find(isoCited, isoContacts), hasRole("funder", "sponsor")), isoAward),
		Related:   each(root.find(isoAbout+"aggregationInfo/*", isoAbout+"associatedResource/*"), isoRelated),
		Places:    slices.Concat(each(root.find(isoAbout+"extent/*"), isoPlaces)...),
	}
	d.setAbstract(root.find(isoAbout + "abstract")...)
	for _, e := range fitting(root.find(isoAbout+"extent/**/TimePeriod", isoAbout+"extent/*/temporalElement/*/extent/TimeInstant")) {
		d.addPeriod(isoPeriod(e))
	}
	links := each(root.find(constraints+"/**"), func(e *element) string { return licenseAddress.FindString(e.attribute("href")) })
	statements := root.texts(constraints+"/*/useLimitation", constraints+"/*/otherConstraints", constraints+"/*/reference/*/title",
		constraints+"/**/linkage")
	d.Licenses = licensesIn(append(distinct(links), slices.DeleteFunc(statements, isOtherAddress)...)...)
	return d
}

// isOtherAddress reports whether a text is a URL, but not that of a well-known licence.
func isOtherAddress(text string) bool {
	return !strings.Contains(text, " ") && webAddress(text) != "" && !licenseAddress.MatchString(text)
}

func isoAward(e *element) Award {
	return Award{Funder: cmp.Or(isoOrganisation(e), isoParties(e)[0].Name), FunderID: e.identified(Party{}).ROR}
}

func isoRelated(e *element) RelatedWork {
	link := e.firstAttribute("href", "aggregateDataSetIdentifier/*/code", "*/*/identifier/*/code")
	identifier := e.first("aggregateDataSetIdentifier/*/code", "*/*/identifier/*/code", "*/*/onlineResource/*/linkage")
	return relatedWork(e.code("associationType"), cmp.Or(webAddress(link), identifier), e.first("*/CI_Citation/title"))
}

// code returns a value from a code list, which stands in an attribute or as text.
func (e *element) code(paths ...string) string {
	for _, path := range paths {
		if code := cmp.Or(e.firstAttribute("codeListValue", path), e.first(path)); code != "" {
			return code
		}
	}
	return ""
}

func hasRole(roles ...string) func(*element) bool {
	return func(e *element) bool { return slices.Contains(roles, e.code("role")) }
}

func isoCreators(root *element) []Party {
	cited, contacts := root.find(isoCited), root.find(isoContacts)
	creates := hasRole(creatorRoles...)
	mayCreate := func(e *element) bool { return !hasRole(otherRoles...)(e) }
	for _, parties := range [][]*element{those(cited, creates), those(contacts, creates), those(cited, mayCreate), those(contacts, mayCreate)} {
		if creators := isoPeople(parties); creators != nil {
			return creators
		}
	}
	return nil
}

// isoPeople names once whoever is listed in several roles. Two in one role who share a name are namesakes.
func isoPeople(responsibilities []*element) (parties []Party) {
	firstRoles := map[string]string{}
	for _, e := range fitting(responsibilities) {
		for _, p := range isoParties(e) {
			key, role := p.String(), e.code("role")
			if _, seen := firstRoles[key]; !seen {
				firstRoles[key] = role
			}
			if firstRoles[key] == role {
				parties = append(parties, p)
			}
		}
	}
	return distinctParties(parties)
}

// isoParties reads a responsibility, which in 19115-3 may have several parties. It returns at least one.
func isoParties(e *element) (parties []Party) {
	if name := e.first("individualName"); name != "" {
		return []Party{e.identified(personNamed(name, "", "")).belongingTo(Affiliation{Name: e.first("organisationName")})}
	}
	for _, party := range e.find("party/*") {
		people := those(party.find("**/CI_Individual"), func(e *element) bool { return e.first("name") != "" })
		var affiliation Affiliation
		if party.name == "CI_Organisation" {
			affiliation.Name = party.first("name")
		}
		if len(people) == 0 && affiliation.Name != "" {
			parties = append(parties, party.identified(Party{Name: affiliation.Name}))
		}
		for _, one := range people {
			parties = append(parties, one.identified(personNamed(one.first("name"), "", "")).belongingTo(affiliation))
		}
	}
	if parties == nil {
		return []Party{e.identified(Party{Name: e.first("organisationName", "positionName")})}
	}
	return parties
}

func isoOrganisation(e *element) string {
	return e.first("organisationName", "party/CI_Organisation/name")
}

// isoPublisher falls back on the organisation that keeps the record, never on the person who does.
func isoPublisher(root *element) string {
	name := func(e *element) string { return cmp.Or(isoOrganisation(e), isoParties(e)[0].Name) }
	publishers := each(those(root.find(isoCited, isoContacts), hasRole("publisher")), name)
	others := each(root.find("**/distributorContact/*", "contact/*"), isoOrganisation)
	return cmp.Or(append(publishers, others...)...)
}

func isoPublished(root *element) string {
	dates := root.find(isoCitation + "date/*")
	for _, kind := range []string{"publication", "released", "distribution", "creation"} {
		for _, e := range dates {
			if date := e.first("date"); isoDate(date) != "" && e.code("dateType") == kind {
				return date
			}
		}
	}
	return root.first(isoCitation+"date/*/date", "dateStamp", "dateInfo/*/date")
}

// isoPlaces reads an extent. Its description names the box if there is only one.
func isoPlaces(extent *element) []Place {
	boxes := distinct(each(extent.find("**/EX_GeographicBoundingBox"), func(e *element) Place { return Place{Box: e.bounds()} }))
	name := extent.first("description")
	if len(boxes) == 1 {
		boxes[0].Name, name = name, ""
	}
	places := append(boxes, Place{Name: name})
	for _, name := range extent.texts("**/geographicIdentifier/*/code") {
		places = append(places, Place{Name: name})
	}
	return places
}

// bounds reads a box as ISO and DataCite 4 write it.
func (e *element) bounds() Box {
	return newBox(e.first("southBoundLatitude"), e.first("westBoundLongitude"), e.first("northBoundLatitude"), e.first("eastBoundLongitude"))
}

func isoPeriod(e *element) (begin, end string) {
	if e.name == "TimeInstant" {
		return e.first("timePosition"), e.first("timePosition")
	}
	return e.first("beginPosition", "begin/*/timePosition"), e.first("endPosition", "end/*/timePosition", "duration")
}

// isoFile passes over links to portals, services and documentation.
func isoFile(e *element) File {
	function := cmp.Or(e.code("function"), e.first("protocol"))
	address := webAddress(e.first("linkage"))
	if address == "" || !strings.Contains(strings.ToLower(function), "download") {
		return File{}
	}
	return File{Name: e.first("name"), URL: address}
}
