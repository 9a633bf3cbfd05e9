package browser

import (
	"os"
	"testing"

	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestAWaitingNodeCanBeJudgedAndTurnedDown(t *testing.T) {
	f := Start(t, Options{CNs: 1})
	applicant := StandardNode("urn:node:applicant", "http://"+f.NewAddress()+"/mn")
	applicant.Name = Markup
	applicant.ContactSubjects = []string{"CN=" + Markup}
	f.Ok(f.Bob, f.CNs[0], "POST node", "node", XMLOf(applicant))
	b := openConsole(t, f.CNs[0], "")
	b.SignIn(f.Admin)
	b.Shows(applicant.BaseURL)
	b.Shows("Contact: CN=" + Markup)
	b.Reads(".node button", "Approve|Turn down")
	b.Clean("a waiting node")

	b.Press("Turn down urn:node:applicant")
	b.Reads(memberNodes+" .node", "")
	f.Want("NotFound", f.Admin, f.CNs[0], "GET node/"+Esc(applicant.Identifier))
}

func TestRetireIsOfferedOnceDrainingIsDone(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	f.Create("only", Replicas(1))
	b := openConsole(t, f.CNs[0], "")
	b.SignIn(f.Admin)
	b.Press("Drain urn:node:mn1")
	b.Reads(".node button", "Stop draining")

	f.Ready(f.NewMN().Start())
	b.Reads(".node button", "Stop draining|Retire|Drain")
	b.Press("Retire urn:node:mn1")
	f.NodeState(f.MNs[0], "retired")
	b.Shows("1 retired node is left out")
}

func TestTheConsoleShowsObjectsOutOfReach(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1, Settings: soonDown})
	f.Create("only", Public, Replicas(0))
	b := openConsole(t, f.CNs[0], "")
	b.Reads("h1", allIsWell)

	f.MNs[0].Kill()
	b.Reads("h1", "1 object is out of reach")
	Equal(t, "the node says why it is down", b.Text(memberNodes+" .problem") != "", true)
	b.Keys("#identifier", "only")
	b.Shows("unreachable")
	b.Shows("Copies: 0 of 1")
	b.Shows("its node is down")

	f.MNs[0].Start()
	b.Shows("healthy")
}

func TestTheConsoleShowsOverdueAudits(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	f.Create("first", Public, Replicas(0))
	f.Create("second", Public, Replicas(0))
	b := openConsole(t, f.CNs[0], "")
	b.Reads("h1", allIsWell)

	f.Configure(map[string]string{"audit-every": "1s", "audit-rate": "1"})
	b.Reads("h1", "2 audits are overdue")
	Has(t, "the node", b.Text(memberNodes), "2 audits overdue")
	b.Keys("#identifier", "second")
	b.Shows("its audit is overdue")
}

func TestTheConsoleOffersToApproveAWipedNode(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	f.Create("only", Replicas(0))
	b := openConsole(t, f.CNs[0], "")
	b.SignIn(f.Admin)
	b.Reads("h1", allIsWell)

	f.MNs[0].Wipe().Start()
	b.Shows("takes no new objects")
	b.Lacks(allIsWell)
	b.Shows("the last copy of 1 lost object")
	b.Shows("Last incident")
	b.Press("Approve urn:node:mn1")
	b.Reads(".node button", "Drain")
}

func TestTheConsoleShowsCopiesThatCannotBeChecked(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	f.Create("only", Public, Replicas(0))
	b := openConsole(t, f.CNs[0], "")
	b.Reads("h1", allIsWell)

	// A link to itself cannot be opened, even by root, and says nothing of the bytes.
	path := BlobPath(f.MNs[0], "only")
	Must(t, os.Remove(path))
	Must(t, os.Symlink(path, path))
	f.Configure(map[string]string{"audit-every": "1s"})
	b.Shows("1 copy cannot be checked")
	b.Lacks(allIsWell)
	Has(t, "the node", b.Text(memberNodes), "1 copy cannot be checked")
	b.Keys("#identifier", "only")
	b.Shows("it cannot be checked: ")
}

func TestTheConsoleShowsFilesSetAside(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	Must(t, f.MNs[0].Stop())
	Must(t, WriteFile(BlobPath(f.MNs[0], "stray"), "bytes that no CN knows"))
	f.MNs[0].Start()
	b := openConsole(t, f.CNs[0], "")
	b.Shows("1 file set aside: cairn trash list urn:node:mn1")
	b.Clean("a node with files set aside")
}
