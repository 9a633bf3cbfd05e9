package fsm

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// A note says that some access was taken away. The member nodes keep the notes, sealed, and hand them
// back to restored CNs, so what takes access away outlives a backup. The state has one note for each
// fact, and numbers the notes in the order of their last change, so a node can fetch only the new ones.

// factKind says what a fact's Name and Other are. The values are in sealed notes: never change one.
type factKind byte

const (
	factTokens      factKind = iota + 1 // a subject's tokens are valid
	factMember                          // a group has a member
	factGroupHolder                     // a group has a rights holder
	factMapping                         // two subjects are equivalent, or one has asked to be
	factVerified                        // a subject is verified
	factNode                            // a node is in the federation
	factOrigin                          // a browser origin is allowed
	factWebhookHost                     // a webhook host is allowed
	factObject                          // an object, by its PID and date of upload, has its former rights
	factWatch                           // a subject has a watch with a webhook
	factAuthority                       // a node has handed none of its objects to another
	factUnjoined                        // one of Cairn's own nodes has yet to join, so nobody waits for it
	factFreeName                        // a subject has made no group of a name
	factDecisions                       // the dataset of some metadata, by its PID and date of upload, has its former decisions
	factUnminted                        // a DOI has not been minted, or has never been sent to the agency
)

// factUncurated is that something can become public without the approval of the curators in the note.
const factUncurated factKind = 32

// fact is something that gives access.
type fact struct {
	Kind  factKind `cbor:"1,keyasint"`
	Name  string   `cbor:"2,keyasint"`
	Other string   `cbor:"3,keyasint,omitempty"`
}

func (f fact) key() key { return notes.key().tag(byte(f.Kind)).counted(f.Name, f.Other) }

// Note says that a fact ended at a time or, if it is Lifted, that it then held again.
type Note struct {
	Fact fact `cbor:"1,keyasint"`
	// At only rises for a fact, so that the later of two notes can be told.
	At     dataone.Time `cbor:"2,keyasint"`
	Lifted bool         `cbor:"3,keyasint,omitempty"`
	// Rights are what is left of an object's, unless it is Deleted.
	Rights  *Rights `cbor:"4,keyasint,omitempty"`
	Deleted bool    `cbor:"5,keyasint,omitempty"`
	// Number is the note's place in the order of one epoch.
	Number int64 `cbor:"6,keyasint,omitempty"`
	// Reopened is set for a revocation in the future that lets new tokens through.
	Reopened []reopening `cbor:"9,keyasint,omitempty"`
	// Terms and WasPublic are an object's, and Decisions a dataset's.
	Terms     *Terms     `cbor:"10,keyasint,omitempty"`
	WasPublic bool       `cbor:"11,keyasint,omitempty"`
	Decisions *Decisions `cbor:"12,keyasint,omitempty"`
	// Place is set for deleted metadata, which no node has a record of.
	Place *placeInChain `cbor:"13,keyasint,omitempty"`
	// Minting is a DOI's.
	Minting *Minting `cbor:"14,keyasint,omitempty"`
	// Curators are those of the setting.
	Curators []string `cbor:"30,keyasint,omitempty"`
}

func (v *View) noteOn(f fact) (Note, bool) { return get[Note](v, f.key()) }

// saveNote replaces the note on a fact, and gives it the next number.
func (t *txn) saveNote(n Note) {
	if old, found := t.noteOn(n.Fact); found {
		t.delete(noteOrder.at(old.Number))
		n.At = max(n.At, old.At+1)
	} else {
		t.counters.Notes++
		if n.Fact.Kind != factObject && n.Fact.Kind != factDecisions { // an object has paid for its own
			t.chargeForEver(n.Fact.Name + n.Fact.Other)
		}
	}
	t.counters.LastNote++
	n.Number = t.counters.LastNote
	t.set(n.Fact.key(), encode(n))
	t.set(noteOrder.at(n.Number), n.Fact.key())
}

// noteEnded records that a fact no longer holds.
func (t *txn) noteEnded(f fact) {
	if t.guardsRestores() {
		t.saveNote(Note{Fact: f, At: t.now()})
	}
}

// noteGranted records that a fact holds again, if a note says that it ended.
func (t *txn) noteGranted(f fact) {
	if t.counters.Notes == 0 {
		return
	}
	if old, found := t.noteOn(f); found && !old.Lifted {
		t.saveNote(Note{Fact: f, At: t.now(), Lifted: true})
	}
}

// noteListChange takes the entries of a list before and after a change, each of which is a fact.
func (t *txn) noteListChange(kind factKind, name string, before, after []string) {
	if !t.guardsRestores() {
		return
	}
	for _, entry := range missingFrom(after, before) {
		t.noteEnded(fact{kind, name, entry})
	}
	for _, entry := range missingFrom(before, after) {
		t.noteGranted(fact{kind, name, entry})
	}
}

// missingFrom returns, in order and once each, the candidates that a list lacks.
func missingFrom(list, candidates []string) []string {
	list = slices.Sorted(slices.Values(list))
	return slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(candidates))), func(entry string) bool {
		_, found := slices.BinarySearch(list, entry)
		return found
	})
}

func (t *txn) noteGroupChange(subject string, before, after dataone.Group) {
	t.noteListChange(factMember, subject, normalForms(before.Members), normalForms(after.Members))
	t.noteListChange(factGroupHolder, subject, normalForms(before.RightsHolders), normalForms(after.RightsHolders))
}

