package scimeta

import (
	"cmp"
	"slices"
	"strings"
	"unicode"
)

func isoFields(f Fields, root *element, d *Dataset) {
	const constraints = isoAbout + "resourceConstraints/"
	people := distinct(root.texts("**/individualName", "**/CI_Individual/name"))
	creatingPeople := slices.DeleteFunc(slices.Clone(d.Creators), func(p Party) bool { return !p.IsPerson })
	author := cmp.Or(slices.Concat(names(creatingPeople), names(d.Creators), people)...)
	f.setAuthor(author, "", author)
	f.add("investigator", people...)
	f.set("contactOrganization", root.first("**/organisationName", "**/CI_Organisation/name"))
	f.addDistinct("licenseName", each(root.find(constraints+"*/*/MD_RestrictionCode"), func(e *element) string {
		return cmp.Or(e.attribute("codeListValue"), e.String())
	})...)
	f.addDistinct("licenseDescription", root.texts(constraints+"*/useLimitation", constraints+"*/otherConstraints")...)
	f.addISOServices(root)
}

// addISOServices counts a distribution as a service that is tightly coupled to its data.
func (f Fields) addISOServices(root *element) {
	const (
		service = "**/identificationInfo/SV_ServiceIdentification"
		offered = isoDistributor + "distributorTransferOptions/*/onLine/*/"
	)
	if coupling := root.code(service + "/couplingType"); coupling == "loose" || coupling == "tight" {
		f.set("serviceCoupling", coupling)
	}
	distributed := root.find("**/distributionInfo/*") != nil
	if distributed {
		f.set("serviceCoupling", "tight")
	}
	if distributed || root.find(service) != nil {
		f.set("isService", "true")
	}
	f.set("serviceTitle", colonJoined(root.texts(service+"/citation/*/title", offered+"name")))
	f.set("serviceDescription", colonJoined(root.texts(service+"/abstract", offered+"description")))
	f.addDistinct("serviceType", each(root.find(service+"/serviceType", offered+"protocol"), serviceType)...)
	f.add("serviceEndpoint", root.texts(isoConnectPoints, isoOnline+"/linkage")...)
	f.add("serviceInput", root.links(service+"/operatesOn", isoDistributor+"distributorTransferOptions")...)
	f.add("serviceOutput", root.links(service+"/resourceFormat")...)
	f.add("serviceOutput", root.texts(isoDistributor+"distributorFormat/*/version")...)
}

var serviceTypes = []string{"OPeNDAP", "THREDDS", "ERDDAP", "WMS", "WMTS", "WCS", "WFS", "SOS"}

// serviceType gives a well-known protocol one name, however it is written.
func serviceType(e *element) string {
	written := e.String()
	for word := range strings.FieldsFuncSeq(written, func(r rune) bool { return !unicode.IsLetter(r) }) {
		if i := slices.IndexFunc(serviceTypes, func(name string) bool { return strings.EqualFold(name, word) }); i >= 0 {
			return serviceTypes[i]
		}
	}
	return written
}

func colonJoined(texts []string) string {
	return strings.Join(slices.DeleteFunc(texts, func(text string) bool { return text == "" }), ":")
}

func (e *element) links(paths ...string) []string {
	return each(e.find(paths...), func(e *element) string { return tidy(e.attribute("href")) })
}
