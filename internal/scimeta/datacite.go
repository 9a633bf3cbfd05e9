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
		dates/date language rightsList/rights rights geoLocations/geoLocation version contributors/contributor
		fundingReferences/fundingReference relatedIdentifiers/relatedIdentifier relatedItems/relatedItem/relatedItemIdentifier
		relatedItems/relatedItem/titles`),
	read:   readDataCite,
	fields: dataCiteFields,
}

func readDataCite(root *element) *Dataset {
	titles := root.find("titles/title")
	descriptions := root.find("descriptions/description")
	dates := root.find("dates/date")
	d := new(Dataset)
	d.Description = Description{
		Title:     cmp.Or(firstText(withAttribute(titles, "titleType", "")), firstText(titles)),
		Creators:  slices.Concat(each(root.find("creators/creator"), dataCiteParties)...),
		Keywords:  root.texts("subjects/subject"),
		Publisher: root.first("publisher"),
		Published: d.date(root.first("publicationYear")),
		Version:   root.first("version"),
		Language:  root.first("language"),
		Funding:   dataCiteFunding(root),
		Related:   dataCiteRelated(root),
		Places:    slices.Concat(each(root.find("geoLocations/geoLocation"), dataCitePlaces)...),
	}
	d.setAbstract(append(withAttribute(descriptions, "descriptionType", "Abstract"), descriptions...)...)
	for _, e := range fitting(root.find("rightsList/rights", "rights")) {
		d.addDataCiteRights(e)
	}
	for _, e := range fitting(append(withAttribute(dates, "dateType", "Collected"), withAttribute(dates, "dateType", "Coverage")...)) {
		d.addPeriod(endsOf(e.String()))
	}
	if issued := isoDate(firstText(withAttribute(dates, "dateType", "Issued"))); issued != "" && strings.HasPrefix(issued, d.Published) {
		d.Published = issued
	}
	return d
}

// addDataCiteRights takes OpenAIRE's terms of access, with which a list of rights often begins, for no licence.
func (d *Dataset) addDataCiteRights(rights *element) {
	address := rights.attribute("rightsURI")
	if strings.Contains(address, "/coar/access_right") || strings.Contains(address, "eu-repo/semantics") {
		address = ""
	}
	if l := licenseOf(rights.attribute("rightsIdentifier"), rights.String(), address); l.URL != "" {
		d.Licenses = append(d.Licenses, l)
	} else {
		d.Rights = cmp.Or(d.Rights, l.Name)
	}
}

func dataCiteParties(e *element) []Party {
	name, family := e.first("creatorName"), e.first("familyName")
	var parties []Party
	switch kind := e.firstAttribute("nameType", "creatorName"); {
	case kind == "Organizational":
		parties = []Party{{Name: name}}
	case kind != "" || family != "" || e.identified(Party{}).ORCID != "":
		parties = []Party{personNamed(name, e.first("givenName"), family)}
	default:
		parties = guessParties(name)
	}
	if len(parties) == 1 {
		parties[0] = e.identified(parties[0]).belongingTo(each(e.find("affiliation"), func(e *element) Affiliation {
			return Affiliation{Name: e.String(), ROR: rorIn(e.attribute("affiliationIdentifier"))}
		})...)
	}
	return parties
}

// dataCiteFunding also reads version 3, in which a funder is a contributor and its identifier the grant's.
func dataCiteFunding(root *element) []Award {
	awards := each(root.find("fundingReferences/fundingReference"), func(e *element) Award {
		return Award{Funder: e.first("funderName"), FunderID: e.first("funderIdentifier"), Number: e.first("awardNumber"),
			Title: e.first("awardTitle"), URL: webAddress(e.firstAttribute("awardURI", "awardNumber"))}
	})
	for _, e := range fitting(withAttribute(root.find("contributors/contributor"), "contributorType", "Funder")) {
		award, isGrant := grantAgreement(e.first("nameIdentifier"))
		if award.Funder = e.first("contributorName"); !isGrant {
			award.FunderID = e.first("nameIdentifier")
		}
		awards = append(awards, award)
	}
	return awards
}

func dataCiteRelated(root *element) []RelatedWork {
	works := each(root.find("relatedIdentifiers/relatedIdentifier"), func(e *element) RelatedWork {
		return workOfKind(e.attribute("relationType"), e.attribute("relatedIdentifierType"), e.String(), "")
	})
	return append(works, each(root.find("relatedItems/relatedItem"), func(e *element) RelatedWork {
		kind := e.firstAttribute("relatedItemIdentifierType", "relatedItemIdentifier")
		return workOfKind(e.attribute("relationType"), kind, e.first("relatedItemIdentifier"), e.first("titles/title"))
	})...)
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
