package coordinator

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// This is the CN's side of accounting for a member node's copies.

const copiesPage = 4096

func checkCount(count, limit int) error {
	if count > limit {
		return dataone.InvalidRequest.Errorf("this message may hold %d entries", limit)
	}
	return nil
}

// readAsMember is Read for a node that is part of the federation.
func (c *Coordinator) readAsMember(ctx context.Context, node fsm.Caller, query func(*fsm.View)) error {
	return c.Read(ctx, node, func(v *fsm.View) error {
		_, err := v.NeedNode(node, node.Subject)
		if err == nil {
			query(v)
		}
		return err
	})
}

// Compare tells a member node what the state says of each thing that it holds.
func (c *Coordinator) Compare(ctx context.Context, node fsm.Caller, holdings []mnproto.Holding) ([]mnproto.Verdict, error) {
	if err := checkCount(len(holdings), mnproto.MaxHoldings); err != nil {
		return nil, err
	}
	for _, h := range holdings {
		if h.Abandon == "" {
			continue
		}
		if _, err := c.Write(ctx, node, "", &fsm.Abandon{Attempt: h.Abandon}); err != nil {
			return nil, err
		}
	}
	verdicts := make([]mnproto.Verdict, len(holdings))
	err := c.readAsMember(ctx, node, func(v *fsm.View) {
		for i, h := range holdings {
			if o := v.Object(h.PID); o != nil {
				verdicts[i] = c.judge(v, node.Subject, o, h)
			} else if d, current := v.DraftOn(node.Subject, h.PID); d != nil {
				verdicts[i] = mnproto.Verdict{Draft: &mnproto.Bytes{Size: d.Meta.Size, Checksum: d.Meta.Checksum}, Since: d.Meta.DateUploaded, Counted: current}
			}
			if !verdicts[i].Known || verdicts[i].Other {
				verdicts[i].Epoch = v.Epoch()
			}
		}
	})
	return verdicts, err
}

func (c *Coordinator) judge(v *fsm.View, node string, o *fsm.Object, h mnproto.Holding) mnproto.Verdict {
	verdict := mnproto.Verdict{Known: true, Algorithm: o.Meta.Checksum.Algorithm, Other: h.IsOtherThan(&o.Meta), Deleted: o.Deleted}
	if verdict.Other {
		return verdict
	}
	verdict.Welcome, verdict.Drop = v.Welcomes(o, node), v.MayDrop(o, node)
	if o.Deleted && (o.HasHeld(node) || h.Checksum.Value != "") { // so it tells the node nothing new
		receipt := mnproto.Receipt{PID: h.PID, Checksum: o.Meta.Checksum, Uploaded: o.Meta.DateUploaded}
		receipt.Signature = c.keys.Load().signer.Attest(receipt.Statement())
		verdict.Receipt = &receipt
	}
	if held := o.Copy(node); held != nil {
		verdict.Status, verdict.Since = held.Status, held.Since
		verdict.Counted, verdict.Unchecked = v.Counts(o, node), held.Unchecked != 0
		isOtherVersion := h.SerialVersion != o.Meta.SerialVersion || h.Modified != o.Meta.DateSysMetadataModified
		if isOtherVersion || h.Public && !access.IsPublic(&o.Meta) {
			verdict.Meta = o.SystemMetadata()
		}
	}
	return verdict
}

