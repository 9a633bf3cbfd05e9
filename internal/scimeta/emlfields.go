package scimeta

func emlFields(f Fields, root *element, d *Dataset) {
	ids := indexReferences(root)
	f.addEMLCreators(&element{children: ids.follow(root.find("*/creator"))})
	f.add("site", placeNames(d.Places)...)
	projects := &element{children: ids.follow(root.find("*/project"))}
	f.addDistinct("project", projects.texts("*/title")...)
	f.addDistinct("funding", emlParagraphs(projects.find("*/funding"))...)
	for _, e := range root.find("*/*/attributeList/attribute") { // one that entities share by reference counts where it is defined
		f.addVariable(e.first("attributeName"), e.texts("attributeLabel"), e.first("attributeDefinition"), e.texts("measurementScale/*/unit"))
	}
	f.addTaxa(root, taxonomy{"taxonomicClassification", "taxonRankName", "taxonRankValue"})
	f.addDistinct("sem_annotation", root.texts("**/annotation/propertyURI", "**/annotation/valueURI")...)
	f.addDistinct("licenseName", root.texts("*/licensed/licenseName")...)
	f.addDistinct("licenseUrl", root.texts("*/licensed/url")...)
	f.addDistinct("licenseDescription", emlParagraphs(root.find("*/intellectualRights"))...)
	if software := root.find("software"); software != nil {
		f.set("serviceTitle", colonJoined(software[0].texts("title")))
		f.set("serviceDescription", colonJoined(emlParagraphs(software[0].find("abstract"))))
		f.addDistinct("serviceEndpoint", software[0].texts("implementation/distribution/online/url")...)
	}
	if f["serviceEndpoint"] != nil {
		f.set("isService", "true")
	}
}

func (f Fields) addEMLCreators(creators *element) {
	if people := creators.find("*/individualName"); people != nil {
		f.setAuthor(emlName(people[0]), emlGivenName(people[0]), people[0].first("surName"))
	}
	surnames := distinct(creators.texts("*/individualName/surName"))
	f.add("authorLastName", surnames...)
	f.add("investigator", surnames...)
	f.addDistinct("contactOrganization", creators.texts("*/organizationName")...)
}

// emlParagraphs parts texts into their paragraphs and sections, unless words stand outside those.
func emlParagraphs(texts []*element) (paragraphs []string) {
	for _, e := range texts {
		parts := each(e.children, (*element).String)
		if whole := e.String(); spaced(parts...) != whole {
			parts = []string{whole}
		}
		paragraphs = append(paragraphs, parts...)
	}
	return paragraphs
}
