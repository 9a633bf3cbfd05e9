package scimeta

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Particulars are what a catalogue's page shows beyond the Dataset. EML, ISO 19115 and FGDC have them.
type Particulars struct {
	Contacts []Party
	Taxa     []Taxon
	// Methods and Project are titled paragraphs.
	Methods, Project []Passage
	Entities         []Entity
	// Cut is set if the document has more than a view may hold.
	Cut bool
}

// Taxon is a name at a rank, which may be unknown.
type Taxon struct{ Rank, Name, Common string }

// Passage is a titled text.
type Passage struct {
	Title      string
	Paragraphs []string
}

// Entity is a table or another file, as the document describes it.
type Entity struct {
	// ID is its name within the document, and URL where it can be had.
	ID, URL                             string
	Name, Description, FileName, Format string
	Attributes                          []Attribute
}

// Attribute is a column or a variable.
type Attribute struct {
	Name, Label, Definition, Type string
	// Unit is also the format of a date.
	Unit           string
	Codes, Missing []Code
}

// Code is a value with a meaning.
type Code struct{ Value, Meaning string }

func (t Taxon) size() int   { return len(t.Rank) + len(t.Name) + len(t.Common) }
func (p Passage) size() int { return sizeOf(p.Paragraphs, length) }
func (c Code) size() int    { return len(c.Value) + len(c.Meaning) }

func (a Attribute) size() int {
	return sizeOf([]string{a.Name, a.Label, a.Definition, a.Type, a.Unit}, length) + sizeOf(a.Codes, Code.size) + sizeOf(a.Missing, Code.size)
}

func (e Entity) size() int {
	return sizeOf([]string{e.ID, e.URL, e.Name, e.Description, e.FileName, e.Format}, length) + sizeOf(e.Attributes, Attribute.size)
}

func (p Particulars) size() int {
	return sizeOf(p.Contacts, Party.size) + sizeOf(p.Taxa, Taxon.size) + sizeOf(p.Methods, Passage.size) + sizeOf(p.Project, Passage.size) + sizeOf(p.Entities, Entity.size)
}

func contacts(parties [][]Party) []Party {
	return distinctBy(slices.Concat(parties...), func(p Party) string { return p.Name })
}

// passage is none if it has no text.
func passage(title string, paragraphs []string) []Passage {
	if paragraphs = distinct(paragraphs); paragraphs == nil {
		return nil
	}
	return []Passage{{title, paragraphs}}
}

var emlParticularPaths = strings.Fields(`*/contact */methods */project/title */project/abstract
	*/coverage/taxonomicCoverage */*/entityDescription */*/entityType */*/attributeList/references */*/attributeList/attribute`)

func emlParticulars(root *element) (p Particulars) {
	ids := indexReferences(root)
	p.Contacts = contacts(each(ids.follow(root.find("*/contact")), emlParties))
	for _, e := range root.find("*/coverage/taxonomicCoverage/**/taxonomicClassification") {
		p.Taxa = append(p.Taxa, Taxon{e.first("taxonRankName"), e.first("taxonRankValue"), e.first("commonName")})
	}
	p.Taxa = distinct(p.Taxa)
	for i, step := range fitting(root.find("*/methods/methodStep")) {
		p.Methods = append(p.Methods, passage(fmt.Sprint("Step ", i+1), emlParagraphs(step.find("description", "subStep/description", "instrumentation")))...)
	}
	p.Methods = slices.Concat(p.Methods,
		passage("Extent of the study", emlParagraphs(root.find("*/methods/sampling/studyExtent/description"))),
		passage("Sampling", emlParagraphs(root.find("*/methods/sampling/samplingDescription"))),
		passage("Quality control", emlParagraphs(root.find("*/methods/qualityControl/description"))))
	p.Project = slices.Concat(
		passage("Title", root.texts("*/project/title")),
		passage("Abstract", emlParagraphs(root.find("*/project/abstract"))))
	p.Entities, p.Cut = ids.entities(those(root.find("*/*"), isEntity))
	return p
}

