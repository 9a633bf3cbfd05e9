package fsm

import (
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// Each subject has two limits. Its quota bounds the bytes that it stores on member nodes, counted
// once however many copies there are. Its CN quota bounds what every CN must hold for it.
//
// quota_use.go counts. quota_check.go decides who pays for an upload, and quota_bill.go for a change.
// quota_uploads.go follows the uploads that member nodes have yet to receive in full.

// keepsQuotas reports whether the format has quotas.
func (v *View) keepsQuotas() bool { return v.ClusterFormat() >= quotasFormat }

// KeepsQuotas reports the same of the committed state.
func (s *Store) KeepsQuotas() bool { return s.ClusterFormat() >= quotasFormat }

const quotasFormat = 3

// cnShare is how many times larger than its CN quota a subject's own quota may be.
const cnShare = 100

func (v *View) limitsOf(subject string) api.Limits {
	s := v.Settings()
	quota, own := v.registry.quotas[subject]
	switch {
	case !own:
		return api.Limits{Quota: s.Quota, CNQuota: s.CNQuota}
	case quota == terms.NoLimit:
		return api.Limits{Quota: quota, CNQuota: quota, Own: true}
	}
	return api.Limits{Quota: quota, CNQuota: max(s.CNQuota, quota/cnShare), Own: true}
}

// SetQuota gives a person or a group a quota of its own. Without Bytes the subject goes back to the setting.
type SetQuota struct {
	Subject string `cbor:"1,keyasint"`
	Bytes   *int64 `cbor:"2,keyasint,omitempty"`
}

func (op *SetQuota) apply(t *txn) (string, error) {
	if err := cmp.Or(t.NeedAdmin(t.caller, "set a quota"), dataone.CheckSubject(op.Subject)); err != nil {
		return "", err
	}
	subject := t.Normal(op.Subject)
	if dataone.IsSymbolic(subject) {
		return "", dataone.InvalidRequest.Errorf("%s is a class of callers; the setting quota is everyone's", subject)
	}
	if op.Bytes != nil && (*op.Bytes < 0 || *op.Bytes > terms.NoLimit) {
		return "", dataone.InvalidRequest.Errorf("a quota is a number of bytes from 0 up")
	}
	t.saveQuota(subject, op.Bytes)
	return "", nil
}

// ChargeOwner has an object's rights holder pay for it from now on, if that has room. The object itself does not change.
type ChargeOwner struct {
	ID string `cbor:"1,keyasint"`
}

func (op *ChargeOwner) apply(t *txn) (string, error) {
	if err := t.NeedAdmin(t.caller, "charge an object to its owner"); err != nil {
		return "", err
	}
	old, err := t.changeable(op.ID, dataone.ChangePermission)
	if err != nil {
		return "", err
	}
	o := old.clone()
	t.newBill().followOwner(o)
	t.save(old, o)
	return "", nil
}

// IsPaidBy reports whether an object counts against the quota of a subject in normal form.
func (o *Object) IsPaidBy(subject string) bool { return o.payer() == subject }

func (v *View) quotaReport(subject string) api.QuotaReport {
	use := v.useOf(subject)
	return api.QuotaReport{Subject: subject, Used: use.stored(), Use: use.forAPI(), Limits: v.limitsOf(subject)}
}

// needQuotaOf lets callers see and clear what is their own, and administrators anyone's.
func (v *View) needQuotaOf(c Caller, subject string) error {
	if !v.keepsQuotas() {
		return errNeedsFormat(quotasFormat, v.ClusterFormat())
	}
	if err := NeedSubject(c, "see a quota"); err != nil {
		return err
	}
	if dataone.IsSymbolic(subject) {
		return dataone.InvalidRequest.Errorf("%s is a class of callers, and has no quota", subject)
	}
	if !v.principal(c).isOrAdministers(subject) {
		return dataone.NotAuthorized.Errorf("only an administrator sees what another subject stores")
	}
	return nil
}

// Quota reports on the caller, one of its groups or, to an administrator, on anyone.
func (v *View) Quota(c Caller, subject string) (api.QuotaReport, error) {
	subject = v.Normal(cmp.Or(subject, c.Subject))
	if err := v.needQuotaOf(c, subject); err != nil {
		return api.QuotaReport{}, err
	}
	report := v.quotaReport(subject)
	for _, group := range v.groupsWithQuota(v.principal(Caller{Subject: subject})) {
		report.Groups = append(report.Groups, v.quotaReport(group))
	}
	return report, nil
}

// Quotas reports on up to limit subjects that follow after, and that use anything or have a quota of their own.
func (v *View) Quotas(after string, limit int) ([]api.QuotaReport, error) {
	if !v.keepsQuotas() {
		return nil, errNeedsFormat(quotasFormat, v.ClusterFormat())
	}
	var subjects []string
	for _, prefix := range []key{uses.key(), registered.key().tag(sectionQuotas)} {
		for _, k := range v.firstKeys(prefix, key{}.str(after).tag(0), limit) {
			subjects = append(subjects, k.text())
		}
	}
	slices.Sort(subjects)
	subjects = slices.Compact(subjects)
	reports := []api.QuotaReport{}
	for _, subject := range subjects[:min(limit, len(subjects))] {
		reports = append(reports, v.quotaReport(subject))
	}
	return reports, nil
}
