package scimeta

import (
	"cmp"
	"strings"
)

// Parties and coverage are kept wherever they stand, since a <references> may name them.
var eml = standard{
	roots: []string{"eml"},
	paths: strings.Fields(`*/title */abstract */keywordSet/keyword */pubDate */language */licensed */intellectualRights
		*/creator */publisher */coverage/references **/individualName **/organizationName **/positionName **/userId
		**/geographicCoverage **/temporalCoverage
		*/*/entityName */*/physical/objectName */*/physical/distribution/online/url */*/physical/dataFormat/*/formatName`),
	read: readEML,
	fieldPaths: strings.Fields(`*/project/title */project/funding */project/award */project/references */implementation/distribution/online/url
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
	d := &Dataset{
		Title:     root.first("*/title"),
		Abstract:  root.first("*/abstract"),
		Creators:  each(ids.follow(root.find("*/creator")), emlParty),
		Keywords:  root.texts("*/keywordSet/keyword"),
		Publisher: cmp.Or(each(ids.follow(root.find("*/publisher")), emlPublisher)...),
		Published: isoDate(root.first("*/pubDate")),
		Language:  root.first("*/language"),
		Rights:    root.first("*/intellectualRights", "*/licensed/licenseName"),
		License:   cmp.Or(root.first("*/licensed/url"), licenseIn(root.firstAttribute("url", "*/intellectualRights"))),
		Files:     each(those(root.find("*/*"), isEntity), emlFile),
	}
	coverage := &element{children: ids.follow(root.find("*/coverage"))}
	d.Places = each(ids.follow(coverage.find("*/geographicCoverage")), emlPlace)
	times := &element{children: ids.follow(coverage.find("*/temporalCoverage"))}
	d.Periods = each(times.find("*/*"), emlPeriod)
	return d
}

func emlParty(e *element) Party {
	if name := spaced(each(e.find("individualName"), emlName)...); name != "" {
		return Party{Name: name, IsPerson: true, Family: e.first("individualName/surName"), ORCID: e.orcid()}
	}
	if len(e.children) == 0 {
		return guessParty(e.String(), "")
	}
	return Party{Name: e.first("organizationName", "positionName")}
}

func emlName(individual *element) string {
	return cmp.Or(spaced(emlGivenName(individual), individual.first("surName")), individual.String())
}

func emlGivenName(individual *element) string { return spaced(individual.texts("givenName")...) }

func emlPublisher(e *element) string { return cmp.Or(e.first("organizationName"), emlParty(e).Name) }

func emlPlace(e *element) Place {
	return Place{
		Name: e.first("geographicDescription"),
		Box: newBox(e.first("*/southBoundingCoordinate"), e.first("*/westBoundingCoordinate"),
			e.first("*/northBoundingCoordinate"), e.first("*/eastBoundingCoordinate")),
	}
}

func emlPeriod(e *element) Period {
	if e.name == "rangeOfDates" {
		return between(e.first("beginDate/calendarDate"), e.first("endDate/calendarDate"))
	}
	return on(e.first("calendarDate"))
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
