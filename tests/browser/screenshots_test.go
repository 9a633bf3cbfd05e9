package browser

import (
	"fmt"
	"os"
	"testing"

	"github.com/chromedp/chromedp"

	. "github.com/cairn-federation/cairn/tests/harness"
)

const owlReadme = `# Counting owls

Each route was walked at dusk, with ten stops of five minutes. **counts.csv** has one row for each stop.

| Column | Meaning |
|---|---|
| site | a code from [sites.csv](sites.csv) |
| owls | calling birds heard |
`

// publishExamples leaves a few invented datasets, and two versions of the owls.
func publishExamples(f *Fed) {
	author := f.User(f.Alice)
	for i, example := range [][]string{
		{"Ice thickness on three northern lakes", "Lake Ice Survey", "ice", "Weekly drillings from freeze-up to break-up, with the depth of snow on the ice."},
		{"Soil respiration after thinning in a spruce stand", "Forest Soils Group", "boreal forest", "Chamber readings of carbon dioxide on twelve plots, for two summers."},
		{"Vole trapping along the owl routes", "Owl Lab", "boreal forest", "Live traps were set for three nights each spring and autumn, to index the owls' prey."},
	} {
		name := fmt.Sprint("example-", i)
		author.Lay(name, Folder{"data.csv": "a,b\n1,2\n"})
		author.Prints("dataset", "publish", name, "--id", name, "--public", "--license", "CC0-1.0",
			"--title", example[0], "--creator", example[1], "--keyword", example[2], "--abstract", example[3])
	}
	counts := "site,date,stop,owls,wind\n"
	for i := range 480 {
		counts += fmt.Sprintf("N%d,2024-03-%02d,%d,%d,calm\n", i/120+1, i/10%28+1, i%10+1, i*7%4)
	}
	season := Folder{"README.md": owlReadme, "counts.csv": counts, "sites.csv": "site,wood\nN1,north\n"}
	for _, route := range []int{1, 2, 10} {
		season[fmt.Sprintf("calls/route-%d.wav", route)] = string(Noise((3 + route) << 18))
	}
	described := []string{"--public", "--title", "Tawny owl counts in two boreal woods, 2019 to 2024", "--license", "CC-BY-4.0",
		"--abstract", "Calling owls were counted at dusk along fixed routes, four times each spring. The tables give every count " +
			"with its site and weather; the recordings let the identifications be checked.",
		"--keyword", "Strix aluco", "--keyword", "boreal forest", "--from", "2019", "--to", "2024",
		"--place", "North and south woods", "--box", "60,10,61,11"}
	author.Publish(season, described...)
	author.Publish(season.With(Folder{"counts.csv": counts + "N4,2024-03-28,1,2,light\n"}), described...)
	author.Fetch(Owls)
}

func TestTakeScreenshots(t *testing.T) {
	if os.Getenv("SCREENSHOTS") == "" {
		t.Skip("set SCREENSHOTS to a folder for the pictures")
	}
	f := Start(t, Options{CNs: 3, MNs: 3, Settings: map[string]string{"repository-name": "Boreal Data"}})
	b, root := OpenBrowser(t), SiteURL(f.CNs[0])
	publishExamples(f)
	Eventually(t, "the copies", func() error { return Contains(f.Cairn(0, "replicas"), "; 0 transfers") })
	shoot := func(name, url, text string) {
		for suffix, width := range map[string]int64{"": 1200, "-phone": 390} {
			b.Do(chromedp.EmulateViewport(width, 700))
			b.Visit(url)
			b.Shows(text)
			b.Screenshot(name + suffix)
		}
	}
	shoot("front", root, "Recent datasets")
	shoot("search", root+"search?keyword=boreal+forest", "3 datasets")
	shoot("dataset", f.PageOf(Owls), "Cite this version")
	shoot("changes", f.PageOf(Owls)+"?only=changes", "Changed")
	b.Visit(f.PageOf(Owls) + "?filter=counts")
	shoot("file", b.Eval(`document.querySelector(".look").href`), "calm")
	b.SignIn(f.Alice)
	shoot("mine", root+"my", "Your storage")
	b.SignOut()

	b.SignIn(f.Admin)
	shoot("console", root+"console", "Drain")
	f.AppointCurator()
	f.User(f.Alice).Publish(OwlFiles())
	shoot("waiting", f.PageOf(Owls), "waits for a curator")
	shoot("review", root+"review/"+Esc(Owls), "Your decision")
	f.Ok(f.Bob, f.CNs[0], "POST node", "node", XMLOf(StandardNode("urn:node:applicant", "http://"+f.NewAddress()+"/mn")))
	f.Configure(soonDown)
	f.Cairn(0, "nodes", "drain", f.MNs[0].ID)
	f.MNs[0].Kill()
	f.NodeState(f.MNs[0], "down")
	shoot("trouble", root+"console", "Turn down")
}
