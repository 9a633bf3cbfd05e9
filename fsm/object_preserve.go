package fsm

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

// KeptEntry is an entry of the list that each CN follows to learn which science
// metadata to fetch or, if the object is deleted, to remove.
type KeptEntry struct {
	Number int64
	PID    string
}

// KeptEntries returns up to limit entries that follow a number.
func (v *View) KeptEntries(after int64, limit int) (list []KeptEntry) {
	for k, value := range v.scan(preserved.key(), key{}.num(after+1)) {
		list = append(list, KeptEntry{k.number(), string(value)})
		if len(list) == limit {
			break
		}
	}
	return list
}

// Preserve records that a CN holds an object's bytes.
type Preserve struct {
	PID string `cbor:"1,keyasint"`
}

func (op *Preserve) apply(t *txn) (string, error) {
	old, err := t.Find(op.PID)
	if err != nil {
		return "", err
	}
	o := old.clone()
	o.Preserved = true
	t.save(old, o)
	return "", nil
}

// ToConvert returns up to limit objects that want a conversion, after a PID.
func (v *View) ToConvert(after string, limit int) (objects []*Object) {
	for _, k := range v.firstKeys(conversions.key(), key{}.str(after).tag(0), limit) {
		if o := v.Object(k.text()); o != nil {
			objects = append(objects, o)
		}
	}
	return objects
}

// Derive registers the Dublin Core form of science metadata, which the leader
// has stored. Without a PID it records that there can be none.
type Derive struct {
	Original string           `cbor:"1,keyasint"`
	PID      string           `cbor:"2,keyasint,omitempty"`
	Size     int64            `cbor:"3,keyasint,omitempty"`
	Checksum dataone.Checksum `cbor:"4,keyasint"`
}

func (op *Derive) apply(t *txn) (string, error) {
	old := t.Object(op.Original)
	if old == nil || !old.WantsConversion {
		return "", dataone.InvalidRequest.Errorf("the object wants no conversion").About(op.Original)
	}
	if t.name(op.PID) != (name{}) {
		return "", errTaken(op.PID)
	}
	o := old.clone()
	o.Conversion, o.Unconvertible = op.PID, op.PID == ""
	if !o.Unconvertible {
		conversion := &Object{Original: op.Original, Kept: true, Preserved: true, Meta: dataone.SystemMetadata{
			Identifier: op.PID, FormatID: DublinCore, Size: op.Size, Checksum: op.Checksum, Submitter: t.caller.Subject,
			OriginMemberNode: old.Meta.AuthoritativeMemberNode, DateUploaded: t.now(), DateSysMetadataModified: t.now(),
			MediaType: &dataone.MediaType{Name: "text/xml", Properties: []dataone.MediaTypeProperty{{Name: "derivedFrom", Value: op.Original}}},
		}}
		t.inherit(conversion, o)
		conversion.Waits = o.Waits
		t.logEvent(terms.EventCreate, t.insert(conversion, nil), "converted from "+op.Original)
	}
	t.save(old, o)
	return "", nil
}

// inherit gives a conversion its original's rules, and as its preferred nodes
// those that take it.
func (t *txn) inherit(conversion, original *Object) {
	var takers []string
	for _, n := range t.registry.nodes {
		if (placement{Object: original, registry: t.registry}).takesConversion(n) {
			takers = append(takers, n.Identifier())
		}
	}
	m := &conversion.Meta
	m.RightsHolder, m.AccessPolicy, m.Archived = original.Meta.RightsHolder, original.Meta.AccessPolicy, original.Meta.Archived
	m.ReplicationPolicy = &dataone.ReplicationPolicy{ReplicationAllowed: new(true), NumberReplicas: new(int32(len(takers))), Preferred: takers}
	conversion.Deleted = conversion.Deleted || original.Deleted
}

// followOriginal carries an object's changes over to its conversion.
func (t *txn) followOriginal(original *Object) {
	if original.Conversion == "" {
		return
	}
	old := t.Object(original.Conversion)
	if old == nil {
		return
	}
	o := old.clone()
	t.inherit(o, original)
	if old.Deleted {
		return
	}
	changed := !slices.Equal(encode(o), encode(old))
	if changed {
		t.touch(o)
	}
	if changed || !slices.Equal(old.Waits, original.Waits) {
		o.Waits = original.Waits
		t.save(old, o)
	}
}
