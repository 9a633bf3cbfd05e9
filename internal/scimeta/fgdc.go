package scimeta

import "strings"

// fgdc is the FGDC content standard, with its biological, shoreline and Esri profiles.
var fgdc = standard{
	roots: []string{"metadata"},
	paths: strings.Fields(`idinfo/citation/citeinfo idinfo/descript/abstract idinfo/descript/langdata idinfo/keywords idinfo/useconst
		idinfo/spdom/descgeog idinfo/spdom/bounding idinfo/timeperd distinfo/stdorder/digform`),
	read: readFGDC,
}

func readFGDC(root *element) *Dataset {
	if root.find("idinfo") == nil {
		return nil
	}
	const citation = "idinfo/citation/citeinfo/"
	d := &Dataset{
		Title:     root.first(citation + "title"),
		Abstract:  root.first("idinfo/descript/abstract"),
		Creators:  each(root.find(citation+"origin"), (*element).party),
		Keywords:  root.texts("idinfo/keywords/theme/themekey"),
		Publisher: root.first(citation + "pubinfo/publish"),
		Published: isoDate(root.first(citation + "pubdate")),
		Language:  root.first("idinfo/descript/langdata"),
		Rights:    root.first("idinfo/useconst"),
		Places:    each(root.find("idinfo/spdom"), fgdcPlace),
		Periods:   each(root.find("idinfo/timeperd/**/rngdates", "idinfo/timeperd/**/caldate"), fgdcPeriod),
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

func fgdcPeriod(e *element) Period {
	if e.name == "caldate" {
		return on(e.String())
	}
	return between(e.first("begdate"), e.first("enddate"))
}
