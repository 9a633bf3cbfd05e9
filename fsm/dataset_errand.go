package fsm

import (
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// A change to a dataset is an errand in its record, which passes carry to the objects. As a rule the
// first pass does it all, in the command that asked for it. Ticks finish a larger one, so none stays half done.

// errand is one change. Doing any part of it twice does no harm.
type errand struct {
	// By asked for it. It is nobody if the errand only follows from other changes.
	By   Caller      `cbor:"1,keyasint,omitempty"`
	Edit access.Edit `cbor:"2,keyasint,omitempty"`
	// Alone is the identifier of the one version that the edit is for, if it is not for all.
	Alone       string                     `cbor:"3,keyasint,omitempty"`
	AllVersions bool                       `cbor:"4,keyasint,omitempty"`
	Replication *dataone.ReplicationPolicy `cbor:"5,keyasint,omitempty"`
	// Loosens lets it end a withdrawal's holds, and SetsEmbargo an embargo's. Other errands can only add holds.
	Loosens     bool `cbor:"6,keyasint,omitempty"`
	SetsEmbargo bool `cbor:"7,keyasint,omitempty"`
	// KeepsHolds keeps it from adding a withdrawal's holds too. While a restore brings a record back piece by piece,
	// the objects' own notes know better.
	KeepsHolds bool `cbor:"13,keyasint,omitempty"`
	// ByOutsider is set if the caller manages only an older version. The errand then reaches only what the caller may change.
	ByOutsider bool `cbor:"14,keyasint,omitempty"`
	// ByClient is set if it follows from a standard client's change to one object.
	ByClient bool `cbor:"8,keyasint,omitempty"`
	// Approved is set if it carries out what a curator has approved, and Resubmits if it asks again for what one has returned.
	Approved  bool `cbor:"20,keyasint,omitempty"`
	Resubmits bool `cbor:"21,keyasint,omitempty"`
	// From, if set, keeps it to the versions from that one on, and to the touched files.
	From int `cbor:"9,keyasint,omitempty"`

	// Holder was the dataset's rights holder, and Granted the first version that a grant is for, when it was sent.
	Holder  string `cbor:"10,keyasint,omitempty"`
	Granted string `cbor:"11,keyasint,omitempty"`
	// At is how far it has come.
	At progress `cbor:"12,keyasint,omitempty"`
}

// progress is a stage, and the last version or file in it that is done.
type progress struct {
	Stage   stage  `cbor:"1,keyasint,omitempty"`
	Version int    `cbor:"2,keyasint,omitempty"`
	File    string `cbor:"3,keyasint,omitempty"`
}

// The descriptions close first and open last, so that nobody who can see a dataset finds its files closed.
type stage byte

const (
	closingDescriptions stage = iota
	changingListedFiles
	changingFormerFiles
	openingDescriptions
	finished
)

// changesNothingItself reports whether the errand only has objects follow the record.
func (e *errand) changesNothingItself() bool {
	return e.Edit.IsEmpty() && e.Replication == nil && !e.SetsEmbargo
}

// complete fills in what an errand must remember of the record as it is now.
func (v *View) complete(d *Dataset, e errand) errand {
	if d.Irregular || d.Behind || e.Resubmits || !e.changesNothingItself() {
		e.From = 0
	}
	if newest := v.newestMetadata(d); newest != nil && !e.ByOutsider {
		e.Holder = v.Normal(newest.Meta.RightsHolder)
	}
	if len(e.Edit.Grant) > 0 {
		standing := v.lastVersion(d, func(row DatasetVersion) bool { return v.stands(row, v.Object) })
		if standing == 0 {
			standing = v.Newest(d)
		}
		e.Granted = v.Version(d, standing).ID()
	}
	e.At = progress{}
	return e
}

// send adds an errand to a record, which the caller saves. One that is under way begins
// again, since the record may have gained versions and files behind it.
func (t *txn) send(d *Dataset, e errand) {
	e = t.complete(d, e)
	if len(d.Errands) > 0 {
		d.Errands[0].At, d.Errands[0].Approved = progress{}, false
		last := &d.Errands[len(d.Errands)-1]
		if last.changesNothingItself() && e.changesNothingItself() && (last.By.Subject == "" || last.By == e.By) && !last.Loosens {
			e.From, e.KeepsHolds = min(e.From, last.From), e.KeepsHolds && last.KeepsHolds
			*last = e
			return
		}
	}
	d.Errands = append(d.Errands, e)
}

func errandKey(d *Dataset) key { return errands.at(int64(d.Due)).num(d.Number) }

func (t *txn) saveDataset(d *Dataset) { t.saveDatasetDue(d, t.now()) }

func (t *txn) saveDatasetDue(d *Dataset, due dataone.Time) {
	if d.Due != 0 {
		t.delete(errandKey(d))
	}
	d.Due = 0
	if len(d.Errands) > 0 {
		d.Due = max(due, 1)
		t.set(errandKey(d), nil)
	}
	t.indexAsked(d)
	t.set(datasets.at(d.Number), encode(d))
}

// awaitedPause is how long an errand rests that has met an object which waits after a restore.
const awaitedPause = 5 * time.Second

// proceed does one command's share of a record's errands, and saves it.
func (t *txn) proceed(d *Dataset) {
	for share := passObjects; len(d.Errands) > 0 && share > 0; {
		p := t.newPass(d, d.Errands[0])
		p.share = share
		err := p.run()
		if err == nil && len(p.Edit.Grant) > 0 && p.checkQuotas() != nil {
			d.Errands[0].Edit.Grant = nil // what it takes away must not wait for room
			continue
		}
		p.write()
		if d.Errands[0] = p.errand; p.At.Stage == finished {
			d.Errands = d.Errands[1:]
		}
		if err != nil {
			t.saveDatasetDue(d, t.now().Add(awaitedPause))
			return
		}
		if share = p.share; p.At.Stage != finished {
			break
		}
	}
	t.saveDataset(d)
}

func (v *View) dueErrands(now dataone.Time) []key {
	if v.Gathering() {
		return nil
	}
	return v.dueKeys(errands, now, 1)
}

func (t *txn) continueErrands() {
	for _, k := range t.dueErrands(t.now()) {
		t.proceed(t.Dataset(k[8:].number()))
	}
}

// reviewErrands follows a restore or a rewind. After a restore they grant nothing more,
// since the dataset may have been closed again after the backup.
func (t *txn) reviewErrands(restored bool) {
	for _, k := range t.firstKeys(errands.key(), nil, -1) {
		d := t.Dataset(k[8:].number())
		for i := range d.Errands {
			if e := &d.Errands[i]; restored {
				e.Edit.Grant, e.Loosens, e.SetsEmbargo, e.Approved = nil, false, false, false
			}
		}
		t.saveDataset(d)
	}
}

// Continue does the next share of the errands of the dataset that an object describes, ahead of a tick.
type Continue struct {
	PID string `cbor:"1,keyasint"`
}

func (op *Continue) apply(t *txn) (string, error) {
	if err := t.CheckGathered(); err != nil {
		return "", err
	}
	if d := t.DatasetOf(t.Object(op.PID)); d != nil {
		t.proceed(d)
	}
	return "", nil
}

// IsBusy reports whether a change has yet to reach all the dataset's objects.
func (d *Dataset) IsBusy() bool { return len(d.Errands) > 0 }

// CheckStalled returns why the dataset's errands cannot go on now, if they cannot.
func (v *View) CheckStalled(d *Dataset) error {
	if d.IsBusy() && d.Due > v.Now() && len(v.awaitedNodes()) > 0 {
		return errAwaiting("part of this dataset", v.awaitedNodes())
	}
	return nil
}
