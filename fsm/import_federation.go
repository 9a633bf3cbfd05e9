package fsm

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/portable"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/domain/usage"
	"github.com/cairn-federation/cairn/internal/text/doi"
)

// ImportRecords adds those of another federation's own records that are new here, and passes over the rest.
type ImportRecords struct {
	portable.Records `cbor:"1,keyasint"`
}

// importedRecord is one of them. It is judged when its turn comes, since it may depend on an earlier one.
type importedRecord struct {
	kind, name string
	judge      func(*View) portable.Verdict
	write      func(*txn)
}

func recordsOf[T any](kind string, list []T, name func(T) string, judge func(*View, T) portable.Verdict, write func(*txn, T)) (all []importedRecord) {
	for _, one := range list {
		all = append(all, importedRecord{
			kind: kind, name: name(one),
			judge: func(v *View) portable.Verdict { return judge(v, one) }, write: func(t *txn) { write(t, one) },
		})
	}
	return all
}

func (op *ImportRecords) each() []importedRecord {
	people, ledger := op.People, op.Ledger
	return slices.Concat(
		recordsOf(portable.SubjectConflict, people.Subjects, func(s portable.Subject) string { return s.Subject }, (*View).judgeSubject, (*txn).importSubject),
		recordsOf("account", people.Accounts, func(a portable.Account) string { return a.Person.Subject }, (*View).judgeAccount, (*txn).importAccount),
		recordsOf(portable.GroupConflict, people.Groups, func(g dataone.Group) string { return g.Subject }, (*View).judgeGroup, (*txn).importGroup),
		recordsOf("revocation", people.Revocations, func(r portable.Revocation) string { return r.Subject }, (*View).judgeRevocation, (*txn).importRevocation),
		recordsOf("quota", people.Quotas, func(q portable.Quota) string { return q.Subject }, (*View).judgeQuota, (*txn).importQuota),
		recordsOf("DOI", ledger.DOIs, func(d portable.DOI) string { return d.Name }, (*View).judgeDOI, (*txn).importDOI),
		recordsOf("reservation", ledger.Reservations, func(r portable.Reservation) string { return r.ID }, (*View).judgeReservation, (*txn).importReservation),
		recordsOf("month", ledger.Months, func(m portable.MonthOfUse) string { return m.ID }, (*View).judgeMonth, (*txn).importMonth),
		recordsOf("use", ledger.Uses, func(u portable.Use) string { return u.ID }, (*View).judgeUse, (*txn).importUse),
	)
}

// Conflicts returns the records that the command would leave out, since the federation has others in their place.
func (op *ImportRecords) Conflicts(v *View, c Caller) (conflicts []portable.Conflict, err error) {
	if err := cmp.Or(v.NeedAdmin(c, "import"), v.checkSettled("an import")); err != nil {
		return nil, err
	}
	for _, record := range op.each() {
		if verdict := record.judge(v); verdict.Prospect == portable.Conflicting {
			conflicts = append(conflicts, portable.Conflict{Kind: record.kind, Name: record.name, Why: "it " + verdict.Why})
		}
	}
	return conflicts, nil
}

func (op *ImportRecords) apply(t *txn) (string, error) {
	if err := cmp.Or(t.NeedAdmin(t.caller, "import"), t.checkSettled("an import")); err != nil {
		return "", err
	}
	for _, record := range op.each() {
		if record.judge(&t.View).Prospect == portable.New {
			record.write(t)
		}
	}
	return "", nil
}

// newIf is the verdict on a record that cannot conflict, unless it is malformed.
func newIf(isNew bool, malformed ...error) portable.Verdict {
	if err := cmp.Or(malformed...); err != nil {
		return conflicting("is malformed: " + dataone.Describe(err))
	}
	if isNew {
		return portable.Verdict{Prospect: portable.New}
	}
	return portable.Verdict{Prospect: portable.Here}
}

func (v *View) judgeSubject(s portable.Subject) portable.Verdict {
	isGroupHere := v.has(groups.of(s.Subject))
	if isGroupHere && s.Standing == portable.HasSignedIn {
		return conflicting("is a group's name here")
	}
	mark, isKnown := get[string](v, subjects.of(s.Subject))
	isMore := !isKnown || s.Standing == portable.HasSignedIn && mark != hasActed
	return newIf(isMore && !isGroupHere, dataone.CheckSubject(s.Subject))
}

func (t *txn) importSubject(s portable.Subject) {
	for _, mark := range []string{hasActed, official, suspended} {
		if standings[mark] == s.Standing {
			t.markSubject(s.Subject, mark)
			return
		}
	}
	t.markSubject(s.Subject, cmp.Or(s.GrantedBy, shared))
}

func (v *View) judgeAccount(a portable.Account) portable.Verdict {
	subject := v.Normal(a.Person.Subject)
	if v.has(groups.of(subject)) || dataone.IsSymbolic(subject) {
		return conflicting("is a group's name here")
	}
	malformed := []error{a.Person.Validate()}
	for _, other := range slices.Concat(a.Equivalents, a.Asked) {
		malformed = append(malformed, dataone.CheckSubject(other))
	}
	return newIf(v.Person(subject) == nil, malformed...)
}

// importAccount keeps a mapping only if the other account has it too, or is yet to come.
func (t *txn) importAccount(in portable.Account) {
	subject := t.Normal(in.Person.Subject)
	equivalents := slices.DeleteFunc(slices.Clone(in.Equivalents), func(other string) bool {
		theirs := t.account(other)
		return theirs.Person != nil && !slices.Contains(theirs.Equivalents, subject) || t.has(groups.of(other))
	})
	t.noteActor(subject)
	t.editAccount(subject, func(a *account) { a.Person, a.Equivalents, a.Asked = &in.Person, equivalents, in.Asked })
}

