package record

import (
	"slices"

	"github.com/cairn-federation/cairn/internal/scimeta"
)

// DublinCore writes the record as oai_dc. The address to cite is its first identifier, as catalogues expect.
func (r *Record) DublinCore() []byte {
	described := r.Description
	described.Published, described.Related = r.Date(), slices.Concat(r.Kin, r.Related)
	described.Creators = slices.Clone(r.Creators)
	for i, party := range r.Creators {
		described.Creators[i].Name = party.FamilyFirst()
	}
	access, _ := r.Access.term()
	more := scimeta.DublinCoreExtras{Identifiers: []string{r.Address(), r.Page, r.Identifier}, Rights: access}
	if r.Access.Until != 0 {
		more.Date = "info:eu-repo/date/embargoEnd/" + day(r.Access.Until)
	}
	at := locatedAt(DublinCoreNamespace, DublinCoreSchema)
	more.RootAttributes = ` xmlns:xsi="` + at.XSI + `" xsi:schemaLocation="` + at.Location + `"`
	return described.DublinCoreElement(more)
}
