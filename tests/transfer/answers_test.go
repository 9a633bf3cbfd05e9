package transfer

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/testcluster"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// The dataset model in tests/model also moves its federation, and goes on taking steps in the new one.

const (
	lab  = "CN=lab,DC=groups"
	dana = "CN=dana,DC=example"
)

// world is a federation that people have used at random. Many of their commands are refused, which is no matter.
type world struct {
	*Fed
	random *rand.Rand
	users  map[string]User
	steps  []string
}

func pick[T any](w *world, among ...T) T { return among[w.random.IntN(len(among))] }

func (w *world) try(who string, args ...string) {
	u := w.users[who]
	cmd := exec.Command(testcluster.Binary(w.T), args...)
	cmd.Dir, cmd.Env = u.Home, append(u.Env(), "HOME="+u.Home)
	_ = cmd.Run()
	w.steps = append(w.steps, fmt.Sprintf("%s: %q, exit %d", who, args, cmd.ProcessState.ExitCode()))
}

func (w *world) sharing() []string {
	return pick(w, []string{"--public"}, []string{"--public"}, []string{"--read", lab}, []string{"--read", dana}, []string{"--write", Bob})
}

func (w *world) objects() (pids []string) {
	list := Parse[dataone.ObjectList](w.T, w.Ok(w.Admin, w.CNs[0], "GET object?count=1000"))
	for _, o := range list.Objects {
		pids = append(pids, o.Identifier)
	}
	slices.Sort(pids)
	return pids
}

var datasetIDs = map[string]string{Alice: Owls, Bob: "bats"}

func (w *world) publish(who string) {
	files := Folder{}
	for _, name := range []string{"a.csv", "raw data/naïve 100%.txt", "nests.csv", "A.CSV"} {
		if w.random.IntN(4) > 0 || name == "a.csv" {
			files[name] = pick(w, "", "1", "2", name)
		}
	}
	w.users[who].Lay("d", files)
	more := pick(w, nil, w.sharing(), w.sharing(), []string{"--restrict", "nests.csv"}, []string{"--embargo", "2131-06-01"})
	w.try(who, append([]string{"dataset", "publish", "d", "--id", datasetIDs[who], "--title", "Owls <&> bats", "--creator", "{Owl Lab}", "--force"}, more...)...)
}

func (w *world) step() {
	who := pick(w, Alice, Bob)
	id, pid, version := datasetIDs[who], pick(w, w.objects()...), strconv.Itoa(1+w.random.IntN(2))
	pick(w,
		func() { w.publish(who) }, func() { w.publish(who) }, func() { w.publish(who) },
		func() {
			w.users[who].Lay("loose", Folder{"x.txt": fmt.Sprint(len(w.steps))})
			w.try(who, append([]string{"put", "loose/x.txt", "--series", "series-of-" + id}, w.sharing()...)...)
		},
		func() { w.try(who, append([]string{"dataset", "share", id}, w.sharing()...)...) },
		func() {
			w.try("admin", append([]string{"share", pid}, pick(w, w.sharing(), []string{"--private"})...)...)
		},
		func() {
			w.try(who, pick(w, []string{"dataset", "restrict", id, "a.csv"}, []string{"dataset", "restrict", id, "nests.csv", "--lift"})...)
		},
		func() {
			w.try(who, pick(w, []string{"dataset", "embargo", id, "--lift"}, []string{"dataset", "embargo", id, "--until", "2131-01-01"})...)
		},
		func() { w.try(who, "dataset", "withdraw", id, "--version", version, "--reason", "Wrong units.") },
		func() { w.try(who, "dataset", "reinstate", id, "--version", version) },
		func() {
			w.try(Carol, pick(w, []string{"dataset", "approve", id}, []string{"dataset", "return", id, "--reason", "No."})...)
		},
		func() {
			w.try("admin", pick(w, []string{"delete", pid, "--force"}, []string{"archive", pid}, []string{"owner", pid, lab, "--force"},
				[]string{"cluster", "settings", "curators=" + Carol}, []string{"quota", who, "--set", "1GiB"})...)
		},
	)()
}

