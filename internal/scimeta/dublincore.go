package scimeta

import (
	"cmp"
	"strings"
)

// dublinCore is Dublin Core, simple or qualified, and Dryad's profile of it.
var dublinCore = standard{
	roots: strings.Fields("dc dcx metadata simpleDc simpledc qualifieddc dcTerms DryadMetadata DryadDataPackage DryadDataFile"),
	paths: strings.Fields(`**/title **/abstract **/description **/creator **/subject **/publisher **/issued **/date **/dateSubmitted
		**/language **/license **/rights **/spatial **/temporal **/coverage **/hasPart`),
	read:       readDublinCore,
	fieldPaths: strings.Fields("**/contributor **/relation **/scientificName"),
	fields:     dublinCoreFields,
}

func readDublinCore(root *element) *Dataset {
	d := &Dataset{
		Title:     root.first("**/title"),
		Abstract:  root.first("**/abstract", "**/description"),
		Creators:  each(root.find("**/creator"), (*element).party),
		Keywords:  root.texts("**/subject"),
		Publisher: root.first("**/publisher"),
		Published: cmp.Or(each(root.find("**/issued", "**/date", "**/dateSubmitted"), (*element).date)...),
		Language:  root.first("**/language"),
		Rights:    root.first("**/rights", "**/license"),
		License:   cmp.Or(webAddress(root.first("**/license")), licenseIn(strings.Join(root.texts("**/license", "**/rights"), " "))),
	}
	for _, text := range root.texts("**/spatial") {
		d.Places = append(d.Places, dcmiPlace(text))
	}
	for _, text := range root.texts("**/temporal") {
		d.Periods = append(d.Periods, dcmiPeriod(text))
	}
	for _, text := range root.texts("**/coverage") { // which may be either
		if isPeriod(text) {
			d.Periods = append(d.Periods, dcmiPeriod(text))
		} else {
			d.Places = append(d.Places, dcmiPlace(text))
		}
	}
	for _, part := range root.texts("**/hasPart") {
		d.Files = append(d.Files, File{Name: part, URL: webAddress(part)})
	}
	return d
}

func (e *element) date() string { return isoDate(e.String()) }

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
	return dcmiPeriod(text) != Period{} && (!hasWords || strings.Contains(text, "="))
}

func dcmiPeriod(text string) Period {
	if strings.Contains(text, "=") {
		return between(component(text, "start"), component(text, "end"))
	}
	return parsePeriod(text)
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
