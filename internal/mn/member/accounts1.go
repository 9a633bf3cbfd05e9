package member

import (
	"context"
	"errors"
	"net/http"
	"strconv"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/mnproto"
)

// This is what the node makes of the first release's calls, which are all that a
// cluster in format 1 has. Where they leave a doubt, the bytes stay.

func (m *Member) compareInFormat1(ctx context.Context, s *session, h mnproto.Holding, ordered bool) (mnproto.Verdict, error) {
	standing, err := client.Post[mnproto.Standing](ctx, m.cn, mnproto.PathStanding, mnproto.Inquiry{PID: h.PID, Abandon: h.Abandon, Careful: true})
	if err != nil {
		return mnproto.Verdict{}, aboutTheNode(err)
	}
	if standing.Meta != nil {
		return m.verdictOnListed(h, standing.Meta), nil
	}
	var sum dataone.Checksum
	err = m.cn.XML(ctx, client.Request{Method: http.MethodGet, Path: "checksum/" + dataone.EscapePath(h.PID)}, &sum)
	notFound := errors.Is(err, dataone.NotFound)
	switch {
	case err == nil:
		return mnproto.Verdict{Known: true, Algorithm: sum.Algorithm, Drop: standing.Drop, Other: h.Checksum.Value != "" && !h.Checksum.Equal(sum)}, nil
	case notFound && !standing.Drop:
		return mnproto.Verdict{}, nil
	case !notFound && !errors.Is(err, dataone.NotAuthorized):
		return mnproto.Verdict{}, aboutTheNode(err)
	}
	// The object is deleted or private, and nothing shows that these are its bytes.
	verdict, e := mnproto.Verdict{Known: true, Algorithm: "SHA-256"}, m.catalog.get(h.PID)
	if known := m.catalog.fact(factEpoch); e.record != nil && known != "" && known != s.Epoch {
		if verdict.Other, err = m.isRefusedAsOther(ctx, e.record); verdict.Other || err != nil {
			return verdict, err
		}
	}
	isReplica := e.record != nil && e.record.AuthoritativeMemberNode != m.ID
	verdict.Deleted = notFound && ordered
	verdict.Drop = standing.Drop && (isReplica || e.record == nil && (ordered || e.attempt != ""))
	return verdict, nil
}

// isRefusedAsOther offers a record from before a restore, to hear whether its PID is another's now.
func (m *Member) isRefusedAsOther(ctx context.Context, record *dataone.SystemMetadata) (bool, error) {
	_, err := client.Post[struct{}](ctx, m.cn, mnproto.PathSynchronize, record)
	if isFinalRefusal(err) {
		return true, nil
	}
	return false, aboutTheNode(err)
}

func (m *Member) verdictOnListed(h mnproto.Holding, meta *dataone.SystemMetadata) mnproto.Verdict {
	verdict := mnproto.Verdict{Known: true, Algorithm: meta.Checksum.Algorithm, Other: h.IsOtherThan(meta), Status: m.statusIn(meta)}
	verdict.Counted = verdict.Status == dataone.Completed
	if h.SerialVersion != meta.SerialVersion || h.Modified != meta.DateSysMetadataModified {
		verdict.Meta = meta
	}
	return verdict
}

// statusIn returns that of this node's copy.
func (m *Member) statusIn(meta *dataone.SystemMetadata) dataone.ReplicationStatus {
	for _, replica := range meta.Replicas {
		if replica.MemberNode == m.ID {
			return replica.Status
		}
	}
	return ""
}

// takesGood reports whether the CNs take the node's word that a copy in some status is
// good. In format 1 only an audit makes an invalidated one count again.
func (s *session) takesGood(status dataone.ReplicationStatus) bool {
	return s.takesClaims() || status == dataone.Queued || status == dataone.Requested
}

func (m *Member) claimInFormat1(ctx context.Context, claim mnproto.Claim) (err error) {
	switch claim.Kind {
	case mnproto.Good:
		m.vouched.Store(claim.PID, true) // the CN calls back for the checksum
		defer m.vouched.Delete(claim.PID)
		err = m.cn.SetReplicationStatus(ctx, claim.PID, m.ID, dataone.Completed, nil)
	case mnproto.Bad:
		err = m.cn.SetReplicationStatus(ctx, claim.PID, m.ID, dataone.Invalidated, dataone.NotFound.Errorf("%s", claim.Problem))
	}
	if isFinalRefusal(err) { // the copy has changed meanwhile
		return nil
	}
	return aboutTheNode(err)
}

// listCopiesInFormat1 may miss some while objects change. Those are found when they are read.
func (m *Member) listCopiesInFormat1(ctx context.Context, from mnproto.Cursor) (page mnproto.Copies, err error) {
	start, _ := strconv.Atoi(string(from.At))
	list, err := m.For(Caller{Token: *m.token.Load()}).ListObjects(ctx, client.Listing{Start: start, Count: 4096})
	for _, info := range list.Objects {
		page.PIDs = append(page.PIDs, info.Identifier)
	}
	if end := start + len(page.PIDs); len(page.PIDs) > 0 && end < list.Total {
		page.Next.At = []byte(strconv.Itoa(end))
	}
	return page, err
}
