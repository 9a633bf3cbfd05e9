package fsm

import (
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/domain/usage"
)

// draw makes up commands for a state. It picks among few names, so that commands
// collide, and now and then something that no honest CN would propose.
type draw struct {
	*View
	// below returns a number from 0 up to, but not including, n.
	below func(n int) int
}

func pick[T any](d draw, among ...T) T { return among[d.below(len(among))] }

// rarely gives the usual value, or one time in fifteen one of the others.
func rarely[T any](d draw, usual T, others ...T) T {
	if d.below(15) < 14 {
		return usual
	}
	return pick(d, others...)
}

// odd has characters that Unicode 15 lacks, or gives no capital.
const odd = "\u019b\ua7cb\U0001fae9"

var oddURLs = []string{"http://127.0.0.1:1:2/mn", "HTTP://[::1%25lo]:80/mn/", "http://hooks.test:1/%zz", "http://me@hooks.test", "http://hooks.test?x", "ftp://" + odd, "http://" + odd}

var oddSubjects = []string{"cn = owner", "cn=a\\,b\\ , o=\"c, d\"", "CN=a+uid=b;DC=c", "/DC=org/CN=owner", "2.5.4.3=own\\65r", "a b=c", "CN=std", "public", " public",
	`CN=Jos\C3\A9`, "0000-0002-1825-009x", "orcid.org/0000-0002-1825-009X", "HTTPS://orcid.org/0000-0002-1825-009x/", "https://orcid.org/" + odd, "urn:node:a", "\t" + odd + "\x01", "", strings.Repeat("x", 1025)}

// existing mostly finds an object, since most commands need one.
func (d draw) existing() string {
	var pids []string
	for k := range d.scan(names.key(), nil) {
		if d.Object(k.text()) != nil && len(pids) < 6 {
			pids = append(pids, k.text())
		}
	}
	if len(pids) == 0 {
		return d.pid()
	}
	return rarely(d, pick(d, pids...), d.pid())
}

func (d draw) pid() string {
	return rarely(d, pick(d, "p", "q", "r", "s"), "u", "v", "doi:10.1234/a", "a b", "", "\u200b", "\xff", strings.Repeat("é", 801))
}
func (d draw) node() string { return rarely(d, pick(d, "a", "b", "c"), "std", "cn", odd) }

func (d draw) subject() string {
	usual := pick(d, "CN=owner", "CN=other", "CN=lab")
	return pick(d, usual, usual, usual, pick(d, oddSubjects...))
}

func (d draw) user() Caller {
	return Caller{Subject: pick(d, "CN=owner", "CN=owner", "CN=other"), IssuedAt: d.Now() + 1}
}

func (d draw) asNode(id string) Caller {
	return Caller{Subject: id, Role: MemberNode, IssuedAt: d.Now() + 1}
}

func (d draw) anyone() Caller {
	return pick(d, Caller{}, admin, d.user(), Caller{Subject: "CN=lab"}, Caller{Subject: "CN=std"}, d.asNode(d.node()), Caller{Subject: "CN=owner", Via: d.node()})
}

func (d draw) target() Target {
	target := Target{ID: d.existing()}
	if o := d.Object(target.ID); o != nil {
		target.SerialVersion = rarely(d, o.Meta.SerialVersion, 0)
	}
	return target
}

func (d draw) access() dataone.AccessPolicy {
	permission := rarely(d, pick(d, dataone.Read, dataone.Write, dataone.ChangePermission), odd)
	rule := dataone.AccessRule{Subjects: []string{pick(d, "public", d.subject())}, Permissions: []dataone.Permission{permission}}
	return dataone.AccessPolicy{Allow: rarely(d, []dataone.AccessRule{rule}, nil, []dataone.AccessRule{{}})}
}

func (d draw) replication() dataone.ReplicationPolicy {
	return dataone.ReplicationPolicy{ReplicationAllowed: pick(d, nil, nil, new(false), new(true)), NumberReplicas: new(rarely(d, int32(d.below(3)), -1)),
		Preferred: rarely(d, nil, []string{d.node()}), Blocked: []string{pick(d, "a", "x", "x")}}
}

