package scimeta

import (
	"cmp"
	"slices"
	"strings"
)

// dataCite is the DataCite kernel, versions 3 and 4.
var dataCite = standard{
	roots: []string{"resource"},
	paths: strings.Fields(`titles/title descriptions/description creators/creator subjects/subject publisher publicationYear
		dates/date language rightsList/rights rights geoLocations/geoLocation`),
	read:       readDataCite,
	fieldPaths: []string{"contributors/contributor"},
	fields:     dataCiteFields,
}

func readDataCite(root *element) *Dataset {
	titles := root.find("titles/title")
	descriptions := root.find("descriptions/description")
	dates := root.find("dates/date")
	collected := append(withAttribute(dates, "dateType", "Collected"), withAttribute(dates, "dateType", "Coverage")...)
	d := &Dataset{
		Title:     cmp.Or(firstText(withAttribute(titles, "titleType", "")), firstText(titles)),
		Abstract:  cmp.Or(firstText(withAttribute(descriptions, "descriptionType", "Abstract")), firstText(descriptions)),
		Creators:  each(root.find("creators/creator"), dataCiteParty),
		Keywords:  root.texts("subjects/subject"),
		Publisher: root.first("publisher"),
		Published: isoDate(root.first("publicationYear")),
		Language:  root.first("language"),
		Rights:    root.first("rightsList/rights", "rights"),
		Places:    slices.Concat(each(root.find("geoLocations/geoLocation"), dataCitePlaces)...),
		Periods:   each(collected, func(e *element) Period { return parsePeriod(e.String()) }),
	}
	d.License = cmp.Or(each(root.find("rightsList/rights"), dataCiteLicense)...)
	if issued := isoDate(firstText(withAttribute(dates, "dateType", "Issued"))); issued != "" && strings.HasPrefix(issued, d.Published) {
		d.Published = issued
	}
	return d
}

// dataCiteLicense passes over OpenAIRE's terms of access, with which a list of rights often begins.
func dataCiteLicense(rights *element) string {
	address := rights.attribute("rightsURI")
	if strings.Contains(address, "/coar/access_right") || strings.Contains(address, "eu-repo/semantics") {
		return ""
	}
	return webAddress(address)
}

func dataCiteParty(e *element) Party {
	party := guessParty(e.first("creatorName"), e.orcid())
	kind := e.firstAttribute("nameType", "creatorName")
	if party.Name != "" && (kind != "" || e.first("familyName") != "") {
		party.IsPerson = kind != "Organizational"
	}
	return party
}

// dataCitePlaces reads a location, which version 3 gives as numbers in a row and version 4 as elements.
func dataCitePlaces(location *element) []Place {
	boxes := each(location.find("geoLocationBox", "geoLocationPoint"), func(e *element) Box {
		switch {
		case len(e.children) == 0:
			return parseBox(e.String())
		case e.name == "geoLocationBox":
			return e.bounds()
		}
		return dataCitePoint(e)
	})
	for _, polygon := range location.find("geoLocationPolygon") {
		boxes = append(boxes, around(each(polygon.find("polygonPoint"), dataCitePoint)))
	}
	return named(location.first("geoLocationPlace"), boxes)
}

func dataCitePoint(e *element) Box {
	return newPoint(e.first("pointLatitude"), e.first("pointLongitude"))
}

func dataCiteFields(f Fields, root *element, d *Dataset) {
	contributors := func(kind string) []string {
		return each(withAttribute(root.find("contributors/contributor"), "contributorType", kind), func(e *element) string { return e.first("contributorName") })
	}
	creators := names(d.Creators)
	f.setInvertedAuthor(cmp.Or(creators...))
	f.add("authorLastName", f["authorSurName"]...)
	f.addDistinct("investigator", append(creators, contributors("DataCollector")...)...)
	f.addDistinct("contactOrganization", contributors("HostingInstitution")...)
	f.add("site", placeNames(d.Places)...)
	rights := root.find("rightsList/rights", "rights")
	f.addDistinct("licenseName", each(rights, (*element).String)...)
	f.addDistinct("licenseUrl", each(rights, func(e *element) string { return tidy(e.attribute("rightsURI")) })...)
}
