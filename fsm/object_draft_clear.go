package fsm

import (
	"cmp"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// needDraftsOf keeps a group's members from each other's drafts.
func (v *View) needDraftsOf(c Caller, subject string) error {
	if err := v.needQuotaOf(c, subject); err != nil {
		return err
	}
	if c.Role != Administrator && v.has(groups.of(subject)) {
		return dataone.NotAuthorized.Errorf("only an administrator sees and clears the drafts that a group pays for; " +
			"leave the subject out for your own")
	}
	return nil
}

// Drafts lists up to limit of the drafts that a subject holds or pays for, whose PIDs follow after.
func (v *View) Drafts(c Caller, subject, after string, limit int) (api.DraftList, error) {
	subject = v.Normal(cmp.Or(subject, c.Subject))
	list := api.DraftList{Drafts: []api.Unpublished{}}
	if err := v.needDraftsOf(c, subject); err != nil {
		return list, err
	}
	for _, k := range v.firstKeys(drafts.of(subject), key{}.str(after).tag(0), limit) {
		if r := v.storedName(k.text()).Reservation; r != nil && r.Draft != nil {
			m := &r.Draft.Meta
			list.Drafts = append(list.Drafts, api.Unpublished{
				PID: m.Identifier, FileName: m.FileName, Node: m.AuthoritativeMemberNode,
				Size: m.Size, Since: r.Made, Expires: r.Expires,
			})
		}
	}
	if after == "" {
		list.Uploads = v.uploadsOf(subject)
	}
	return list, nil
}

// ClearDrafts ends a subject's drafts and unfinished uploads. It is for that subject and for administrators.
type ClearDrafts struct {
	Subject string `cbor:"1,keyasint,omitempty"`
}

func (op *ClearDrafts) apply(t *txn) (string, error) {
	subject := t.Normal(cmp.Or(op.Subject, t.caller.Subject))
	if err := cmp.Or(dataone.CheckSubject(subject), t.needDraftsOf(t.caller, subject)); err != nil {
		return "", err
	}
	t.clearDrafts(subject)
	return "", nil
}

// clearing is the work of ending a subject's drafts, which ticks go on with.
type clearing struct {
	// UpTo spares the drafts that were made later.
	UpTo dataone.Time `cbor:"1,keyasint"`
	// After is the last PID that was looked at.
	After string `cbor:"2,keyasint,omitempty"`
}

func (t *txn) clearDrafts(subject string) {
	if t.keepsQuotas() {
		t.clearUploads(subject)
		t.continueClearing(subject, clearing{UpTo: max(t.now(), t.counters.Peak)})
	}
}

func (t *txn) continueClearings() {
	for _, k := range t.firstKeys(clearings.key(), nil, 1) {
		c, _ := get[clearing](&t.View, clearings.of(k.text()))
		t.continueClearing(k.text(), c)
	}
}

func (t *txn) continueClearing(subject string, c clearing) {
	const atOnce = 10 * tickWork
	pids := t.firstKeys(drafts.of(subject), key{}.str(c.After).tag(0), atOnce)
	for _, k := range pids {
		c.After = k.text()
		if r := t.storedName(c.After).Reservation; r != nil && r.Made <= c.UpTo {
			t.release(c.After, r)
		}
	}
	if len(pids) == atOnce {
		t.set(clearings.of(subject), encode(c))
	} else {
		t.delete(clearings.of(subject))
	}
}

// tellOfEndedDraft has the node of a draft that will never be published take its bytes away.
func (t *txn) tellOfEndedDraft(pid string, r *reservation) {
	if r == nil || r.Draft == nil || !t.keepsQuotas() {
		return
	}
	if n := t.registry.node(r.Draft.Meta.AuthoritativeMemberNode); n != nil && n.Active() {
		t.set(notices.of(n.Identifier()).str(pid), encode(Notice{Number: t.nextChange()}))
	}
}
