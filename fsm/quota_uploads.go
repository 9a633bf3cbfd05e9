package fsm

import (
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// unfinishedUpload is a resumable upload on a member node. It is charged at its whole length from its beginning.
type unfinishedUpload struct {
	Holder string       `cbor:"1,keyasint"`
	Began  dataone.Time `cbor:"2,keyasint"`
	// Payer is empty once the upload is cleared, until its node has removed it.
	Payer string `cbor:"3,keyasint,omitempty"`
	Size  int64  `cbor:"4,keyasint"`
}

// isOf reports whether a subject sends the upload or pays for it, and it is not cleared.
func (u unfinishedUpload) isOf(subject string) bool {
	return u.Payer != "" && (u.Holder == subject || u.Payer == subject)
}

// maxUploads is above what a member node keeps, and maxUploadName above the length of its names.
const (
	maxUploads    = 2048
	maxUploadName = 100
)

// BeginUpload charges the caller for an upload that the member node Caller.Via is about to take.
type BeginUpload struct {
	Name string `cbor:"1,keyasint"`
	Size int64  `cbor:"2,keyasint"`
}

func (op *BeginUpload) apply(t *txn) (string, error) {
	if err := t.MayCreate(t.caller); err != nil {
		return "", err
	}
	if op.Name == "" || len(op.Name) > maxUploadName || dataone.CheckIdentifier(op.Name) != nil || op.Size <= 0 {
		return "", dataone.InvalidRequest.Errorf("an upload has a name of up to %d characters, and a length", maxUploadName)
	}
	if len(t.firstKeys(uploads.of(t.caller.Via), nil, maxUploads)) == maxUploads {
		return "", dataone.InsufficientResources.Errorf("this node has as many unfinished uploads as it keeps")
	}
	payer, err := t.choosePayer(t.principal(t.caller), "", demand{bytes: op.Size, upload: t.ownUpload(op.Name)})
	if err != nil {
		return "", err
	}
	t.endUpload(t.caller.Via, op.Name)
	u := unfinishedUpload{Holder: t.caller.Subject, Began: t.now(), Payer: payer, Size: chargedSize(op.Size)}
	t.set(uploads.of(t.caller.Via).str(op.Name), encode(u))
	t.countUpload(u, 1)
	return "", nil
}

// ownUpload returns the caller's upload of a name on the node that it came through, or the zero value.
func (t *txn) ownUpload(name string) unfinishedUpload {
	if name == "" {
		return unfinishedUpload{}
	}
	u, _ := get[unfinishedUpload](&t.View, uploads.of(t.caller.Via).str(name))
	if u.Holder != t.caller.Subject {
		return unfinishedUpload{}
	}
	return u
}

func (t *txn) countUpload(u unfinishedUpload, sign int64) {
	if u.Payer != "" {
		use := t.use(u.Payer)
		use.Uploads, use.UploadBytes = use.Uploads+sign, use.UploadBytes+sign*u.Size
	}
}

func (t *txn) endUpload(node, name string) {
	if name == "" {
		return
	}
	if u, found := get[unfinishedUpload](&t.View, uploads.of(node).str(name)); found {
		t.delete(uploads.of(node).str(name))
		t.countUpload(u, -1)
	}
}

// EndUploads is a member node's word that it no longer has some uploads.
type EndUploads struct {
	Names []string `cbor:"1,keyasint"`
}

func (op *EndUploads) apply(t *txn) (string, error) {
	if t.caller.Role != MemberNode {
		return "", dataone.NotAuthorized.Errorf("only a member node says which of its uploads have ended")
	}
	for _, name := range op.Names {
		t.endUpload(t.caller.Subject, name)
	}
	return "", nil
}

// CompareUploads takes the names of the uploads that a node has. It returns those
// that are recorded although the node lacks them, and those that it is to remove.
func (v *View) CompareUploads(node string, has []string) (ended, cleared []string) {
	has = slices.Sorted(slices.Values(has))
	for k, value := range v.scan(uploads.of(node), nil) {
		if _, found := slices.BinarySearch(has, k.text()); !found {
			ended = append(ended, k.text())
		} else if decode[unfinishedUpload](v, value).Payer == "" {
			cleared = append(cleared, k.text())
		}
	}
	return ended, cleared
}

// clearUploads stops charging for a subject's uploads, and has their nodes remove them.
func (t *txn) clearUploads(subject string) {
	for _, n := range t.registry.nodes {
		for _, name := range t.firstKeys(uploads.of(n.Identifier()), nil, maxUploads) {
			k := uploads.of(n.Identifier()).str(name.text())
			if u, _ := get[unfinishedUpload](&t.View, k); u.isOf(subject) {
				t.countUpload(u, -1)
				u.Payer = ""
				t.set(k, encode(u))
			}
		}
	}
}

// endUploadsOn is for a node that leaves the federation.
func (t *txn) endUploadsOn(node string) {
	for _, name := range t.firstKeys(uploads.of(node), nil, maxUploads) {
		t.endUpload(node, name.text())
	}
}

// uploadsOf lists a subject's unfinished uploads.
func (v *View) uploadsOf(subject string) (list []api.Unpublished) {
	for _, n := range v.registry.nodes {
		for _, value := range v.scan(uploads.of(n.Identifier()), nil) {
			if u := decode[unfinishedUpload](v, value); u.isOf(subject) {
				list = append(list, api.Unpublished{Node: n.Identifier(), Size: u.Size, Since: u.Began})
			}
		}
	}
	slices.SortStableFunc(list, func(a, b api.Unpublished) int { return cmp.Compare(a.Since, b.Since) })
	return list
}