// metadata is a new object's or, mostly, an existing one's with a change.
func (d draw) metadata(existing bool) dataone.SystemMetadata {
	m := metadata(d.pid())
	if existing {
		m.Identifier = pick(d, d.existing(), d.existing(), m.Identifier)
	}
	m.SeriesID, m.AuthoritativeMemberNode = pick(d, "", "", "s", "t"), d.node()
	m.FormatID = pick(d, "text/csv", DublinCore, "FGDC-STD-001-1998", "local")
	if o := d.Object(m.Identifier); existing && o != nil {
		m = o.Meta
		m.DateSysMetadataModified += rarely(d, dataone.Time(1), -5000)
		m.SeriesID, m.AuthoritativeMemberNode = rarely(d, m.SeriesID, "t", "u"), rarely(d, m.AuthoritativeMemberNode, d.node())
	}
	m.AccessPolicy = pick(d, m.AccessPolicy, m.AccessPolicy, new(d.access()))
	if d.below(2) == 0 {
		return m
	}
	m.RightsHolder, m.Archived = rarely(d, m.RightsHolder, d.subject()), rarely(d, m.Archived, !m.Archived)
	m.Obsoletes, m.ObsoletedBy = rarely(d, m.Obsoletes, d.existing()), rarely(d, m.ObsoletedBy, d.existing())
	m.Checksum = rarely(d, m.Checksum, dataone.Checksum{Algorithm: odd}, dataone.Checksum{Algorithm: "md5", Value: odd}, dataone.Checksum{Algorithm: "MD5", Value: strings.Repeat("1", 31)})
	m.Submitter, m.OriginMemberNode, m.DateUploaded = rarely(d, m.Submitter, d.subject()), rarely(d, m.OriginMemberNode, "b"), rarely(d, m.DateUploaded, 5000)
	m.FileName = rarely(d, m.FileName, "table.csv", "two\nlines")
	m.Size = rarely(d, m.Size, 1<<31, -1)
	return m
}

func (d draw) document(id string) dataone.Node {
	doc := nodeDocument(id)
	doc.BaseURL = pick(d, doc.BaseURL, doc.BaseURL, doc.BaseURL, pick(d, oddURLs...))
	doc.Type = rarely(d, doc.Type, dataone.CoordinatingNode, odd)
	doc.Synchronize, doc.Subjects = id == "std", []string{rarely(d, "CN="+id, d.subject())}
	doc.Replicate, doc.Name = rarely(d, true, false), rarely(d, id, id, id, "")
	doc.ReplicationPolicy = rarely(d, nil, &dataone.NodeReplicationPolicy{MaxObjectSize: new(uint64(10))},
		&dataone.NodeReplicationPolicy{SpaceAllocated: new(uint64(1500))}, &dataone.NodeReplicationPolicy{AllowedNodes: []string{"a"}})
	doc.Properties = []dataone.Property{{Key: terms.ZoneProperty, Value: pick(d, "north", "north", "south")}}
	restricted := dataone.Service{Name: "MNStorage", Version: "v2", Restrictions: []dataone.Restriction{{MethodName: "create", Subjects: []string{"CN=other"}}}}
	doc.Services = rarely(d, nil, &dataone.Services{}, &dataone.Services{Services: []dataone.Service{restricted}})
	if id == "c" && d.below(2) == 1 {
		doc.Properties = append(doc.Properties, dataone.Property{Key: terms.ConversionProperty, Value: "dublin-core"})
		doc.ReplicationPolicy = &dataone.NodeReplicationPolicy{AllowedFormats: []string{DublinCore}}
	}
	return doc
}

// copyOf mostly finds a copy that exists.
func (d draw) copyOf(pid string) Copy {
	if o := d.Object(pid); o != nil && len(o.Copies) > 0 {
		return rarely(d, pick(d, o.Copies...), Copy{Node: d.node()})
	}
	return Copy{Node: d.node()}
}

func (d draw) finding(pid string, since dataone.Time) Finding {
	f := Finding{PID: pid, Since: rarely(d, since, 1), Problem: rarely(d, "", "rotten")}
	if d.accountsForCopies() && d.below(5) == 0 {
		f.Problem, f.Unchecked = "unreadable", pick(d, true, true, false)
	}
	return f
}

// drawer draws one kind of command, and the caller who usually sends it.
type drawer struct {
	weight int
	draw   func(d draw) (Caller, Op)
}