func (t *txn) noteSettingsChange(before, after Settings) {
	t.noteListChange(factOrigin, "", before.BrowserOrigins, after.BrowserOrigins)
	t.noteListChange(factWebhookHost, "", before.WebhookHosts, after.WebhookHosts)
}

func mappingFact(a, b string) fact { return fact{factMapping, min(a, b), max(a, b)} }

// noteRevocations is for the upgrade to the format that keeps notes.
func (t *txn) noteRevocations() {
	for _, k := range t.firstKeys(registered.key().tag(sectionRevoked), nil, -1) {
		t.noteRevocation(k.text())
	}
}

// noteRevocation follows saveRevocation. The note's time is the one up to which tokens are revoked.
func (t *txn) noteRevocation(subject string) {
	if !t.guardsRestores() {
		return
	}
	t.saveNote(Note{Fact: fact{Kind: factTokens, Name: subject}, At: t.registry.revoked[subject], Reopened: t.registry.reopened[subject]})
}

// maxNotedPolicy bounds the policy in a note. A longer one is noted as none, which leaves the rights holder.
const maxNotedPolicy = 4 << 10

func sameRights(a, b *dataone.SystemMetadata) bool {
	if a.RightsHolder != b.RightsHolder || a.Archived != b.Archived {
		return false
	}
	return a.AccessPolicy == b.AccessPolicy || access.Same(a, b)
}

// noteObjectChange comes before an object is stored.
func (t *txn) noteObjectChange(old, o *Object, fresh bool) {
	was, m := &old.Meta, &o.Meta
	arrivesClosed := fresh && (o.Terms != nil || o.Imported && o.Deleted) // no node has a record of an imported tombstone
	if !t.guardsRestores() || old.Deleted && !arrivesClosed || o.Original != "" {
		return
	}
	redated := m.DateSysMetadataModified != was.DateSysMetadataModified // a ceiling changes no date
	decided := !sameTerms(old, o)
	if !o.Deleted && (!redated || !decided && sameRights(was, m)) {
		return
	}
	o.RightsDate = 0
	rights := RightsOf(m)
	note := Note{Fact: objectFact(m), Rights: &rights, Terms: o.Terms.forNote(), WasPublic: o.WasPublic}
	if o.Deleted {
		note.At, note.Deleted, rights.Policy = t.now(), true, nil
		note.Place = t.placeInChainOf(m)
		t.saveNote(note)
		return
	}
	earlier, noted := t.noteOn(note.Fact)
	if _, narrowed := access.Intersect(was, m); !narrowed && !noted && !decided {
		return
	}
	if noted && earlier.At >= rights.Modified { // a restored state is catching up with that note
		return
	}
	if len(encode(rights.Policy)) > maxNotedPolicy {
		rights.Policy = nil
	}
	note.At = rights.Modified
	t.saveNote(note)
}

// MayMakeNotes reports whether a command can take access away.
func MayMakeNotes(op Op) bool {
	switch op := op.(type) {
	case *Share: // nobody need wait for the notes of a grant, which a restore may lose
		return op.Edit.Narrows()
	case *Revoke, *SaveGroup, *MapIdentity, *SaveAccount, *ManageNode, *Configure, *RemoveWatch,
		*SetAccess, *SetRightsHolder, *UpdateMetadata, *Archive, *Delete,
		*PublishVersion, *Adopt, *Continue, *Restrict, *SetEmbargo, *Withdraw, *Judge, *CloseLeftovers, *MintDOI, *SendDOIs, *Import, *ImportRecords:
		return true
	}
	return false
}

// NoteCounts returns the number of the last note and how many there are, if the format keeps notes.
func (v *View) NoteCounts() (last, count int64, kept bool) {
	return v.counters.LastNote, v.counters.Notes, v.guardsRestores()
}

// NotesAfter returns the notes that follow a number, up to about so many stored bytes.
func (v *View) NotesAfter(number int64, bytes int) (page []Note) {
	for _, factKey := range v.scan(noteOrder.key(), key{}.num(max(number, 0)+1)) {
		v.raw(factKey, func(value []byte) {
			page = append(page, decode[Note](v, value))
			bytes -= len(value)
		})
		if bytes <= 0 {
			break
		}
	}
	return page
}

// ClosedOn returns the objects of some notes that a node has held, and that the public may not read now.
func (v *View) ClosedOn(node string, page []Note) (pids []string) {
	isClosedThere := func(o *Object) bool {
		return o != nil && o.HasHeld(node) && (o.Deleted || !access.IsPublic(&o.Meta))
	}
	for _, note := range page {
		if note.Fact.Kind != factObject {
			continue
		}
		o := v.Object(note.Fact.Name)
		if isClosedThere(o) {
			pids = append(pids, note.Fact.Name)
		}
		if o != nil && o.Conversion != "" && isClosedThere(v.Object(o.Conversion)) { // which has no note of its own
			pids = append(pids, o.Conversion)
		}
	}
	return pids
}

// EncodeNotes returns the content of a sealed page. Member nodes store those, so later releases must read it.
func EncodeNotes(page []Note) []byte { return encode(page) }

// DecodeNotes reads what EncodeNotes wrote.
func DecodeNotes(content []byte) (page []Note, err error) {
	err = decoding.Unmarshal(content, &page)
	return page, err
}
