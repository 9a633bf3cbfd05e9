package fsm

import (
	"bytes"
	"cmp"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// passObjects is the most objects that one command looks at for a dataset's errands.
const passObjects = 2 * MaxMembers

// pass walks a dataset's objects for an errand, as far as one command may. It gathers its changes,
// so that a command can still be refused. What it makes of each object is in dataset_derive.go.
type pass struct {
	*changeSet
	errand
	d *Dataset
	// share is how many more objects it may look at.
	share               int
	narrowing, granting *access.Editor
	holders             *holders
	closed              *closedTwins
	neighbours          neighbours
	// holderNow is the dataset's rights holder, which an earlier errand may have changed since this one was sent.
	holderNow string
	// newest is the number of that version. The dataset leads to the version shown, and to the files of listShown.
	newest, listShown int
	shown             DatasetVersion
	// approved is the earlier version that the public sees while the one shown has yet to be approved, if any.
	approved DatasetVersion

	// rows are the rows to store, and visited the files that are no longer touched.
	rows    []namedRow
	visited []string
	// survey, if set, hears of what the errand leaves as it is.
	survey *Survey
	// lifts is set if it opens restricted files.
	lifts bool
	// isBilled is set once the changes have their payers.
	isBilled bool
}

type namedRow struct {
	pid string
	fileRow
}

func (t *txn) newPass(d *Dataset, e errand) *pass {
	p := &pass{changeSet: t.newChangeSet(), errand: e, d: d, share: passObjects, newest: t.Newest(d)}
	p.actor = t.principal(e.By)
	if newest := t.newestMetadata(d); newest != nil {
		p.holderNow = t.Normal(newest.Meta.RightsHolder)
	}
	p.narrowing, p.granting = &access.Editor{Edit: e.Edit.WithoutGrants()}, &access.Editor{Edit: e.Edit.OnlyGrants()}
	return p
}

// findShown finds the newest version that is neither withdrawn nor deleted, and the newest such version's list of files.
// Call it after the command has marked the versions that it withdraws.
func (p *pass) findShown() {
	asChanged := func(pid string) *Object { return p.current(p.Object(pid)) }
	stands := func(row DatasetVersion) bool { return p.d.Decisions.Withdrawal == nil && p.stands(row, asChanged) }
	p.shown = p.Version(p.d, p.lastVersion(p.d, stands))
	withFiles := p.lastVersion(p.d, func(row DatasetVersion) bool { return row.Files.Map != "" && stands(row) })
	p.listShown = p.Version(p.d, withFiles).Files.Number
	p.findApproved()
}

// maxSurveyed bounds the weight of what a survey looks at.
const maxSurveyed = 16 * maxWeight

func (p *pass) isSpent() bool {
	if p.survey != nil {
		return p.weight > maxSurveyed
	}
	return p.share <= 0 || p.weight > maxWeight
}

// run returns an error if it has stopped at an object that waits after a restore.
func (p *pass) run() (err error) {
	p.findShown()
	for p.At.Stage < finished {
		done := true
		switch stage := p.At.Stage; {
		case stage == openingDescriptions || stage == closingDescriptions && p.From == 0:
			done, err = p.walkVersions()
		case stage == changingListedFiles && p.From != 0:
			done, err = p.walkFiles(touchedFiles)
		case stage == changingListedFiles:
			done, err = p.walkFiles(listedFiles)
		case stage == changingFormerFiles && p.From == 0:
			done, err = p.walkFiles(formerFiles)
		}
		if !done {
			return err
		}
		p.At = progress{Stage: p.At.Stage + 1}
	}
	return nil
}

func (p *pass) walkVersions() (done bool, err error) {
	h := p.loadHolders()
	for place, one := range h.all {
		if one.number <= p.At.Version {
			continue
		}
		if place == 0 || h.all[place-1].number != one.number {
			if p.At.Version = one.number - 1; p.isSpent() {
				return false, nil
			}
		}
		if sharers := h.byMetadata[one.row.Metadata]; sharers[0] == place {
			err = p.visitDescription(one.row.Metadata, p.sum(sharers))
		}
		if one.list.Map != "" {
			err = cmp.Or(err, p.visitDescription(one.list.Map, p.sum([]int{place})))
		}
		if err != nil {
			return false, err
		}
	}
	return true, nil
}

func (p *pass) walkFiles(section byte) (done bool, err error) {
	for k, value := range p.scan(filesIn(p.d.Number, section), key{}.str(p.At.File).tag(0)) {
		if p.isSpent() {
			return false, nil
		}
		pid := k.text()
		var row fileRow
		if section == touchedFiles {
			row, _ = p.fileRow(p.d, pid)
		} else {
			row = decode[fileRow](&p.View, value)
		}
		if p.err != nil {
			return true, nil
		}
		if err := p.visitFile(pid, row, section == touchedFiles); err != nil {
			return false, err
		}
		p.At.File = pid
	}
	return true, nil
}

// look returns an object that is to be derived, or nil.
func (p *pass) look(pid string) (*Object, error) {
	p.share--
	o := p.Object(pid)
	if o == nil {
		return nil, nil
	}
	p.weigh(o)
	return o, checkWaiting(Caller{}, o, dataone.Write)
}

// propose keeps an object's next state, if that is new.
func (p *pass) propose(old, next *Object) {
	current := p.current(old)
	if isSameButForPlace(current, next) && bytes.Equal(encode(current.Membership), encode(next.Membership)) {
		return
	}
	*p.change(old, "") = *next
	p.weight += Weight(next.AsShared())
}

// isSameButForPlace compares all else that a pass may change. A policy is replaced only by one that differs.
func isSameButForPlace(a, b *Object) bool {
	m, n := &a.Meta, &b.Meta
	return m.RightsHolder == n.RightsHolder && m.Archived == n.Archived && m.AccessPolicy == n.AccessPolicy &&
		sameReplication(m.ReplicationPolicy, n.ReplicationPolicy) && sameTerms(a, b)
}

func sameReplication(a, b *dataone.ReplicationPolicy) bool {
	return a == b || bytes.Equal(encode(a), encode(b))
}

// asCaller runs work for whoever asked for the errand, and so is billed and logged for it.
func (p *pass) asCaller(work func()) {
	was := p.caller
	if p.By.Subject != "" {
		p.caller = p.By
	}
	work()
	p.caller = was
}

func (p *pass) checkQuotas() (err error) {
	p.asCaller(func() {
		b := p.newBill()
		for _, c := range p.changes {
			if !isSameButForPlace(c.old, c.next) {
				b.addChange(c.old, c.next)
			}
		}
		err = b.check()
	})
	p.isBilled = true
	return err
}

func (p *pass) write() {
	defer p.inMode(approved, p.Approved)()
	if !p.isBilled {
		_ = p.checkQuotas() // which settles who pays; nothing can refuse the errand now
	}
	p.asCaller(func() {
		for _, c := range p.changes {
			p.writeChange(c.old, c.next)
		}
	})
	for _, row := range p.rows {
		p.saveFileRow(p.d, row.pid, row.fileRow)
	}
	for _, pid := range p.visited {
		p.delete(filesIn(p.d.Number, touchedFiles).str(pid))
	}
}

func (p *pass) writeChange(old, o *Object) {
	if isSameButForPlace(old, o) || o.Harvested || o.Deleted {
		o.Meta, o.Terms = old.Meta, old.Terms
		p.save(old, o)
		return
	}
	if p.ByClient {
		keepOwnVersion(old, o)
	}
	p.commitChange(old, o, whatChanged(&old.Meta, &o.Meta))
}

func whatChanged(was, m *dataone.SystemMetadata) string {
	switch {
	case m.Archived != was.Archived:
		return "archived"
	case m.RightsHolder != was.RightsHolder:
		return "rightsHolder"
	case !sameReplication(m.ReplicationPolicy, was.ReplicationPolicy):
		return "replicationPolicy"
	}
	return "accessPolicy"
}
