package scimeta

import (
	"slices"
	"strings"
)

// portal is DataONE's collection, and the portal that is built on one.
// A filter's parts have a path each, since within a match a <value> is taken for a translation.
var portal = standard{
	roots: []string{"portal", "collection"},
	paths: []string{"label", "name", "description"},
	read:  readPortal,
	fieldPaths: strings.Fields(`logo/identifier associatedParty award definition/**/field definition/**/value definition/**/min definition/**/max
		definition/**/operator definition/**/fieldsOperator definition/**/exclude definition/**/matchSubstring`),
	fields:     portalFields,
	unsearched: []string{"definition", "option", "filterGroup"},
}

func readPortal(root *element) *Dataset {
	if root.first("label") == "" && root.find("definition") == nil {
		return nil
	}
	return &Dataset{
		Description:       Description{Title: root.first("name"), Funding: each(root.find("award"), emlAward)},
		abstractAsWritten: root.first("description"),
	}
}

func portalFields(f Fields, root *element, _ *Dataset) {
	f.set("label", root.first("label"))
	f.set("logo", root.first("logo/identifier"))
	f.add("investigator", names(slices.Concat(each(root.find("associatedParty"), emlParties)...))...)
	f.set("collectionQuery", collectionQuery(root))
}
