package members

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"

	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/keylock"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// copiesPage is how many copies one answer lists.
const copiesPage = 4096

// Inventory compares what a member node holds with what the state says that it holds.
type Inventory struct {
	State State
	Keys  Keys
	Log   hclog.Logger

	// turns lets one costly search for files of each kind run at a time.
	turns keylock.Set
}

// CompareHoldings tells a member node what the state says of each thing that it holds.
func (inv *Inventory) CompareHoldings(
	ctx context.Context, node fsm.Caller, holdings []mnproto.Holding,
) ([]mnproto.Verdict, error) {
	if err := mnproto.CheckCount(len(holdings), mnproto.MaxHoldings); err != nil {
		return nil, err
	}
	for _, h := range holdings {
		if h.Abandon == "" {
			continue
		}
		if _, err := inv.State.Write(ctx, node, "", &fsm.Abandon{Attempt: h.Abandon}); err != nil {
			return nil, err
		}
	}
	verdicts := make([]mnproto.Verdict, len(holdings))
	err := ReadAsMember(ctx, inv.State, node, func(v *fsm.View) {
		for i, h := range holdings {
			if o := v.Object(h.PID); o != nil {
				verdicts[i] = inv.verdictOn(v, node.Subject, o, h)
			} else if d, current := v.DraftOn(node.Subject, h.PID); d != nil {
				verdicts[i] = mnproto.Verdict{
					Draft: &mnproto.Bytes{Size: d.Meta.Size, Checksum: d.Meta.Checksum}, Since: d.Meta.DateUploaded,
					Counted: current,
				}
			}
			if !verdicts[i].Known || verdicts[i].Other {
				verdicts[i].Epoch = v.Epoch()
			}
		}
	})
	return verdicts, err
}