func generate(t *testing.T, seed uint64) *world {
	f := Start(t, Options{CNs: 1, MNs: 2})
	w := &world{Fed: f, random: rand.New(rand.NewPCG(seed, 0)), users: map[string]User{"admin": f.User(f.Admin), "public": f.User("")}}
	for _, subject := range []string{Alice, Bob, Carol, dana, "CN=member", "CN=revoked"} {
		w.users[subject] = f.User(f.Token(subject))
	}
	f.Ok(f.Admin, f.CNs[0], "POST accounts", "person", Person(Alice))
	f.Ok(f.Alice, f.CNs[0], "POST groups", "group", Group(lab, "CN=member", "CN=revoked"))
	f.Create("plain", ReadableBy("CN=revoked"))
	w.users[Bob].Prints("reserve", "held")
	f.Cairn(0, "cluster", "revoke", "CN=revoked")
	if seed%2 == 0 {
		f.AppointCurator()
	}
	for range 30 {
		w.step()
	}
	return w
}

// mayChange is all that an import may change: when the copies were checked, stamps, and the room that records take on a CN.
var mayChange = regexp.MustCompile(`<replicaVerified>.*?</replicaVerified>|"(replicaVerified|verified|copiesStamp|stamp)":"[^"]*"|"cnBytes":\d+|<responseDate>.*?</responseDate>`)

// answers asks about everything as every caller. Lists come in the order of the last change, which is sorted out.
func (w *world) answers(ids []string) map[string]string {
	all, cn := map[string]string{}, w.CNs[0]
	for who, u := range w.users {
		ask := func(line string) {
			all[who+": "+line] = mayChange.ReplaceAllString(w.Call(u.Bearer, cn, line).Body, "")
		}
		for _, id := range ids {
			for _, route := range []string{"GET meta/%s", "GET datasets/%s", "GET isAuthorized/%s?action=write", "GET isAuthorized/%s?action=changePermission", "GET reserve/%s"} {
				ask(fmt.Sprintf(route, Esc(id)))
			}
			all[who+": the bytes of "+id] = w.Call(u.Bearer, w.MNs[1], "GET object/"+Esc(id), "User-Agent:", "a crawler, which counts for nothing").Body
		}
		for _, line := range []string{"GET accounts/" + Esc(lab), "GET accounts/" + Esc(Alice), "GET /cluster/settings", "GET reviews", "GET quota"} {
			ask(line)
		}
		for _, line := range []string{"GET object", "GET /oai?verb=ListIdentifiers&metadataPrefix=oai_dc",
			"GET query/solr/?q=*:*&rows=999&sort=id+asc&wt=csv&fl=id,title,isPublic,resourceMap,obsoletedBy,current,datasetPath"} {
			ask(line)
			parts := strings.Split(regexp.MustCompile(`<datestamp>.*?</datestamp>`).ReplaceAllString(all[who+": "+line], ""), "<")
			slices.Sort(parts)
			all[who+": "+line] = strings.Join(parts, "<")
		}
	}
	return all
}

// differences gives the first few, each from a little before the place where the answers part.
func differences(got, want map[string]string) error {
	var found []error
	for _, question := range slices.Sorted(maps.Keys(want)) {
		is, was, same := got[question], want[question], 0
		for same < min(len(is), len(was)) && is[same] == was[same] {
			same++
		}
		if from := max(same-100, 0); is != was && len(found) < 8 {
			found = append(found, fmt.Errorf("%s\nis  %.300s\nwas %.300s", question, is[from:], was[from:]))
		}
	}
	return errors.Join(found...)
}

func TestAnImportedFederationGivesEveryCallerTheSameAnswers(t *testing.T) {
	seeds, err := strconv.Atoi(os.Getenv("EXPORT_SEEDS"))
	if err != nil {
		seeds = 1
	}
	for seed := range uint64(seeds) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			w := generate(t, seed)
			t.Cleanup(func() {
				if t.Failed() {
					t.Log(strings.Join(w.steps, "\n"))
				}
			})
			ids := append(w.objects(), Owls, "bats", "held", "series-of-bats", "series-of-"+Owls)
			var before map[string]string
			Eventually(t, "answers that stay the same", func() error {
				earlier := before
				before = w.answers(ids)
				return differences(earlier, before)
			})
			dir := filepath.Join(t.TempDir(), "export")
			w.Cairn(0, "export", dir)
			ValidateOCFL(t, dir)
			w.LoseEverything()
			w.Cairn(0, "import", dir)
			Eventually(t, "the same answers", func() error { return differences(w.answers(ids), before) })
			Has(t, "an export over the old one", w.Cairn(0, "export", dir), "0 of those are new")
			ValidateOCFL(t, dir)
		})
	}
}