func drawing[T Op](weight int, of func(d draw) (Caller, T)) {
	drawers[reflect.TypeFor[T]()] = drawer{weight, func(d draw) (Caller, Op) { return of(d) }}
}

var drawers = map[reflect.Type]drawer{}

func init() {
	drawClusterCommands()
	drawObjectCommands()
	drawDatasetCommands()
	drawImports()
	drawSessionCommands()
	drawRestoreCommands()
	drawQuotaCommands()
	drawNodeCommands()
	drawCopyCommands()
	drawPeopleCommands()
}

func drawClusterCommands() {
	drawing(1, func(d draw) (Caller, *Begin) {
		return cn, &Begin{Epoch: pick(d, "first", "first", "restored"), Settings: format1Settings()}
	})
	drawing(8, func(draw) (Caller, *Tick) { return cn, &Tick{} })
	drawing(1, func(d draw) (Caller, *NoteCaller) { return d.anyone(), &NoteCaller{} })
	drawing(1, func(draw) (Caller, *Mark) { return admin, &Mark{Name: "mark"} })
	drawing(1, func(d draw) (Caller, *upgrade) { return cn, Upgrade(pick(d, 2, NewestFormat())).(*upgrade) })
	drawing(2, func(d draw) (Caller, *Configure) {
		change := pick(d, [2]string{"default-replicas", "1"}, [2]string{"max-reservations", "2"}, [2]string{"repair-after", "1h"}, [2]string{"audit-rate", odd},
			[2]string{"webhook-hosts", "Hooks.test, 127.0.0.1:1 ::1%lo " + odd}, [2]string{"webhook-hosts", "hooks.test"}, [2]string{odd, "1"},
			[2]string{"audit-every", "0s"}, [2]string{"webhook-hosts", "http://hooks.test/"})
		if d.ClusterFormat() >= 3 && d.below(2) == 0 {
			change = pick(d, [2]string{"doi-prefix", "10.1234"}, [2]string{"doi-prefix", "10.1234"}, [2]string{"repository-name", odd},
				[2]string{"curators", curator.Subject}, [2]string{"curators", curator.Subject + "; CN=other"})
		}
		return admin, &Configure{Changes: map[string]string{change[0]: change[1]}}
	})
	drawing(1, func(d draw) (Caller, *ImportFormats) {
		return admin, &ImportFormats{Formats: []dataone.ObjectFormat{{ID: pick(d, "local", "text/csv", odd), Name: "Local", Type: pick(d, dataone.FormatMetadata, dataone.FormatData, "")}}}
	})
}

func drawObjectCommands() {
	drawing(2, func(d draw) (Caller, *Reserve) {
		return d.user(), &Reserve{IDs: []string{d.pid(), pick(d, "t", "u", "w")}}
	})
	drawing(6, func(d draw) (Caller, *ReserveStep) {
		c, op := d.user(), &ReserveStep{Attempt: rarely(d, "one", "two"), IDs: []string{pick(d, d.pid(), "z"), pick(d, "t", "u", "w")}}
		if s := d.counters.Staging; s != nil {
			c.Subject, op.Number = rarely(d, s.Holder, c.Subject), rarely(d, s.Steps, 0)
		}
		op.Completes = pick(d, nil, &RequestID{0xff})
		return c, op
	})
	drawing(1, func(d draw) (Caller, *Mint) {
		return d.user(), &Mint{Random: pick(d, "p", "w", "z"), Reserve: pick(d, false, true)}
	})
	drawing(2, func(d draw) (Caller, *Release) { return d.user(), &Release{ID: pick(d, d.pid(), "w")} })
	drawing(6, func(d draw) (Caller, *Create) {
		c := d.user()
		c.Via = d.node()
		op := &Create{Meta: d.metadata(false), Attempt: rarely(d, "", "late")}
		if old := d.Object(d.existing()); old != nil && d.below(2) == 0 {
			c.Via, op.Updates = old.Meta.AuthoritativeMemberNode, old.Meta.Identifier
			op.Meta.Identifier, op.Meta.SeriesID = op.Updates+"2", pick(d, old.Meta.SeriesID, op.Meta.SeriesID)
		}
		return c, op
	})
	drawing(1, func(d draw) (Caller, *Abandon) { return d.asNode(d.node()), &Abandon{Attempt: "late"} })
	drawing(2, func(d draw) (Caller, *Register) {
		return pick(d, admin, d.asNode(d.node())), &Register{Meta: d.metadata(false)}
	})
	drawing(3, func(d draw) (Caller, *Synchronize) {
		m := d.metadata(true)
		return cn, &Synchronize{Node: pick(d, m.AuthoritativeMemberNode, m.AuthoritativeMemberNode, d.node()), Meta: m}
	})
	drawing(4, func(d draw) (Caller, *UpdateMetadata) { return d.user(), &UpdateMetadata{Meta: d.metadata(true)} })
	drawing(2, func(d draw) (Caller, *SetAccess) { return d.user(), &SetAccess{Target: d.target(), Policy: d.access()} })
	drawing(1, func(d draw) (Caller, *SetRightsHolder) { return d.user(), &SetRightsHolder{d.target(), d.subject()} })
	drawing(3, func(d draw) (Caller, *SetReplicationPolicy) {
		return admin, &SetReplicationPolicy{d.target(), d.replication()}
	})
	drawing(2, func(d draw) (Caller, *SetObsoletedBy) { return admin, &SetObsoletedBy{d.target(), d.existing()} })
	drawing(1, func(d draw) (Caller, *Archive) { return d.user(), &Archive{ID: d.pid()} })
	drawing(1, func(d draw) (Caller, *Delete) { return admin, &Delete{ID: pick(d, "r", "t", "x")} })
}

