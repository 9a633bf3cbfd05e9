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
	d := &Dataset{
		Title:     root.first(isoCitation + "title"),
		Abstract:  root.first(isoAbout + "abstract"),
		Creators:  isoCreators(root),
		Keywords:  root.texts(isoAbout + "descriptiveKeywords/*/keyword"),
		Publisher: isoPublisher(root),
		Published: isoPublished(root),
		Language:  root.code(isoAbout+"language", isoAbout+"defaultLocale/*/language", "language", "defaultLocale/*/language"),
		Rights:    root.first(constraints+"/*/useLimitation", constraints+"/*/otherConstraints"),
		Places:    slices.Concat(each(root.find(isoAbout+"extent/*"), isoPlaces)...),
		Periods:   each(root.find(isoAbout+"extent/**/TimePeriod", isoAbout+"extent/*/temporalElement/*/extent/TimeInstant"), isoPeriod),
		Files:     each(root.find(isoOnline), isoFile),
	}
	links := each(root.find(constraints+"/**"), func(e *element) string { return e.attribute("href") })
	d.License = licenseIn(strings.Join(append(links, root.texts(constraints)...), " "))
	return d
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
		if creators := distinct(slices.Concat(each(parties, isoParties)...)); creators != nil {
			return creators
		}
	}
	return nil
}

// isoParties reads a responsibility, which in 19115-3 may have several parties.
func isoParties(e *element) []Party {
	person := func(e *element) Party {
		return Party{Name: e.first("name", "individualName"), IsPerson: true, ORCID: e.orcid()}
	}
	if e.first("individualName") != "" {
		return []Party{person(e)}
	}
	people := those(e.find("party/**/CI_Individual"), func(e *element) bool { return e.first("name") != "" })
	if len(people) > 0 {
		return each(people, person)
	}
	return []Party{{Name: cmp.Or(isoOrganisation(e), e.first("positionName"))}}
}

func isoOrganisation(e *element) string {
	return e.first("organisationName", "party/CI_Organisation/name")
}

// isoPublisher falls back on the organisation that keeps the record, never on the person who does.
func isoPublisher(root *element) string {
	name := func(e *element) string { return cmp.Or(isoOrganisation(e), cmp.Or(isoParties(e)...).Name) }
	publishers := each(those(root.find(isoCited, isoContacts), hasRole("publisher")), name)
	others := each(root.find("**/distributorContact/*", "contact/*"), isoOrganisation)
	return cmp.Or(append(publishers, others...)...)
}

func isoPublished(root *element) string {
	dates := root.find(isoCitation + "date/*")
	for _, kind := range []string{"publication", "released", "distribution", "creation"} {
		for _, e := range dates {
			if date := isoDate(e.first("date")); date != "" && e.code("dateType") == kind {
				return date
			}
		}
	}
	return isoDate(root.first(isoCitation+"date/*/date", "dateStamp", "dateInfo/*/date"))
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

func isoPeriod(e *element) Period {
	if e.name == "TimeInstant" {
		return on(e.first("timePosition"))
	}
	begin := e.first("beginPosition", "begin/*/timePosition")
	return between(begin, cmp.Or(e.first("endPosition", "end/*/timePosition"), e.first("duration")))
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
