package scimeta

import (
	"cmp"
	"slices"
	"strings"
)

// fgdc is the FGDC content standard, with its biological, shoreline and Esri profiles.
var fgdc = standard{
	roots: []string{"metadata"},
	paths: strings.Fields(`idinfo/citation/citeinfo idinfo/descript/abstract idinfo/descript/langdata idinfo/keywords idinfo/useconst
		idinfo/spdom/descgeog idinfo/spdom/bounding idinfo/timeperd distinfo/stdorder/digform idinfo/crossref/citeinfo`),
	read: readFGDC,
	fieldPaths: strings.Fields(`idinfo/descript/purpose distinfo/distrib/cntinfo/*/cntorg **/taxoncl/taxonrn **/taxoncl/taxonrv
		**/attr/attrlabl **/attr/attalias **/attr/attrdef **/attr/attrdomv/**/attrunit **/attr/attrdomv/**/edomv`),
	fields:          fgdcFields,
	particularPaths: fgdcParticularPaths,
	particulars:     fgdcParticulars,
	unsearched:      []string{"Binary"}, // Esri's thumbnail
}

func readFGDC(root *element) *Dataset {
	if root.find("idinfo") == nil {
		return nil
	}
	const citation = "idinfo/citation/citeinfo/"
	d := new(Dataset)
	d.Description = Description{
		Title:     root.first(citation + "title"),
		Creators:  slices.Concat(each(root.find(citation+"origin"), (*element).parties)...),
		Keywords:  root.texts("idinfo/keywords/theme/themekey"),
		Publisher: root.first(citation + "pubinfo/publish"),
		Published: d.date(root.first(citation + "pubdate")),
		Version:   root.first(citation + "edition"),
		Language:  root.first("idinfo/descript/langdata"),
		Rights:    root.first("idinfo/useconst"),
		Related: slices.Concat(fgdcRelated("IsPartOf", root.find(citation+"lworkcit/citeinfo")),
			fgdcRelated(otherRelation, root.find("idinfo/crossref/citeinfo"))),
		Places: each(root.find("idinfo/spdom"), fgdcPlace),
	}
	d.setAbstract(root.find("idinfo/descript/abstract")...)
	for _, e := range fitting(root.find("idinfo/timeperd/**/rngdates")) {
		d.addPeriod(e.first("begdate"), e.first("enddate"))
	}
	for _, date := range root.texts("idinfo/timeperd/**/caldate") {
		d.addPeriod(date, date)
	}
	for _, name := range root.texts("idinfo/keywords/place/placekey") {
		d.Places = append(d.Places, Place{Name: name})
	}
	for _, address := range root.texts("distinfo/stdorder/digform/**/networkr") {
		d.Files = append(d.Files, File{URL: webAddress(address)})
	}
	return d
}

func fgdcPlace(e *element) Place {
	return Place{
		Name: e.first("descgeog"),
		Box:  newBox(e.first("*/southbc"), e.first("*/westbc"), e.first("*/northbc"), e.first("*/eastbc")),
	}
}

func fgdcRelated(relation string, citations []*element) []RelatedWork {
	return each(citations, func(e *element) RelatedWork { return relatedWork(relation, e.first("onlink"), e.first("title")) })
}

func fgdcFields(f Fields, root *element, d *Dataset) {
	const citation = "idinfo/citation/citeinfo/"
	creators := names(d.Creators)
	f.setAuthor(cmp.Or(creators...), "", cmp.Or(creators...))
	f.add("investigator", creators...)
	f.addDistinct("contactOrganization", root.texts("distinfo/distrib/cntinfo/*/cntorg")...)
	f.set("purpose", root.first("idinfo/descript/purpose"))
	f.add("project", f["purpose"]...)
	f.set("geoform", root.first(citation+"geoform"))
	f.add("presentationCat", f["geoform"]...)
	f.addDistinct("webUrl", root.texts(citation+"onlink")...)
	f.addDistinct("site", root.texts("idinfo/spdom/descgeog")...)
	f.addDistinct("placeKey", root.texts("idinfo/keywords/place/placekey")...)
	d.Keywords = slices.DeleteFunc(append(d.Keywords, f["placeKey"]...), func(word string) bool { return strings.EqualFold(word, "none") })
	gcmd := &element{children: those(root.find("idinfo/keywords/theme"), isGCMD)}
	f.addDistinct("gcmdKeyword", gcmd.texts("*/themekey")...)
	f.addTaxa(root, taxonomy{"taxoncl", "taxonrn", "taxonrv"})
	for _, e := range fitting(root.find("**/attr")) {
		f.addVariable(e.first("attrlabl"), e.texts("attalias"), e.first("attrdef"), e.texts("attrdomv/**/attrunit", "attrdomv/**/edomv"))
	}
}

func isGCMD(theme *element) bool {
	return strings.Contains(strings.ToLower(theme.first("themekt")), "gcmd science keywords")
}