func drawNodeCommands() {
	drawing(6, func(d draw) (Caller, *Enrol) {
		id := d.node()
		op := &Enrol{Document: d.document(id), Store: rarely(d, "one", "two"), Free: rarely(d, int64(1<<40), 0, 1<<41)}
		if n, err := d.Node(id); err == nil && d.accountsForCopies() {
			op.Run, op.Replaces, op.Reconciled = rarely(d, "first", "second"), rarely(d, n.Run, "gone"), n.Session
			op.Counter = n.Counter + rarely(d, int64(1), -1)
		}
		if d.guardsRestores() {
			op.ServedOthers = rarely(d, false, true)
		}
		return d.asNode(id), op
	})
	drawing(2, func(d draw) (Caller, *RegisterNode) {
		return pick(d, admin, d.user()), &RegisterNode{d.document("std")}
	})
	drawing(1, func(d draw) (Caller, *UpdateNode) {
		return pick(d, admin, d.user()), &UpdateNode{d.document(pick(d, "std", d.node()))}
	})
	drawing(3, func(d draw) (Caller, *ManageNode) {
		op := &ManageNode{Node: pick(d, d.node(), d.node(), "std"), Action: rarely(d, pick(d, "approve", "approve", "drain", "retire"), odd), Force: rarely(d, false, true)}
		op.IfPending = d.ClusterFormat() >= 3 && rarely(d, false, true)
		return admin, op
	})
	drawing(3, func(d draw) (Caller, *ObserveNode) {
		return cn, &ObserveNode{Node: d.node(), SilentSince: pick(d, 0, 0, d.Now())}
	})
	drawing(1, func(d draw) (Caller, *SetCoordinators) {
		doc := nodeDocument(rarely(d, "cn", "a"))
		doc.Type, doc.State = dataone.CoordinatingNode, pick(d, dataone.StateUp, dataone.StateDown)
		return cn, &SetCoordinators{Documents: []dataone.Node{doc}}
	})
	drawing(1, func(d draw) (Caller, *RequestSync) {
		return pick(d, admin, Caller{Subject: "CN=std"}), &RequestSync{d.pid()}
	})
	drawing(1, func(d draw) (Caller, *Harvested) {
		return cn, &Harvested{Node: "std", Cursor: d.Now(), Finished: pick(d, false, true), Complete: pick(d, false, true),
			Served: d.SyncRequests("std", 9), Failures: []SyncFailure{{PID: d.pid(), Reason: "malformed"}}}
	})
}

