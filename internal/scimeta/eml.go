package scimeta

import (
	"cmp"
	"slices"
	"strings"
)

// Parties and coverage are kept wherever they stand, since a <references> may name them.
var eml = standard{
	roots: []string{"eml"},
	paths: strings.Fields(`*/title */abstract */keywordSet/keyword */pubDate */language */licensed */intellectualRights software/version
		*/creator */publisher */coverage/references **/individualName **/organizationName **/positionName **/userId
		**/geographicCoverage **/temporalCoverage additionalMetadata/metadata/version
		*/project/funding */project/award */project/references */project/relatedProject/award */annotation
		*/referencePublication */usageCitation */literatureCited
		*/*/entityName */*/physical/objectName */*/physical/distribution/online/url */*/physical/dataFormat/*/formatName`),
	read: readEML,
	fieldPaths: strings.Fields(`*/project/title */implementation/distribution/online/url
		**/taxonomicClassification/taxonRankName **/taxonomicClassification/taxonRankValue **/annotation/propertyURI **/annotation/valueURI
		*/*/attributeList/attribute/attributeName
		*/*/attributeList/attribute/attributeLabel */*/attributeList/attribute/attributeDefinition */*/attributeList/attribute/measurementScale/*/unit`),
	fields:          emlFields,
	particularPaths: emlParticularPaths,
	particulars:     emlParticulars,
	unsearched:      []string{"access", "additionalMetadata", "annotations", "dataTable", "inline"},
}

// references are a document's elements by their id.
type references map[string]*element

func indexReferences(root *element) references {
	ids := references{}
	root.walk("**", func(e *element) bool {
		if id := e.attribute("id"); id != "" && ids[id] == nil {
			ids[id] = e
		}
		return true
	})
	return ids
}

// follow replaces each reference with what it names, once.
func (ids references) follow(elements []*element) (followed []*element) {
	for _, e := range elements {
		if id := e.first("references"); id != "" {
			e = ids[id]
		}
		followed = append(followed, e)
	}
	return distinct(followed)
}

func readEML(root *element) *Dataset {
	ids := indexReferences(root)
	d := &Dataset{Files: each(those(root.find("*/*"), isEntity), emlFile)}
	d.Description = Description{
		Title:     root.first("*/title"),
		Creators:  slices.Concat(each(ids.follow(root.find("*/creator")), emlParties)...),
		Keywords:  root.texts("*/keywordSet/keyword"),
		Publisher: cmp.Or(each(ids.follow(root.find("*/publisher")), emlPublisher)...),
		Published: d.date(root.first("*/pubDate")),
		Version:   root.first("additionalMetadata/metadata/version", "software/version"),
		Language:  root.first("*/language"),
		Rights:    root.first("*/intellectualRights"),
		Licenses:  emlLicenses(root),
		Funding:   emlFunding(&element{children: ids.follow(root.find("*/project"))}),
		Related:   emlRelated(root),
	}
	d.setEMLAbstract(root.find("*/abstract"))
	coverage := &element{children: ids.follow(root.find("*/coverage"))}
	d.Places = each(ids.follow(coverage.find("*/geographicCoverage")), emlPlace)
	times := &element{children: ids.follow(coverage.find("*/temporalCoverage"))}
	for _, e := range fitting(times.find("*/*")) {
		d.addEMLPeriod(e)
	}
	return d
}

// emlParties reads a responsible party, in which EML allows several people.
func emlParties(e *element) []Party {
	if len(e.children) == 0 {
		return e.parties()
	}
	individuals, organisations := e.find("individualName"), e.texts("organizationName")
	if individuals == nil {
		return []Party{e.identified(Party{Name: e.first("organizationName", "positionName")})}
	}
	const mostPeople = 100
	individuals = individuals[:min(len(individuals), mostPeople)]
	affiliations := affiliationsNamed(organisations...)
	if len(affiliations) == 1 {
		affiliations[0].ROR = e.identified(Party{}).ROR
	}
	people := each(individuals, func(individual *element) Party {
		if p := emlPerson(individual); p.Given != "" || !slices.Contains(organisations, p.Name) {
			return p.belongingTo(affiliations...)
		}
		return Party{Name: individual.String()} // the organisation, in the place of a surname
	})
	if len(people) == 1 { // of several, nothing says whose an ORCID is
		return []Party{e.identified(people[0])}
	}
	written := spaced(each(individuals, emlName)...)
	return mapped(people, func(p Party) Party { return p.writtenAs(written) })
}

func emlPerson(individual *element) Party {
	if len(individual.children) == 0 {
		return readName(individual.String(), true).Party
	}
	return person(emlGivenName(individual), individual.first("surName"), "")
}

func emlName(individual *element) string {
	return cmp.Or(spaced(emlGivenName(individual), individual.first("surName")), individual.String())
}

func emlGivenName(individual *element) string { return spaced(individual.texts("givenName")...) }

func emlPublisher(e *element) string {
	return cmp.Or(e.first("organizationName"), strings.Join(mapped(emlParties(e), func(p Party) string { return p.Name }), "; "))
}

func emlLicenses(root *element) []License {
	licenses := each(root.find("*/licensed"), func(e *element) License {
		return licenseOf(e.first("identifier"), e.first("licenseName"), e.first("url"))
	})
	if licenses != nil {
		return licenses
	}
	links := each(root.find("*/intellectualRights/**/ulink"), func(e *element) string { return e.attribute("url") })
	return licensesIn(slices.DeleteFunc(links, func(link string) bool { return !licenseAddress.MatchString(link) })...)
}

// emlFunding takes the sentences about funding as well as the awards.
func emlFunding(projects *element) []Award {
	awards := each(projects.find("*/award", "*/relatedProject/award"), emlAward)
	for _, sentence := range emlParagraphs(projects.find("*/funding")) {
		awards = append(awards, Award{Title: sentence})
	}
	return awards
}

func emlAward(e *element) Award {
	a := Award{Funder: e.first("funderName"), FunderID: e.first("funderIdentifier"), Number: e.first("awardNumber"),
		Title: e.first("title", "awardTitle"), URL: webAddress(e.first("awardUrl"))}
	if a.Title == untitledAward {
		a.Title = ""
	}
	return a
}

func emlPlace(e *element) Place {
	place := Place{
		Name: e.first("geographicDescription"),
		Box: newBox(e.first("*/southBoundingCoordinate"), e.first("*/westBoundingCoordinate"),
			e.first("*/northBoundingCoordinate"), e.first("*/eastBoundingCoordinate")),
	}
	if strings.HasPrefix(place.Name, "latitude") && place.Name == place.Box.InWords() { // as an Outline names a bare box
		place.Name = ""
	}
	return place
}

func (d *Dataset) addEMLPeriod(e *element) {
	if e.name != "rangeOfDates" {
		d.addPeriod(e.first("calendarDate"), e.first("calendarDate"))
		return
	}
	begin := emlMoment{Date: e.first("beginDate/calendarDate"), Time: e.first("beginDate/time")}
	end := emlMoment{Date: e.first("endDate/calendarDate"), Time: e.first("endDate/time")}
	d.addPeriod(begin.asBegin(), end.asEnd())
}

func isEntity(e *element) bool { return e.find("entityName") != nil }

func emlFile(e *element) File {
	return File{
		Name:   e.first("physical/objectName", "entityName"),
		URL:    cmp.Or(each(e.find("physical/distribution/online/url"), emlDownload)...),
		Format: e.first("physical/dataFormat/*/formatName"),
	}
}

func emlDownload(url *element) string {
	if url.attribute("function") == "information" {
		return ""
	}
	return webAddress(url.String())
}
