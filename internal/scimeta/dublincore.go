package scimeta

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

// dublinCore is Dublin Core, simple or qualified, and Dryad's profile of it.
var dublinCore = standard{
	roots: strings.Fields("dc dcx metadata simpleDc simpledc qualifieddc dcTerms DryadMetadata DryadDataPackage DryadDataFile"),
	paths: append(strings.Fields(`**/title **/abstract **/description **/creator **/subject **/publisher **/issued **/date
		**/dateSubmitted **/language **/license **/rights **/spatial **/temporal **/coverage **/hasPart **/fundingEntity`),
		dublinCoreRelations...),
	read:       readDublinCore,
	fieldPaths: strings.Fields("**/contributor **/scientificName"),
	fields:     dublinCoreFields,
}

var dublinCoreRelations = strings.Fields(`**/relation **/source **/references **/isReferencedBy **/isPartOf **/isVersionOf
	**/hasVersion **/replaces **/isReplacedBy **/requires **/isRequiredBy **/isFormatOf **/hasFormat`)

// versionStatement is a description that only gives the version, for which Dublin Core has no term.
var versionStatement = regexp.MustCompile(`^Version: (.{1,100})$`)

func readDublinCore(root *element) *Dataset {
	dates := root.texts("**/issued", "**/date", "**/dateSubmitted")
	d := new(Dataset)
	d.Description = Description{
		Title:     root.first("**/title"),
		Creators:  slices.Concat(each(root.find("**/creator"), (*element).parties)...),
		Keywords:  root.texts("**/subject"),
		Publisher: root.first("**/publisher"),
		Published: d.date(cmp.Or(slices.DeleteFunc(dates, func(text string) bool { return isoDate(text) == "" })...)),
		Language:  root.first("**/language"),
		Rights:    root.first("**/rights", "**/license"),
		Licenses:  licensesIn(root.texts("**/license", "**/rights")...),
		Funding:   mapped(root.texts("**/fundingEntity"), dryadAward),
	}
	d.setAbstract(those(fitting(root.find("**/abstract", "**/description")), func(e *element) bool {
		version := versionStatement.FindStringSubmatch(e.String())
		if version != nil {
			d.Version = version[1]
		}
		return version == nil
	})...)
	for _, e := range fitting(root.find(dublinCoreRelations...)) {
		d.addRelation(e.name, e.String())
	}
	for _, text := range root.texts("**/spatial") {
		d.Places = append(d.Places, dcmiPlace(text))
	}
	for _, text := range root.texts("**/temporal") {
		d.addPeriod(dcmiPeriod(text))
	}
	for _, text := range root.texts("**/coverage") { // which may be either
		if isPeriod(text) {
			d.addPeriod(dcmiPeriod(text))
		} else {
			d.Places = append(d.Places, dcmiPlace(text))
		}
	}
	for _, part := range root.texts("**/hasPart") {
		d.Files = append(d.Files, File{Name: part, URL: webAddress(part)})
	}
	return d
}

// addRelation takes a grant for funding. It passes over the source that a record in this view gives, which is itself.
func (d *Dataset) addRelation(term, text string) {
	if award, isGrant := grantAgreement(text); isGrant {
		d.Funding = append(d.Funding, award)
	} else if term != "source" || !strings.Contains(text, "/v2/resolve/") {
		d.Related = append(d.Related, relatedWork(term, text, ""))
	}
}

// grantPrefix begins OpenAIRE's name of a grant: funder/programme/number, and perhaps /jurisdiction/title/acronym.
const grantPrefix = "info:eu-repo/grantAgreement/"

func grantAgreement(text string) (award Award, isGrant bool) {
	rest, isGrant := strings.CutPrefix(text, grantPrefix)
	if !isGrant {
		return award, false
	}
	parts := append(strings.SplitN(rest, "/", 7), "", "", "", "")
	part := func(i int) string { return strings.ReplaceAll(parts[i], "%2F", "/") }
	return Award{Funder: part(0), Number: part(2), Title: part(4)}, true
}

// grantAgreement returns the award as OpenAIRE names it.
func (a Award) grantAgreement() string {
	parts := mapped([]string{a.Funder, "", a.Number, "", a.Title}, func(part string) string {
		return strings.ReplaceAll(part, "/", "%2F")
	})
	return grantPrefix + strings.TrimRight(strings.Join(parts, "/"), "/")
}

// dryadAward reads "number@funder".
func dryadAward(text string) Award {
	if number, funder, found := strings.Cut(text, "@"); found {
		return Award{Funder: tidy(funder), Number: tidy(number)}
	}
	return Award{Funder: text}
}

// component returns one part of a DCMI structured value, such as "start=2001; end=2003".
func component(text, name string) string {
	for part := range strings.SplitSeq(text, ";") {
		if label, value, _ := strings.Cut(part, "="); strings.TrimSpace(label) == name {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

func dcmiPlace(text string) Place {
	box := newBox(component(text, "southlimit"), component(text, "westlimit"), component(text, "northlimit"), component(text, "eastlimit"))
	box = cmp.Or(box, newPoint(component(text, "north"), component(text, "east")))
	if !box.Known {
		return Place{Name: text}
	}
	return Place{Name: component(text, "name"), Box: box}
}

func isPeriod(text string) bool {
	withoutLinks := strings.NewReplacer(" to ", " ", "present", "").Replace(strings.ToLower(text))
	hasWords := strings.Trim(withoutLinks, "0123456789-–/:.+tz ") != ""
	return between(dcmiPeriod(text)) != Period{} && (!hasWords || strings.Contains(text, "="))
}

func dcmiPeriod(text string) (begin, end string) {
	if strings.Contains(text, "=") {
		return component(text, "start"), component(text, "end")
	}
	return endsOf(text)
}

func dublinCoreFields(f Fields, root *element, d *Dataset) {
	creators := names(d.Creators)
	if strings.HasPrefix(root.name, "Dryad") {
		f.setInvertedAuthor(cmp.Or(creators...))
	} else {
		f.setAuthor(cmp.Or(creators...), "", cmp.Or(creators...))
		f.add("contactOrganization", creators...)
	}
	if root.name == "dc" { // as OAI-PMH writes it
		creators = append(creators, root.texts("**/contributor")...)
		f.addDistinct("originator", root.texts("**/publisher")...)
		f.addDistinct("serviceEndpoint", root.texts("**/relation")...)
		f.addDistinct("licenseName", root.texts("**/rights")...)
	}
	f.addDistinct("investigator", creators...)
	f.add("site", placeNames(d.Places)...)
	f.addDistinct("scientificName", root.texts("**/scientificName")...)
}