func drawCopyCommands() {
	drawing(1, func(d draw) (Caller, *DropStray) { return cn, &DropStray{"std", d.existing()} })
	drawing(2, func(d draw) (Caller, *HarvestLog) {
		read := LoggedRead{pick(d, "1", "2"), Event{Time: d.Now() - d.Now()%5000, Identifier: d.existing(), Subject: d.subject()}}
		return cn, &HarvestLog{Node: pick(d, "std", d.node()), Reads: []LoggedRead{read, read}, PublicPerDay: 1, Through: pick(d, 0, d.Now()-1000)}
	})
	drawing(10, func(d draw) (Caller, *ReportReplica) {
		target := d.target()
		node := d.copyOf(target.ID).Node
		status := rarely(d, pick(d, dataone.Completed, dataone.Completed, dataone.Requested, dataone.Failed), dataone.Queued, dataone.Invalidated, odd)
		claimed := d.accountsForCopies() && status == dataone.Requested && d.below(2) == 0
		return pick(d, admin, d.asNode(node)), &ReportReplica{Claimed: claimed, PID: target.ID, Node: node, Status: status, Suspect: rarely(d, "", d.node()), SerialVersion: rarely(d, nil, &target.SerialVersion)}
	})
	drawing(2, func(d draw) (Caller, *RemoveReplica) {
		target := d.target()
		return d.user(), &RemoveReplica{target, d.copyOf(target.ID).Node}
	})
	drawing(5, func(d draw) (Caller, *Audited) {
		op := &Audited{Node: d.node()}
		for _, task := range d.Tasks(op.Node, Audits, Task{}, 4) {
			since := d.Object(task.PID).Copy(op.Node).Since
			op.Findings = append(op.Findings, d.finding(task.PID, since))
		}
		return cn, op
	})
	drawing(8, func(d draw) (Caller, *Reconcile) {
		pid := d.existing()
		held := pick(d, d.copyOf(pid), Copy{Node: d.node()})
		op := &Reconcile{Node: held.Node, Resolved: []string{d.pid()}}
		if n, err := d.Node(op.Node); err == nil {
			op.Run = rarely(d, n.Run, "gone")
		}
		op.Claims = []Claim{{Finding: d.finding(pid, held.Since), Status: held.Status, Checksum: d.metadata(false).Checksum}}
		if o := d.Object(pid); o != nil {
			op.Deleted = rarely(d, nil, []Deletion{{rarely(d, pid, "gone"), o.Meta.Checksum, o.Meta.DateUploaded}})
		}
		return cn, op
	})
	drawing(1, func(d draw) (Caller, *NoteIncident) { return cn, &NoteIncident{d.node(), "a twin"} })
	drawing(2, func(d draw) (Caller, *Delivered) {
		node := d.node()
		return cn, &Delivered{node, d.Notices(node, "", 9)}
	})
	drawing(8, func(d draw) (Caller, *Preserve) {
		for o := range d.Objects("") {
			if o.Kept && !o.Preserved {
				return cn, &Preserve{o.Meta.Identifier}
			}
		}
		return cn, &Preserve{d.existing()}
	})
	drawing(6, func(d draw) (Caller, *Derive) {
		op := &Derive{Original: d.pid(), PID: pick(d, "converted", "converted", "p", ""), Size: 10, Checksum: metadata("").Checksum}
		if wanted := d.ToConvert("", 1); len(wanted) > 0 {
			op.Original = wanted[0].Meta.Identifier
		}
		return cn, op
	})
}

