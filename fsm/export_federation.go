package fsm

import (
	"bytes"
	"maps"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/portable"
	"github.com/cairn-federation/cairn/internal/domain/usage"
)

// exportedTable adds one entry of a table to a page. The key is without the prefix.
type exportedTable struct {
	prefix key
	add    func(e *Exporter, page *portable.FederationPage, k key, value []byte)
}

// exportedTables are in the order of their prefixes.
func exportedTables() []exportedTable {
	return []exportedTable{
		{mintedDOIs.key().tag(doiRows), (*Exporter).addDOI},
		{tallies.key(), (*Exporter).addMonth},
		{objectUsages.key(), (*Exporter).addUse},
		{readCounts.key(), (*Exporter).addEarlierReads},
		{accounts.key(), (*Exporter).addAccount},
		{groups.key(), (*Exporter).addGroup},
		{subjects.key(), (*Exporter).addSubject},
		{names.key(), (*Exporter).addName},
	}
}

// Federation returns the page of the federation's own records that begins at a key, and the key of the next, if there is one.
func (e *Exporter) Federation(from []byte) (page portable.FederationPage, next []byte, err error) {
	if err := e.view.NeedAdmin(e.caller.Caller, "export accounts and settings"); err != nil {
		return page, nil, err
	}
	if len(from) == 0 {
		e.addRegistry(&page)
	}
	room := 4 << 20
	for _, table := range exportedTables() {
		rest, isWithin := bytes.CutPrefix(from, table.prefix)
		if !isWithin && bytes.Compare(from, table.prefix) > 0 {
			continue
		} else if !isWithin {
			rest = nil
		}
		for k, value := range e.view.scan(table.prefix, rest) {
			if room <= 0 {
				return page, slices.Concat(table.prefix, k), nil
			}
			table.add(e, &page, k, value)
			room -= len(k) + len(value) + 64
		}
	}
	return page, nil, nil
}

func (e *Exporter) addRegistry(page *portable.FederationPage) {
	r := e.view.registry
	for _, subject := range slices.Sorted(maps.Keys(r.revoked)) {
		page.Revocations = append(page.Revocations, portable.Revocation{Subject: subject, UpTo: r.revoked[subject]})
	}
	for _, subject := range slices.Sorted(maps.Keys(r.quotas)) {
		page.Quotas = append(page.Quotas, portable.Quota{Subject: subject, Bytes: r.quotas[subject]})
	}
}

func (e *Exporter) addDOI(page *portable.FederationPage, _ key, value []byte) {
	page.DOIs = append(page.DOIs, decode[DOI](e.view, value).forExport())
}

func (e *Exporter) addMonth(page *portable.FederationPage, k key, value []byte) {
	item := k[:len(k)-8]
	month := portable.MonthOfUse{Month: usage.Month(k[len(item):].number()), Tally: decode[usage.Tally](e.view, value)}
	if item[0] == looseItem {
		month.ID = item[1:].text()
	} else if d := e.view.Dataset(item[1:].number()); d != nil {
		month.ID = e.view.Version(d, 1).Metadata
	}
	page.Months = append(page.Months, month)
}

func (e *Exporter) addUse(page *portable.FederationPage, k key, value []byte) {
	own := decode[ObjectUsage](e.view, value)
	page.Uses = append(page.Uses, portable.Use{ID: k.text(), Views: own.Views, Downloads: own.Downloads})
}

func (e *Exporter) addEarlierReads(page *portable.FederationPage, k key, _ []byte) {
	page.Uses = append(page.Uses, portable.Use{ID: k.text(), EarlierReads: e.view.earlierReads(k.text())})
}

// addAccount leaves out a subject that is only in groups, which name it.
func (e *Exporter) addAccount(page *portable.FederationPage, _ key, value []byte) {
	if a := decode[account](e.view, value); a.Person != nil {
		page.Accounts = append(page.Accounts, portable.Account{Person: *a.Person, Equivalents: a.Equivalents, Asked: a.Asked})
	}
}

func (e *Exporter) addGroup(page *portable.FederationPage, _ key, value []byte) {
	page.Groups = append(page.Groups, decode[dataone.Group](e.view, value))
}

// standings has the name in an export of each mark in the table subjects. Any other mark is who made a grant.
var standings = map[string]portable.Standing{
	hasActed: portable.HasSignedIn, shared: portable.IsGranted, official: portable.OfficialGroup, suspended: portable.SuspendedGroup,
}

func (e *Exporter) addSubject(page *portable.FederationPage, k key, value []byte) {
	mark := decode[string](e.view, value)
	known := portable.Subject{Subject: k.text(), Standing: standings[mark]}
	if known.Standing == "" {
		known.Standing, known.GrantedBy = portable.IsGranted, mark
	}
	if known.Subject != "" { // which a record without a rights holder leaves
		page.Subjects = append(page.Subjects, known)
	}
}

// addName takes tombstones and reservations. A draft's reservation is of no use without its bytes.
func (e *Exporter) addName(page *portable.FederationPage, k key, value []byte) {
	switch n := decode[name](e.view, value); {
	case n.Object != nil && n.Object.Deleted && e.mayHave(n.Object):
		page.Tombstones = append(page.Tombstones, e.entryOf(n.Object))
	case n.holder(e.view.Now()) != "" && n.Reservation.Draft == nil:
		r := n.Reservation
		page.Reservations = append(page.Reservations, portable.Reservation{ID: k.text(), Holder: r.Holder, Made: r.Made, Expires: r.Expires})
	}
}