// entities stops giving attributes at the limit of a view, and then says so. Many may refer to one
// long list or attribute, which is read once and counts each time.
func (ids references) entities(elements []*element) (entities []Entity, cut bool) {
	const rowCost = 64 // of an attribute that has no text
	room := maxText
	listed, read := map[*element][]*element{}, map[*element]Attribute{}
	for _, e := range fitting(elements) {
		file := emlFile(e)
		entity := Entity{ID: e.attribute("id"), URL: file.URL, Name: e.first("entityName"), Description: e.first("entityDescription"),
			FileName: e.first("physical/objectName"), Format: cmp.Or(file.Format, e.first("entityType"))}
		for _, list := range ids.follow(e.find("attributeList")) {
			if _, known := listed[list]; !known {
				listed[list] = fitting(ids.follow(list.find("attribute")))
			}
			for _, attribute := range listed[list] {
				if cut = room < 0; cut {
					break
				}
				if _, known := read[attribute]; !known {
					read[attribute] = emlAttribute(attribute)
				}
				a := read[attribute]
				entity.Attributes = append(entity.Attributes, a)
				room -= a.size() + rowCost*(1+len(a.Codes)+len(a.Missing))
			}
		}
		entities = append(entities, entity)
	}
	return entities, cut
}

func emlAttribute(e *element) Attribute {
	a := Attribute{Name: e.first("attributeName"), Label: e.first("attributeLabel"), Definition: e.first("attributeDefinition"),
		Unit: e.first("measurementScale/*/unit", "measurementScale/*/formatString")}
	if scales := e.find("measurementScale/*"); scales != nil {
		a.Type = scales[0].name
	}
	a.Codes = each(e.find("measurementScale/**/codeDefinition"), func(e *element) Code { return Code{e.first("code"), e.first("definition")} })
	a.Missing = each(e.find("missingValueCode"), func(e *element) Code { return Code{e.first("code"), e.first("codeExplanation")} })
	return a
}

var isoParticularPaths = []string{"**/lineage/*/statement", "**/resourceLineage/*/statement", "**/processStep/*/description", "**/contentInfo/*/dimension/*", "**/attributeGroup/*/attribute/*"}

func isoParticulars(root *element) (p Particulars) {
	p.Contacts = contacts(each(root.find(isoContacts), isoParties))
	p.Methods = slices.Concat(
		passage("Lineage", root.texts("**/lineage/*/statement", "**/resourceLineage/*/statement")),
		passage("Processing", root.texts("**/processStep/*/description")))
	variables := each(root.find("**/contentInfo/*/dimension/*", "**/attributeGroup/*/attribute/*"), func(e *element) Attribute {
		return Attribute{Name: e.first("sequenceIdentifier/*/aName", "name/*/code"), Definition: e.first("descriptor", "description"),
			Type: e.first("sequenceIdentifier/*/attributeType"), Unit: e.first("units")}
	})
	variables = slices.DeleteFunc(variables, func(a Attribute) bool { return a.Name+a.Definition == "" })
	if len(variables) > 0 {
		p.Entities = []Entity{{Name: "Variables", Attributes: variables}}
	}
	return p
}

var fgdcParticularPaths = strings.Fields(`idinfo/ptcontac/cntinfo idinfo/taxonomy dataqual/lineage/method/methdesc dataqual/lineage/procstep/procdesc eainfo/detailed`)

func fgdcParticulars(root *element) (p Particulars) {
	p.Contacts = contacts(each(root.find("idinfo/ptcontac/cntinfo"), func(e *element) []Party {
		return guessParties(e.first("*/cntper", "*/cntorg"))
	}))
	for _, e := range root.find("idinfo/taxonomy/**/taxoncl") {
		p.Taxa = append(p.Taxa, Taxon{e.first("taxonrn"), e.first("taxonrv"), e.first("common")})
	}
	p.Taxa = distinct(p.Taxa)
	p.Methods = slices.Concat(
		passage("Methods", root.texts("dataqual/lineage/method/methdesc")),
		passage("Processing", root.texts("dataqual/lineage/procstep/procdesc")))
	p.Entities = each(root.find("eainfo/detailed"), func(e *element) Entity {
		return Entity{Name: e.first("enttyp/enttypl"), Description: e.first("enttyp/enttypd"), Attributes: each(e.find("attr"), fgdcAttribute)}
	})
	return p
}

func fgdcAttribute(e *element) Attribute {
	codes := each(e.find("attrdomv/edom"), func(e *element) Code { return Code{e.first("edomv"), e.first("edomvd")} })
	return Attribute{Name: e.first("attrlabl"), Label: e.first("attalias"), Definition: e.first("attrdef"), Unit: e.first("attrdomv/rdom/attrunit"), Codes: codes}
}
