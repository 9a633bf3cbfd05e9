package fsm

import (
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/portable"
)

// imported has no bytes, unless it names a draft.
func (d draw) imported(pid, format string) portable.Object {
	o := portable.Object{Meta: d.metadata(false), Deleted: rarely(d, false, true), Restricted: rarely(d, false, true), SHA256: rarely(d, "", "00")}
	o.Meta.Identifier, o.Meta.FormatID, o.Meta.SeriesID = rarely(d, pid, d.pid(), d.nextDraft()), format, rarely(d, "", "s", "t")
	if d.below(4) == 0 {
		o.Hold = &portable.Hold{Shared: new(d.access()), Embargo: pick(d, 0, d.Now()+5000), Withdrawn: rarely(d, false, true)}
		o.Hold.Pending, o.Meta.AccessPolicy = pick(d, nil, &portable.Pending{Since: d.Now()}), nil
	}
	return o
}

func drawImports() {
	drawing(2, func(d draw) (Caller, *Import) {
		file, eml, resourceMap := d.unused("brought"), d.unused("broughtEML"), d.unused("broughtMap")
		op := &Import{portable.Shipment{Objects: []portable.Object{d.imported(file, "text/csv")}}}
		if d.below(2) == 0 {
			op.Objects = append(op.Objects, d.imported(eml, formatFor("eml")), d.imported(resourceMap, formatFor("map")))
			op.Dataset = &portable.Dataset{
				Identifier: eml, Lists: rarely(d, 1, 0), Embargo: rarely(d, 0, d.Now()+5000), Asked: rarely(d, nil, &portable.Asked{At: 1, Whole: true}),
				Versions: []portable.Version{{Number: 1, Metadata: eml, Maps: []portable.Map{{ID: resourceMap, List: 1}}}},
				Files:    []portable.File{{ID: rarely(d, file, d.existing()), Spans: []portable.Span{{From: 1, Path: "a"}}, Closes: true, Opens: true, Reached: true}},
				DOIs:     rarely(d, nil, []portable.DOI{{Name: "10.1234/a", Dataset: eml}}),
			}
		}
		return admin, op
	})
	drawing(1, func(d draw) (Caller, *ImportRecords) {
		op := new(ImportRecords)
		op.People = pick(d,
			portable.People{Subjects: []portable.Subject{{Subject: d.subject(), Standing: pick(d, portable.HasSignedIn, portable.IsGranted, portable.OfficialGroup)}}},
			portable.People{Accounts: []portable.Account{{Person: dataone.Person{Subject: d.subject(), GivenNames: []string{"A"}, FamilyName: "B"}}}},
			portable.People{Groups: []dataone.Group{{Subject: d.subject(), Name: "Lab", Members: []string{d.subject()}, RightsHolders: []string{"CN=owner"}}}},
			portable.People{Revocations: []portable.Revocation{{Subject: d.subject(), UpTo: 1}}, Quotas: []portable.Quota{{Subject: d.subject(), Bytes: 1 << 40}}})
		op.Ledger = pick(d,
			portable.Ledger{Reservations: []portable.Reservation{{ID: d.pid(), Holder: d.subject(), Expires: d.Now() + 5000}}},
			portable.Ledger{DOIs: []portable.DOI{{Name: "10.1234/b", Holder: d.subject()}}},
			portable.Ledger{Months: []portable.MonthOfUse{{ID: d.existing(), Month: 1}}, Uses: []portable.Use{{ID: d.existing(), Views: 2}}})
		return admin, op
	})
}
