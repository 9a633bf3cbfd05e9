package fsm

import "github.com/cairn-federation/cairn/dataone"

// kindCount is how many rows of one kind a bucket of the listing has. Rows of one
// kind differ in nothing that a listing selects by but their times. So a total
// costs a look at each kind, not at each object.
type kindCount struct {
	Sample row `cbor:"1,keyasint"` // with only what the rows have in common
	Rows   int `cbor:"2,keyasint"`
}

// noteRow records that a row came (1) or went (-1).
func (t *txn) noteRow(number int64, r row, change int) {
	b := t.touchBucket(listing, number, r.Info.DateSysMetadataModified)
	if !b.Counted {
		return
	}
	r.Info = dataone.ObjectInfo{FormatID: r.Info.FormatID}
	name := t.fingerprintOfKind(&r)
	k := append(kindCounts.at(number/bucketRows), name[:]...)
	entry := t.kinds[string(k)]
	if entry == nil {
		stored, _ := get[kindCount](&t.View, k)
		entry = &kindCount{r, stored.Rows}
		t.kinds[string(k)] = entry
	}
	entry.Rows += change
}

// fingerprintOfKind remembers the last few, since the rows of one batch are mostly alike.
func (t *txn) fingerprintOfKind(r *row) fingerprint {
	for i := range t.lastKinds {
		if known := &t.lastKinds[i]; known.Info.FormatID == r.Info.FormatID && known.equals(&r.audience) {
			return known.name
		}
	}
	name := fingerprintOf(encode(r))
	t.lastKinds = append(t.lastKinds[max(len(t.lastKinds)-7, 0):], namedKind{*r, name})
	return name
}

type namedKind struct {
	row
	name fingerprint
}

func (t *txn) saveKindCounts() {
	for k, entry := range t.kinds { // distinct keys, so order plays no part
		if entry.Rows > 0 {
			t.set(key(k), encode(entry))
		} else {
			t.delete(key(k))
		}
	}
}

// countMatches returns how many rows of a bucket match. Their times must not matter.
func (v *View) countMatches(bucket int64, match func(*row) bool) (rows int) {
	for _, value := range v.scan(kindCounts.at(bucket), nil) {
		if entry := decode[kindCount](v, value); match(&entry.Sample) {
			rows += entry.Rows
		}
	}
	return rows
}