// importedAs is the maker under which a group is noted, so that it is known again after its members have changed.
func importedAs(g dataone.Group) string {
	return fmt.Sprintf("%s:%x", portable.Importer, sha256.Sum256(encode(g)))
}

func (v *View) judgeGroup(g dataone.Group) portable.Verdict {
	subject := v.Normal(g.Subject)
	here, exists := get[dataone.Group](v, groups.of(subject))
	_, wasImported := v.noteOn(fact{factFreeName, subject, importedAs(g)})
	if isPerson, _ := v.Knows(subject); isPerson || dataone.IsSymbolic(subject) {
		return conflicting("is a person's name here")
	}
	if exists && !wasImported && !bytes.Equal(encode(here), encode(g)) {
		return conflicting("has other members or rights holders here")
	}
	return newIf(!exists, g.Validate())
}

func (t *txn) importGroup(g dataone.Group) {
	subject := t.Normal(g.Subject)
	if !t.isSuspended(subject) {
		t.setMembers(subject, nil, g.Members)
	}
	t.set(groups.of(subject), encode(g))
	t.noteGroupMade(subject, importedAs(g))
}

func (v *View) judgeRevocation(r portable.Revocation) portable.Verdict {
	return newIf(r.UpTo > v.registry.revoked[r.Subject], dataone.CheckSubject(r.Subject))
}

func (t *txn) importRevocation(r portable.Revocation) {
	t.saveRevocation(r.Subject, r.UpTo, nil)
	t.noteRevocation(r.Subject)
}

func (v *View) judgeQuota(q portable.Quota) portable.Verdict {
	_, hasOwn := v.registry.quotas[q.Subject]
	return newIf(!hasOwn && q.Bytes >= 0 && q.Bytes <= terms.NoLimit, dataone.CheckSubject(q.Subject))
}

func (t *txn) importQuota(q portable.Quota) { t.saveQuota(q.Subject, &q.Bytes) }

func mintingOf(d portable.DOI) Minting {
	return Minting{Name: doi.DOI(d.Name), Holder: d.Holder, Dataset: d.Dataset, Version: d.Version, Tried: d.Sent}
}

func (v *View) judgeDOI(d portable.DOI) portable.Verdict {
	m := mintingOf(d)
	if name, isDOI := doi.Parse(m.Name.Identifier()); !isDOI || name != m.Name || dataone.CheckIdentifier(m.Target()) != nil {
		return conflicting("is malformed")
	}
	row, target := v.DOI(m.Name), v.targetOf(m)
	switch {
	case row != nil && (row.Target() != m.Target() || row.Holder != m.Holder), row == nil && target != nil && !target.Imported:
		return conflicting("stands for something else here")
	case row == nil && m.Target() != m.Name.Identifier() && v.name(m.Name.Identifier()).registered():
		return conflicting("is an identifier of something else here")
	}
	return newIf(row == nil)
}

// importDOI has the record sent again, since the dataset's address may be another now.
func (t *txn) importDOI(d portable.DOI) {
	m := mintingOf(d)
	if t.DOI(m.Name) != nil {
		return
	}
	row := t.mintAndNote(m)
	if o := t.targetOf(m); o != nil {
		t.queueDOI(row)
		t.reviewOutward(o)
	}
}

func (v *View) judgeReservation(r portable.Reservation) portable.Verdict {
	n := v.name(r.ID)
	if holder := n.holder(v.Now()); r.Expires > v.Now() && (holder != "" && holder != r.Holder || v.isNewTwin(r.ID)) {
		return conflicting("is someone else's here")
	}
	return newIf(r.Expires > v.Now() && !n.isTaken(v.Now()), dataone.CheckIdentifier(r.ID), dataone.CheckSubject(r.Holder))
}

func (t *txn) importReservation(in portable.Reservation) {
	r := &reservation{Holder: in.Holder, Made: in.Made, Expires: in.Expires, Charged: true}
	t.replaceReservation(in.ID, t.name(in.ID).Reservation, r, encode(name{Reservation: r}))
}

// tallyKey is nil for an object that was not imported.
func (v *View) tallyKey(m portable.MonthOfUse) key {
	if o := v.Object(m.ID); o != nil && o.Imported && m.Month >= 0 {
		return itemsOf(o)[0].num(int64(m.Month))
	}
	return nil
}

// judgeMonth takes counts only if they are higher, so that taking them twice counts nothing twice.
func (v *View) judgeMonth(m portable.MonthOfUse) portable.Verdict {
	k := v.tallyKey(m)
	if k == nil {
		return newIf(false)
	}
	here, _ := get[usage.Tally](v, k)
	return newIf(m.Tally.Views().Total > here.Views().Total)
}

func (t *txn) importMonth(m portable.MonthOfUse) { t.set(t.tallyKey(m), encode(m.Tally)) }

func (v *View) judgeUse(u portable.Use) portable.Verdict {
	o := v.Object(u.ID)
	return newIf(o != nil && o.Imported)
}

func (t *txn) importUse(u portable.Use) {
	if own := t.ownUsage(u.ID); u.Views > own.Views || u.Downloads > own.Downloads {
		t.set(objectUsages.of(u.ID), encode(ObjectUsage{Views: max(u.Views, own.Views), Downloads: max(u.Downloads, own.Downloads)}))
	}
	if u.EarlierReads > t.earlierReads(u.ID) {
		t.set(readCounts.of(u.ID), encode(u.EarlierReads))
	}
}
