package fsm

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

// UpdateMetadata replaces the mutable fields of an object's system metadata.
type UpdateMetadata struct {
	Meta dataone.SystemMetadata `cbor:"1,keyasint"`
}

func (op *UpdateMetadata) apply(t *txn) (string, error) {
	m, p := op.Meta, t.principal(t.caller)
	old, err := t.changeable(m.Identifier, dataone.Write)
	if err != nil {
		return "", err
	}
	was := &old.Meta
	if m.Identifier != was.Identifier {
		return "", dataone.InvalidRequest.Errorf("system metadata is updated by PID; this series now ends in %s", was.Identifier).About(m.Identifier)
	}
	m.AuthoritativeMemberNode = cmp.Or(m.AuthoritativeMemberNode, was.AuthoritativeMemberNode)
	if err := cmp.Or(m.Validate(), checkFresh(old.asClientSawIt(m.AccessPolicy), &m), t.checkFixed(was, &m), checkSetOnce(was, &m)); err != nil {
		return "", err
	}
	if err := t.checkSameKind(old, &m); err != nil {
		return "", err
	}
	if t.changesControl(was, &m) {
		if err := p.need(was, m.Identifier, dataone.ChangePermission); err != nil {
			return "", err
		}
	}
	if node := m.AuthoritativeMemberNode; node != was.AuthoritativeMemberNode && !old.HeldBy(node) {
		return "", dataone.InvalidSystemMetadata.Errorf("authoritativeMemberNode: %s has no completed copy of the object", node)
	}
	older, newer, err := t.newLinks(was, &m)
	if err != nil {
		return "", err
	}
	if m.SeriesID != was.SeriesID {
		neighbours := func(head *Object) bool {
			return p.may(&head.Meta, dataone.Write) && slices.ContainsFunc([]string{m.Obsoletes, m.ObsoletedBy}, func(pid string) bool {
				o := t.Object(pid)
				return o != nil && o.Meta.SeriesID == m.SeriesID
			})
		}
		if err := t.checkSeries(m.SeriesID, p, neighbours); err != nil {
			return "", err
		}
	}
	if err := t.guardNewLinks(op); err != nil {
		return "", err
	}
	o := withMutable(old, &m)
	if err := t.billChange(old, o); err != nil {
		return "", err
	}
	if err := t.commitByClient(old, o, "systemMetadata", false); err != nil {
		return "", err
	}
	t.link(t.reread(older), "", m.Identifier)
	t.link(t.reread(newer), m.Identifier, "")
	return "", nil
}

// reread returns an object, which may be nil, as the command has left it so far.
func (t *txn) reread(o *Object) *Object {
	if o == nil {
		return nil
	}
	return t.Object(o.Meta.Identifier)
}

// newLinks returns the objects that m links to for the first time.
func (t *txn) newLinks(was, m *dataone.SystemMetadata) (older, newer *Object, err error) {
	if m.Obsoletes != was.Obsoletes && m.ObsoletedBy != was.ObsoletedBy {
		return nil, nil, dataone.InvalidRequest.Errorf("set obsoletes and obsoletedBy in two requests, one at a time")
	}
	if m.Obsoletes != was.Obsoletes {
		older, err = t.linkable(m.Obsoletes, m.Identifier, m.Obsoletes)
	}
	if m.ObsoletedBy != was.ObsoletedBy {
		newer, err = t.linkable(m.Identifier, m.ObsoletedBy, m.ObsoletedBy)
	}
	return older, newer, err
}

// withMutable returns old with the fields of m that may change.
func withMutable(old *Object, m *dataone.SystemMetadata) *Object {
	o := old.clone()
	to := &o.Meta
	to.FormatID, to.MediaType, to.FileName = m.FormatID, m.MediaType, m.FileName
	to.RightsHolder, to.AccessPolicy, to.ReplicationPolicy = m.RightsHolder, m.AccessPolicy, m.ReplicationPolicy
	to.Obsoletes, to.ObsoletedBy, to.SeriesID, to.Archived = m.Obsoletes, m.ObsoletedBy, m.SeriesID, m.Archived
	to.AuthoritativeMemberNode = m.AuthoritativeMemberNode
	return o
}

// sameTime allows for clients that drop milliseconds, and for a time left out.
func sameTime(was, given dataone.Time) bool {
	return given == 0 || given == was || given == was-was%1000
}

// checkFresh refuses a document that was read before the latest change.
func checkFresh(was, m *dataone.SystemMetadata) error {
	modified := m.DateSysMetadataModified
	if m.SerialVersion != 0 && m.SerialVersion < was.SerialVersion || modified < was.DateSysMetadataModified && !sameTime(was.DateSysMetadataModified, modified) {
		return dataone.InvalidRequest.Errorf("the system metadata changed at %s, after this document was read; read it again and repeat the change", was.DateSysMetadataModified).About(m.Identifier)
	}
	return nil
}

func errImmutable(element, rule string) error {
	return dataone.InvalidRequest.Errorf("%s %s; keep the registered value", element, rule)
}

func (v *View) checkFixed(was, m *dataone.SystemMetadata) error {
	const rule = "never changes"
	switch {
	case m.Size != was.Size:
		return errImmutable("size", rule)
	case !m.Checksum.Equal(was.Checksum):
		return errImmutable("checksum", rule)
	case m.Submitter != "" && v.Normal(m.Submitter) != v.Normal(was.Submitter):
		return errImmutable("submitter", rule)
	case !sameTime(was.DateUploaded, m.DateUploaded):
		return errImmutable("dateUploaded", rule)
	case m.OriginMemberNode != "" && m.OriginMemberNode != was.OriginMemberNode:
		return errImmutable("originMemberNode", rule)
	}
	return nil
}

func checkSetOnce(was, m *dataone.SystemMetadata) error {
	const rule = "is set only once"
	switch {
	case was.SeriesID != "" && m.SeriesID != was.SeriesID:
		return errImmutable("seriesId", rule)
	case was.Obsoletes != "" && m.Obsoletes != was.Obsoletes:
		return errImmutable("obsoletes", rule)
	case was.ObsoletedBy != "" && m.ObsoletedBy != was.ObsoletedBy:
		return errImmutable("obsoletedBy", rule)
	case was.Archived && !m.Archived:
		return errImmutable("archived", rule)
	}
	return nil
}

// changesControl reports whether m touches what needs changePermission.
func (v *View) changesControl(was, m *dataone.SystemMetadata) bool {
	return v.Normal(m.RightsHolder) != v.Normal(was.RightsHolder) || m.Archived != was.Archived ||
		m.AuthoritativeMemberNode != was.AuthoritativeMemberNode ||
		!bytes.Equal(encode(m.AccessPolicy), encode(was.AccessPolicy)) || !bytes.Equal(encode(m.ReplicationPolicy), encode(was.ReplicationPolicy))
}