func drawPeopleCommands() {
	drawing(3, func(d draw) (Caller, *SaveAccount) {
		c := d.user()
		person := dataone.Person{Subject: rarely(d, c.Subject, d.subject()), GivenNames: []string{"Test"}, FamilyName: rarely(d, "Account", "Other", "")}
		return c, &SaveAccount{Person: person, Update: pick(d, false, false, true)}
	})
	drawing(1, func(d draw) (Caller, *VerifyAccount) { return admin, &VerifyAccount{d.subject()} })
	drawing(4, func(d draw) (Caller, *MapIdentity) {
		op := &MapIdentity{Step: pick(d, MapRequest, MapRequest, MapConfirm, MapDeny, MapRemove, MapForce), Other: d.user().Subject, Primary: d.subject()}
		if op.Step == MapForce {
			return admin, op
		}
		return d.user(), op
	})
	drawing(2, func(d draw) (Caller, *SaveGroup) {
		group := dataone.Group{Subject: pick(d, "CN=lab", "CN=lab,DC=groups", d.subject()), Name: "lab", Members: []string{d.subject()}}
		return d.user(), &SaveGroup{Group: group, Update: pick(d, false, true)}
	})
	drawing(1, func(d draw) (Caller, *Revoke) { return admin, &Revoke{Subject: pick(d, "CN=lab", "b", d.subject())} })
	drawing(2, func(d draw) (Caller, *Record) {
		node := d.node()
		event := Event{Name: pick(d, terms.EventRead, terms.EventUpdate+terms.Refused, terms.EventDelete), Identifier: d.pid(), Time: d.Now()}
		if d.CountsUsage() {
			event.Name = pick(d, event.Name, terms.EventRead, terms.UseView, terms.UseZip)
			event.Visit = &Visit{Agent: usage.Agent(d.below(4)), Part: pick(d, "", "", terms.PartRange, terms.PartOfZip)}
		}
		return d.asNode(node), &Record{Node: node, Spool: "s", First: int64(d.below(9)), Events: []Event{event}}
	})
	drawing(4, func(d draw) (Caller, *AddWatch) {
		topic := pick(d, Topic{ID: d.pid()}, Topic{ID: d.existing()}, Topic{ID: "t"}, Topic{Owner: d.subject()})
		webhook := pick(d, "", "", "https://HOOKS.test:8443/x", pick(d, oddURLs...))
		return pick(d, d.user(), d.asNode(d.node())), &AddWatch{Watch{ID: pick(d, "w1", "w2"), Topic: topic, Webhook: webhook}}
	})
	drawing(2, func(d draw) (Caller, *RemoveWatch) {
		c, id := d.user(), pick(d, "w1", odd)
		if own := d.Watches(c.Subject); len(own) > 0 {
			id = rarely(d, own[0].ID, id)
		}
		return c, &RemoveWatch{id}
	})
	drawing(1, func(d draw) (Caller, *AdvanceWatch) {
		c, op := d.user(), &AdvanceWatch{pick(d, "w1", "w2"), int64(d.below(20))}
		for _, value := range d.scan(watches.key(), nil) {
			w := decode[Watch](d.View, value)
			c.Subject, op.ID = rarely(d, w.Watcher.Subject, c.Subject), w.ID
		}
		return c, op
	})
}

// command draws from the command table, among the rows that a format has. A
// command without a drawer fails the test.
func (d draw) command(t tester, format byte) (Caller, Op) {
	var urn []drawer
	for _, row := range commands[1:] {
		if row.op == nil {
			continue
		}
		found, known := drawers[reflect.TypeOf(row.op)]
		if !known {
			t.Fatal("nothing draws", reflect.TypeOf(row.op), "; add it to draw_test.go")
		}
		if row.since <= format {
			urn = append(urn, slices.Repeat([]drawer{found}, found.weight)...)
		}
	}
	if len(d.ToConvert("", 1)) > 0 && d.below(4) == 0 { // few logs get that far
		urn = []drawer{drawers[reflect.TypeFor[*Derive]()]}
	}
	if format >= 2 && strings.HasPrefix(d.nextDraft(), "file") && d.below(4) == 0 { // so a version's two drafts are ready
		urn = []drawer{drawers[reflect.TypeFor[*Publish]()], drawers[reflect.TypeFor[*PublishVersion]()]}
	}
	if len(d.firstKeys(reviews.key(), nil, 1)) > 0 && d.below(4) == 0 {
		urn = []drawer{drawers[reflect.TypeFor[*Judge]()]}
	}
	if len(d.firstKeys(datasets.key(), nil, 1)) > 0 && d.below(8) == 0 {
		urn = []drawer{drawers[reflect.TypeOf(pick[Op](d, &Share{}, &Restrict{}, &SetEmbargo{}, &Withdraw{}))]}
	}
	caller, op := pick(d, urn...).draw(d)
	for formatOf(op) > format { // an old command may have drawn a new field
		caller, op = pick(d, urn...).draw(d)
	}
	return rarely(d, caller, d.anyone()), op
}

// pause is the time before the next command, which a new leader's clock may make negative.
func (d draw) pause() time.Duration {
	return rarely(d, pick(d, 0, 0, time.Second), -time.Minute, 20*time.Minute, 30*time.Hour, 3000*time.Hour)
}