func (inv *Inventory) verdictOn(v *fsm.View, node string, o *fsm.Object, h mnproto.Holding) mnproto.Verdict {
	verdict := mnproto.Verdict{
		Known: true, Algorithm: o.Meta.Checksum.Algorithm, Other: h.IsOtherThan(&o.Meta), Deleted: o.Deleted,
	}
	if verdict.Other {
		return verdict
	}
	verdict.Welcome, verdict.Drop = v.Welcomes(o, node), v.MayDrop(o, node)
	if o.Deleted && (o.HasHeld(node) || h.Checksum.Value != "") { // so it tells the node nothing new
		receipt := mnproto.Receipt{PID: h.PID, Checksum: o.Meta.Checksum, Uploaded: o.Meta.DateUploaded}
		receipt.Signature = inv.Keys.Signer().Attest(receipt.Statement())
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
func (inv *Inventory) TakeClaims(ctx context.Context, node fsm.Caller, claims mnproto.Claims) error {
	if err := mnproto.CheckCount(len(claims.Claims), mnproto.MaxHoldings); err != nil {
		return err
	}
	op, unsigned := &fsm.Reconcile{Node: node.Subject, Run: claims.Run}, &fsm.Harvested{Node: node.Subject}
	err := inv.State.Read(ctx, node, func(v *fsm.View) error {
		if err := v.CheckRun(node.Subject, claims.Run); err != nil {
			return err
		}
		for _, claim := range claims.Claims {
			if claim.Kind == mnproto.WasDeleted && !inv.isSigned(claim.Receipt) {
				unsigned.Failures = append(unsigned.Failures, unsignedDeletion(v, node.Subject, claim.Receipt)...)
			} else if err := addClaim(op, claim); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil && len(unsigned.Failures) > 0 {
		inv.Log.Warn("a member node knows of deletions that no secret in use signed; see `cairn nodes failures`", "node", node.Subject)
		err = inv.State.Do(ctx, unsigned)
	}
	if err != nil || len(op.Claims)+len(op.Deleted)+len(op.Resolved) == 0 {
		return err
	}
	return inv.State.Do(ctx, op)
}

func (inv *Inventory) isSigned(r *mnproto.Receipt) bool {
	return r != nil && inv.Keys.Signer().Attested(r.Statement(), r.Signature)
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
	return []fsm.SyncFailure{{PID: r.PID, Reason: "the node says that the object was deleted since the backup, " +
		"but no secret in use signed that; if it is so, delete the object again"}}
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
func (inv *Inventory) ListCopies(ctx context.Context, node fsm.Caller, from mnproto.Cursor) (page mnproto.Copies, err error) {
	err = ReadAsMember(ctx, inv.State, node, func(v *fsm.View) {
		page.PIDs, page.Next.At = v.CopiesOn(node.Subject, from.At, copiesPage)
	})
	return page, err
}

// IdentifyFiles returns the PIDs of files that a member node has found on its disk.
func (inv *Inventory) IdentifyFiles(ctx context.Context, node fsm.Caller, names mnproto.Names) (pids []string, err error) {
	if err := mnproto.CheckCount(len(names.Names), mnproto.MaxNames); err != nil {
		return nil, err
	}
	hashes := map[[sha256.Size]byte]bool{}
	for _, name := range names.Names {
		if raw, err := hex.DecodeString(name); err == nil && len(raw) == sha256.Size {
			hashes[[sha256.Size]byte(raw)] = true
		}
	}
	unlock, err := inv.turns.Lock(ctx, fmt.Sprint("identify ", names.All))
	if err != nil {
		return nil, err
	}
	defer unlock()
	err = ReadAsMember(ctx, inv.State, node, func(v *fsm.View) { pids = v.Identify(hashes, names.All) })
	return pids, err
}

// Reregister takes from a member node an object or a change that a restore undid.
// What cannot be taken is listed for the operator.
func (inv *Inventory) Reregister(ctx context.Context, node fsm.Caller, idempotencyKey string, m *dataone.SystemMetadata) error {
	var other bool
	err := cmp.Or(m.Validate(), ReadAsMember(ctx, inv.State, node, func(v *fsm.View) {
		o := v.Object(m.Identifier)
		other = o != nil && mnproto.HoldingOf(m).IsOtherThan(&o.Meta)
	}))
	if err != nil {
		return err
	}
	if other {
		err = dataone.IdentifierNotUnique.Errorf(
			"another object has taken the identifier since the CNs were restored").About(m.Identifier)
	} else {
		_, err = inv.State.Write(ctx, node, idempotencyKey, &fsm.Synchronize{Node: node.Subject, Meta: *m})
	}
	if err == nil || client.Temporary(err) || errors.Is(err, dataone.InsufficientResources) {
		return err
	}
	return cmp.Or(inv.noteConflict(ctx, node.Subject, m.Identifier, explainConflict(node.Subject, m, other, err)), err)
}

func explainConflict(node string, m *dataone.SystemMetadata, other bool, refusal error) string {
	file := "objects/" + blob.NameOf(m.Identifier)[:2] + "/" + blob.NameOf(m.Identifier)
	switch {
	case other:
		return fmt.Sprintf("%s; the object that %.200s uploaded is kept on the node, see `cairn trash list`", dataone.Describe(refusal), m.Submitter)
	case m.AuthoritativeMemberNode != node:
		return fmt.Sprintf("it is a replica, and %.200s has yet to register the object again; start that node or, "+
			"if it is gone, publish the file %s",
			cmp.Or(m.AuthoritativeMemberNode, "its origin"), file)
	}
	return fmt.Sprintf("%.700s; the bytes stay on the node in %s", dataone.Describe(refusal), file)
}

func (inv *Inventory) noteConflict(ctx context.Context, node, pid, reason string) error {
	var known fsm.SyncFailure
	inv.State.ReadLocal(func(v *fsm.View) { known, _ = v.SyncFailure(node, pid) })
	if known.Reason == reason {
		return nil
	}
	inv.Log.Warn("a member node's object is in conflict with the restored state; see `cairn nodes failures`", "node", node, "identifier", pid, "reason", reason)
	return inv.State.Do(ctx, &fsm.Harvested{Node: node, Failures: []fsm.SyncFailure{{PID: pid, Reason: reason}}})
}

// ForgetConflict takes an object off a node's list of failures.
func (inv *Inventory) ForgetConflict(ctx context.Context, admin fsm.Caller, node, pid string) error {
	op := &fsm.Reconcile{Node: node, Resolved: []string{pid}}
	err := inv.State.Read(ctx, admin, func(v *fsm.View) error {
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
	return inv.State.Do(ctx, op)
}

// Reader reads state that holds every acknowledged write.
type Reader interface {
	Read(ctx context.Context, caller fsm.Caller, query func(*fsm.View) error) error
}

// ReadAsMember runs a query for a member node, and refuses a node that is not part of the federation.
func ReadAsMember(ctx context.Context, state Reader, node fsm.Caller, query func(*fsm.View)) error {
	return state.Read(ctx, node, func(v *fsm.View) error {
		_, err := v.NeedNode(node, node.Subject)
		if err == nil {
			query(v)
		}
		return err
	})
}
