package browser

import (
	"syscall"
	"testing"

	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestACuratorApprovesWhatThePageShowsOrReturnsIt(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	curator, owner, queue := f.AppointCurator(), f.User(f.Alice), SiteURL(f.CNs[0])+"review"
	files := Folder{"<img src=x onerror=window.ran=1>.csv": "3"}
	owner.Lay("owls", files)
	owner.Prints(Publishing("--title", "Owls "+Markup, "--creator", "Owl Lab", "--public")...)
	f.Create("loose/"+Markup, Public, func(m *Meta) { m.FileName = "name " + Markup })

	b := OpenPhone(t)
	b.Visit(queue)
	b.Shows("Sign in to go on")
	b.SignIn(f.Bob)
	b.Lacks("Owls")
	b.Reads(`nav a[href$="review"]`, "")
	b.SignOut()
	b.SignIn(curator.Bearer)
	b.Follow(`nav a[href$="review"]`)
	b.Reads(".queue h2", "Owls "+Markup+"|name "+Markup)
	b.Sound("the queue")

	b.Follow(".queue a")
	b.Shows("Version 1")
	Equal(t, "the title", b.Eval("document.title"), "Review")
	Equal(t, "a file that waits", b.Save("<img src=x"), "3")
	b.Sound("a submission")
	b.Follow("#request .effects a")
	b.Shows("This waits for a curator")
	b.Reads("#tree .badge", "waits for review")
	b.Sound("the page of a dataset that waits")
	b.Reads("#review a", "Review it")
	b.Follow("#review a")
	second := owner.Publish(files.With(Folder{"people.csv": "names"}))
	b.Keys("#approve", "")
	b.Shows("It has changed since you looked at it")
	Equal(t, "public objects", f.Readable("", ObjectsOf(second)), 0)
	Equal(t, "the keyboard's place", b.Eval("document.activeElement.innerText"), "Look again")

	b.Follow("#again a")
	b.Shows("people.csv")
	f.CNs[0].Signal(syscall.SIGSTOP)
	b.Keys("#approve", "")
	b.Shows("Working…")
	f.CNs[0].Signal(syscall.SIGCONT)
	b.Shows("Approved.")
	Equal(t, "public objects afterwards", f.Readable("", ObjectsOf(second)), 4)

	b.Follow("#onward a")
	b.Follow(".queue a")
	b.Keys("#reason", "No "+Markup)
	b.Keys("#return button", "")
	b.Shows("Returned.")
	Has(t, "what the owner is told", owner.Says(0, "share", "loose/"+Markup), "No "+Markup)
	b.Follow("#onward a")
	b.Shows("Nothing waits for review")
}

func TestAnOwnerSeesThatADatasetWaitsOrWasReturned(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	curator, owner, b, mine := f.AppointCurator(), f.User(f.Alice), OpenPhone(t), SiteURL(f.CNs[0])+"my"
	first := owner.Publish(OwlFiles(), "--public")
	curator.Prints("dataset", "approve", Owls)
	owner.Publish(OwlFiles().With(Folder{"people.csv": "names"}))

	b.Visit(f.PageOf(Owls))
	b.Shows("counts.csv")
	b.Lacks("waits")
	b.SignIn(f.Alice)
	b.Shows("This waits for a curator")
	b.Reads("#tree .name:has(.badge.info) a", "people.csv")
	b.Follow("#review a")
	b.Shows("What an approval does")
	b.Reads("#approve", "")
	b.Visit(f.PageOf(first.Metadata.ID))
	b.Shows("A change to this dataset waits")
	b.Visit(mine)
	b.Reads("#hits .badge.info", "waits for a curator")

	curator.Prints("dataset", "return", Owls, "--reason", "No "+Markup)
	b.Visit(mine)
	b.Reads("#hits .badge.info", "returned by a curator")
	b.Follow("#hits h2 a")
	Has(t, "the notice", b.Text("#review"), "No "+Markup)
	b.Lacks("waits")
	b.Sound("a dataset that was returned")
}