// TakeClaims records what a member node has found on its disk.
func (c *Coordinator) TakeClaims(ctx context.Context, node fsm.Caller, claims mnproto.Claims) error {
	if err := checkCount(len(claims.Claims), mnproto.MaxHoldings); err != nil {
		return err
	}
	op, unsigned := &fsm.Reconcile{Node: node.Subject, Run: claims.Run}, &fsm.Harvested{Node: node.Subject}
	err := c.Read(ctx, node, func(v *fsm.View) error {
		if err := v.CheckRun(node.Subject, claims.Run); err != nil {
			return err
		}
		for _, claim := range claims.Claims {
			if claim.Kind == mnproto.WasDeleted && !c.isSigned(claim.Receipt) {
				unsigned.Failures = append(unsigned.Failures, unsignedDeletion(v, node.Subject, claim.Receipt)...)
			} else if err := addClaim(op, claim); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil && len(unsigned.Failures) > 0 {
		c.Log.Warn("a member node knows of deletions that no secret in use signed; see `cairn nodes failures`", "node", node.Subject)
		err = c.Do(ctx, unsigned)
	}
	if err != nil || len(op.Claims)+len(op.Deleted)+len(op.Resolved) == 0 {
		return err
	}
	return c.Do(ctx, op)
}

func (c *Coordinator) isSigned(r *mnproto.Receipt) bool {
	return r != nil && c.keys.Load().signer.Attested(r.Statement(), r.Signature)
}

// unsignedDeletion is what to list for the operator, if the object is there and is not listed yet.
func unsignedDeletion(v *fsm.View, node string, r *mnproto.Receipt) []fsm.SyncFailure {
	if r == nil {
		return nil
	}
	o := v.Object(r.PID)
	if _, listed := v.SyncFailure(node, r.PID); listed || o == nil || o.Deleted || !r.Checksum.Equal(o.Meta.Checksum) {
		return nil
	}
	return []fsm.SyncFailure{{PID: r.PID, Reason: "the node says that the object was deleted since the backup, but no secret in use signed that; if it is so, delete the object again"}}
}

func addClaim(op *fsm.Reconcile, claim mnproto.Claim) error {
	if err := dataone.CheckIdentifier(claim.PID); err != nil {
		return err
	}
	if len(claim.Checksum.Algorithm)+len(claim.Checksum.Value)+len(claim.Status) > 200 {
		return dataone.InvalidRequest.Errorf("a claim has a malformed checksum or status").About(claim.PID)
	}
	found := fsm.Claim{Finding: fsm.Finding{PID: claim.PID, Since: claim.Since}, Status: claim.Status}
	switch claim.Kind {
	case mnproto.Good:
		found.Checksum = claim.Checksum
		op.Claims = append(op.Claims, found)
	case mnproto.Bad, mnproto.Unreadable:
		found.Finding.Problem = fmt.Sprintf("%.500s", cmp.Or(claim.Problem, "the node gave no reason"))
		found.Finding.Unchecked = claim.Kind == mnproto.Unreadable
		op.Claims = append(op.Claims, found)
	case mnproto.Resolved:
		op.Resolved = append(op.Resolved, claim.PID)
	case mnproto.WasDeleted:
		r := claim.Receipt
		op.Deleted = append(op.Deleted, fsm.Deletion{PID: r.PID, Checksum: r.Checksum, Uploaded: r.Uploaded})
	default:
		return dataone.InvalidRequest.Errorf("there is no claim of the kind %.20q", claim.Kind)
	}
	return nil
}

// ListCopies returns a page of the copies that the state has on the calling node.
func (c *Coordinator) ListCopies(ctx context.Context, node fsm.Caller, from mnproto.Cursor) (page mnproto.Copies, err error) {
	err = c.readAsMember(ctx, node, func(v *fsm.View) { page.PIDs, page.Next.At = v.CopiesOn(node.Subject, from.At, copiesPage) })
	return page, err
}

// Identify says whose files a member node has found.
func (c *Coordinator) Identify(ctx context.Context, node fsm.Caller, names mnproto.Names) (pids []string, err error) {
	if err := checkCount(len(names.Names), mnproto.MaxNames); err != nil {
		return nil, err
	}
	hashes := map[[sha256.Size]byte]bool{}
	for _, name := range names.Names {
		if raw, err := hex.DecodeString(name); err == nil && len(raw) == sha256.Size {
			hashes[[sha256.Size]byte(raw)] = true
		}
	}
	unlock, err := c.turns.Lock(ctx, fmt.Sprint("identify ", names.All))
	if err != nil {
		return nil, err
	}
	defer unlock()
	err = c.readAsMember(ctx, node, func(v *fsm.View) { pids = v.Identify(hashes, names.All) })
	return pids, err
}

// Reregister takes from a member node an object or a change that a restore undid.
// What cannot be taken is listed for the operator.
func (c *Coordinator) Reregister(ctx context.Context, node fsm.Caller, idempotencyKey string, m *dataone.SystemMetadata) error {
	var other bool
	err := cmp.Or(m.Validate(), c.readAsMember(ctx, node, func(v *fsm.View) {
		o := v.Object(m.Identifier)
		other = o != nil && mnproto.HoldingOf(m).IsOtherThan(&o.Meta)
	}))
	if err != nil {
		return err
	}
	if other {
		err = dataone.IdentifierNotUnique.Errorf("another object has taken the identifier since the CNs were restored").About(m.Identifier)
	} else {
		_, err = c.Write(ctx, node, idempotencyKey, &fsm.Synchronize{Node: node.Subject, Meta: *m})
	}
	if err == nil || client.Temporary(err) || errors.Is(err, dataone.InsufficientResources) {
		return err
	}
	return cmp.Or(c.noteConflict(ctx, node.Subject, m.Identifier, explainConflict(node.Subject, m, other, err)), err)
}

func explainConflict(node string, m *dataone.SystemMetadata, other bool, refusal error) string {
	file := "objects/" + blob.NameOf(m.Identifier)[:2] + "/" + blob.NameOf(m.Identifier)
	switch {
	case other:
		return fmt.Sprintf("%s; the object that %.200s uploaded is kept on the node, see `cairn trash list`", dataone.Describe(refusal), m.Submitter)
	case m.AuthoritativeMemberNode != node:
		return fmt.Sprintf("it is a replica, and %.200s has yet to register the object again; start that node or, if it is gone, publish the file %s",
			cmp.Or(m.AuthoritativeMemberNode, "its origin"), file)
	}
	return fmt.Sprintf("%.700s; the bytes stay on the node in %s", dataone.Describe(refusal), file)
}

func (c *Coordinator) noteConflict(ctx context.Context, node, pid, reason string) error {
	var known fsm.SyncFailure
	c.Peek(func(v *fsm.View) { known, _ = v.SyncFailure(node, pid) })
	if known.Reason == reason {
		return nil
	}
	c.Log.Warn("a member node's object is in conflict with the restored state; see `cairn nodes failures`", "node", node, "identifier", pid, "reason", reason)
	return c.Do(ctx, &fsm.Harvested{Node: node, Failures: []fsm.SyncFailure{{PID: pid, Reason: reason}}})
}

// ForgetConflict takes an object off a node's list of failures.
func (c *Coordinator) ForgetConflict(ctx context.Context, admin fsm.Caller, node, pid string) error {
	op := &fsm.Reconcile{Node: node, Resolved: []string{pid}}
	err := c.Read(ctx, admin, func(v *fsm.View) error {
		n, err := v.Node(node)
		if err != nil {
			return err
		}
		if _, listed := v.SyncFailure(node, pid); !listed {
			return dataone.NotFound.Errorf("%s has no failure under this identifier", node).About(pid)
		}
		op.Run = n.Run
		return nil
	})
	if err != nil {
		return err
	}
	return c.Do(ctx, op)
}

// AskAboutTrash makes a call to a member node's trash. The caller closes the body.
func (c *Coordinator) AskAboutTrash(ctx context.Context, n *fsm.Node, request client.Request) (*http.Response, error) {
	id := n.Identifier()
	if !n.Enrolled {
		return nil, dataone.InvalidRequest.Errorf("%s is not a Cairn member node, and has no trash", id)
	}
	if err := c.probeBriefly(ctx, n); err != nil {
		return nil, dataone.Unavailable("%s is down: %s", id, dataone.Describe(err))
	}
	response, err := c.Client(n).Do(ctx, request)
	if _, refused := errors.AsType[*dataone.Error](err); err != nil && !refused {
		return nil, dataone.Unavailable("%s does not answer: %v", id, err)
	}
	return response, err
}
