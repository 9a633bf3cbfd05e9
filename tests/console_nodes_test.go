package tests

import (
	"os"
	"testing"
)

func TestAWaitingNodeCanBeJudgedAndTurnedDown(t *testing.T) {
	f := start(t, options{CNs: 1})
	applicant := standardNode("urn:node:applicant", "http://"+f.NewAddress()+"/mn")
	applicant.Name = markup
	applicant.ContactSubjects = []string{"CN=" + markup}
	f.ok(f.bob, f.CNs[0], "POST node", "node", xmlOf(applicant))
	b := openConsole(t, f.CNs[0], "")
	b.signIn(f.Admin)
	b.shows(applicant.BaseURL)
	b.shows("Contact: CN=" + markup)
	b.reads(".node button", "Approve|Turn down")
	b.clean("a waiting node")

	b.press("Turn down urn:node:applicant")
	b.reads(memberNodes+" .node", "")
	f.want("NotFound", f.Admin, f.CNs[0], "GET node/"+esc(applicant.Identifier))
}

func TestRetireIsOfferedOnceDrainingIsDone(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	f.create("only", replicas(1))
	b := openConsole(t, f.CNs[0], "")
	b.signIn(f.Admin)
	b.press("Drain urn:node:mn1")
	b.reads(".node button", "Stop draining")

	f.Ready(f.NewMN().Start())
	b.reads(".node button", "Stop draining|Retire|Drain")
	b.press("Retire urn:node:mn1")
	f.nodeState(f.MNs[0], "retired")
	b.shows("1 retired node is left out")
}

func TestTheConsoleShowsObjectsOutOfReach(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1, Settings: soonDown})
	f.create("only", public, replicas(0))
	b := openConsole(t, f.CNs[0], "")
	b.reads("h1", allIsWell)

	f.MNs[0].Kill()
	b.reads("h1", "1 object is out of reach")
	equal(t, "the node says why it is down", b.text(memberNodes+" .problem") != "", true)
	b.keys("#identifier", "only")
	b.shows("unreachable")
	b.shows("Copies: 0 of 1")
	b.shows("its node is down")

	f.MNs[0].Start()
	b.shows("healthy")
}

func TestTheConsoleShowsOverdueAudits(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	f.create("first", public, replicas(0))
	f.create("second", public, replicas(0))
	b := openConsole(t, f.CNs[0], "")
	b.reads("h1", allIsWell)

	f.Configure(map[string]string{"audit-every": "1s", "audit-rate": "1"})
	b.reads("h1", "2 audits are overdue")
	has(t, "the node", b.text(memberNodes), "2 audits overdue")
	b.keys("#identifier", "second")
	b.shows("its audit is overdue")
}

func TestTheConsoleOffersToApproveAWipedNode(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	f.create("only", replicas(0))
	b := openConsole(t, f.CNs[0], "")
	b.signIn(f.Admin)
	b.reads("h1", allIsWell)

	f.MNs[0].Wipe().Start()
	b.shows("takes no new objects")
	b.lacks(allIsWell)
	b.shows("the last copy of 1 lost object")
	b.shows("Last incident")
	b.press("Approve urn:node:mn1")
	b.reads(".node button", "Drain")
}

func TestTheConsoleShowsCopiesThatCannotBeChecked(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	f.create("only", public, replicas(0))
	b := openConsole(t, f.CNs[0], "")
	b.reads("h1", allIsWell)

	// A link to itself cannot be opened, even by root, and says nothing of the bytes.
	path := blobPath(f.MNs[0], "only")
	must(t, os.Remove(path))
	must(t, os.Symlink(path, path))
	f.Configure(map[string]string{"audit-every": "1s"})
	b.shows("1 copy cannot be checked")
	b.lacks(allIsWell)
	has(t, "the node", b.text(memberNodes), "1 copy cannot be checked")
	b.keys("#identifier", "only")
	b.shows("it cannot be checked: ")
}

func TestTheConsoleShowsFilesSetAside(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	must(t, f.MNs[0].Stop())
	must(t, writeFile(blobPath(f.MNs[0], "stray"), "bytes that no CN knows"))
	f.MNs[0].Start()
	b := openConsole(t, f.CNs[0], "")
	b.shows("1 file set aside: cairn trash list urn:node:mn1")
	b.clean("a node with files set aside")
}
