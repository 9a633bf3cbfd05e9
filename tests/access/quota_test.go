package access

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// longPolicy names so many subjects, the same each time.
func longPolicy(subjects int) func(*Meta) {
	names := make([]string, subjects)
	for i := range names {
		names[i] = fmt.Sprintf("CN=reader %d,DC=example", i)
	}
	return func(m *Meta) { m.AccessPolicy = Allow(dataone.Read, names...) }
}

func TestAQuotaCountsObjectsDraftsAndUploads(t *testing.T) {
	f := Start(t, Options{CNs: 3, MNs: 2})
	Equal(t, "the default", f.QuotaOf(Alice).Quota, 100<<30)
	Has(t, "setting it", f.Cairn(0, "quota", Alice, "--set", "100 KiB"), "100 KiB")
	Must(t, errors.Join(f.TryStore(f.Alice, "object", 30*KiB), f.TryDraft(f.Alice, "draft", 30*KiB), f.TryDraft(f.Alice, "draft", 30*KiB)))
	name := f.BeginUpload(f.Alice, "k", 30*KiB)
	Equal(t, "the use", f.QuotaOf(Alice).Used, 90*KiB)

	Is(t, "an object", f.TryStore(f.Alice, "more", 11*KiB), dataone.InsufficientResources)
	Is(t, "a draft", f.TryDraft(f.Alice, "more", 11*KiB), dataone.InsufficientResources)
	Equal(t, "an upload", f.TryBeginUpload(f.Alice, "more", 11*KiB).Status, http.StatusRequestEntityTooLarge)
	Must(t, f.TryStore(f.Bob, "theirs", 200*KiB))

	m, _ := Sized("uploaded", 30*KiB)
	f.SendPiece(f.Alice, name, 0, make([]byte, 30*KiB))
	f.Ok(f.Alice, f.MNs[0], "POST object?upload="+name, "pid", "uploaded", "sysmeta", XMLOf(m))
	Equal(t, "the use once an upload is an object", f.QuotaOf(Alice).Used, 90*KiB)
	name = f.BeginUpload(f.Alice, "given up", 10*KiB)
	f.Call(f.Alice, f.MNs[0], "DELETE uploads/"+name, Tus()...)
	f.Ok(f.Admin, f.CNs[0], "DELETE object/object")
	Equal(t, "the use after a delete", f.QuotaOf(Alice).Used, 60*KiB)

	var stored atomic.Int64
	InParallel(t, 16, func(i int) error {
		m, content := Sized(fmt.Sprint("racing", i), 10*KiB)
		if f.Client(f.Alice, f.MNs[i%2]).Create(Ctx, m, content) == nil {
			stored.Add(1)
		}
		return nil
	})
	Equal(t, "how many of a race fit", stored.Load(), 4)

	Has(t, "her own view", f.Cairn(0, "quota", "--token", f.Alice), "5 (70 KiB)")
	f.Cairn(4, "quota", Alice, "--token", f.Bob)
	f.Cairn(4, "quota", Alice, "--set", "none", "--token", f.Alice)
	f.Cairn(2, "quota", Alice, "--set", "1,5GB")
	f.Cairn(0, "quota", Alice, "--set", "default")
	Must(t, f.TryStore(f.Alice, "more", 11*KiB))
	Has(t, "everyone", f.Cairn(0, "quota", "--all"), Bob)
	f.SameState()
}

// endless gives zeros for ever, and counts them.
type endless struct{ given *atomic.Int64 }

func (e endless) Read(p []byte) (int, error) {
	clear(p)
	e.given.Add(int64(len(p)))
	return len(p), nil
}

func TestAnUploadPastAQuotaIsRefusedBeforeItsBytesAreTaken(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1, Settings: map[string]string{"quota": "4MiB"}})
	const preamble = "--b\r\nContent-Disposition: form-data; name=\"object\"; filename=\"x\"\r\n\r\n"
	for name, c := range map[string]struct {
		length, most int64
		expect       string
	}{
		"a client that waits": {10 << 30, 0, "100-continue"},
		"a stated length":     {10 << 30, 64 * MiB, ""},
		"an unknown length":   {-1, 192 * MiB, ""},
	} {
		var given atomic.Int64
		r, err := http.NewRequest(http.MethodPost, f.MNs[0].URL()+"/v2/object", io.MultiReader(strings.NewReader(preamble), endless{&given}))
		Must(t, err)
		r.ContentLength = c.length
		r.Header = http.Header{"Authorization": {"Bearer " + f.Alice}, "Content-Type": {"multipart/form-data; boundary=b"}}
		if c.expect != "" {
			r.Header.Set("Expect", c.expect)
		}
		answer, err := http.DefaultClient.Do(r)
		if err == nil { // or the node hung up on a client that went on sending
			body, _ := io.ReadAll(answer.Body)
			_ = answer.Body.Close()
			Has(t, name, string(body), "has room for 4.0 MiB more")
		}
		Equal(t, fmt.Sprint(name, " sent ", given.Load()), given.Load() <= c.most, true)
	}
	Must(t, f.TryStore(f.Alice, "all", 4*MiB))
}

func TestNobodyChargesAnother(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1, Settings: map[string]string{"quota": "50KiB"}})
	cn := f.CNs[0]
	f.Ok(f.Alice, cn, "POST groups", "group", Group(QuotaLab, Alice))
	Must(t, f.TryStore(f.Bob, "named-hers", 10*KiB))
	Must(t, f.TryStore(f.Alice, "unfunded", 5*KiB, HeldBy(QuotaLab)))
	Equal(t, "what she pays", f.QuotaOf(Alice).Used, 5*KiB)

	f.Cairn(0, "quota", QuotaLab, "--set", "1MiB")
	Must(t, f.TryStore(f.Bob, "an-outsider's", 10*KiB, HeldBy(QuotaLab)))
	Must(t, f.TryStore(f.Alice, "the-lab's", 20*KiB, HeldBy(QuotaLab)))
	Must(t, f.TryStore(f.Alice, "too-large-for-her", 100*KiB))
	Equal(t, "what the group pays", f.QuotaOf(QuotaLab).Used, 120*KiB)

	Must(t, f.TryStore(f.Alice, "shared", KiB, func(m *Meta) { m.AccessPolicy = Allow(dataone.ChangePermission, Bob) }))
	before, bloated := f.QuotaOf(Alice).CNBytes, Describe("shared", longPolicy(1000))
	Must(t, f.Client(f.Bob).SetAccessPolicy(Ctx, "shared", bloated.AccessPolicy, 1))
	Equal(t, "another's long policy is charged to her", f.QuotaOf(Alice).CNBytes > before, false)
	Equal(t, "it is charged to him", f.QuotaOf(Bob).CNBytes > 200*KiB, true)

	f.Cairn(0, "owner", "shared", Bob, "--force", "--token", f.Alice)
	Equal(t, "what he pays after a gift", f.QuotaOf(Bob).Used, 20*KiB)
	f.Cairn(0, "owner", "shared", QuotaLab, "--force")
	Equal(t, "what the group pays after an administrator's", f.QuotaOf(QuotaLab).Used, 121*KiB)
}

func TestWhatTheCNsHoldForASubjectIsBounded(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1, Settings: map[string]string{"cn-quota": "3MiB"}})
	cn, heavy := f.CNs[0], longPolicy(4000)
	Must(t, errors.Join(f.TryStore(f.Alice, "heavy", 1, heavy), f.TryStore(f.Alice, "plain", 2*MiB, Public)))
	Is(t, "another long policy", f.TryStore(f.Alice, "heavier", 1, heavy), dataone.InsufficientResources)
	policy := Describe("x", heavy).AccessPolicy
	Is(t, "a change to one", f.Client(f.Alice).SetAccessPolicy(Ctx, "plain", policy, 1), dataone.InsufficientResources)
	Is(t, "junk as EML", f.TryStore(f.Alice, "junk", 2*MiB, Science), dataone.InsufficientResources)
	relabelled := f.Meta("plain")
	Science(relabelled)
	Is(t, "data relabelled as EML", f.Client(f.Alice).UpdateSystemMetadata(Ctx, relabelled), dataone.InsufficientResources)
	f.Want("InsufficientResources", f.Alice, cn, "POST groups", "group", Group(QuotaLab, policy.Allow[0].Subjects...))

	f.Cairn(0, "cluster", "settings", "cn-quota=1MiB")
	f.Want("InsufficientResources", f.Alice, cn, "POST reserve", "id", "x")
	f.Share("plain", Allow(dataone.Read, Bob))
	f.Cairn(0, "share", "heavy", "--revoke", "CN=reader 7,DC=example", "--token", f.Alice)
	f.Ok(f.Admin, cn, "DELETE object/heavy")
	Must(t, f.TryStore(f.Alice, "after", 1))
}

func TestShortPoliciesBringTheCNsNoEndOfNames(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1, Settings: map[string]string{"cn-quota": "12KiB"}})
	f.Create("object", BobWrites)
	share := func(subjects ...string) error {
		policy := Allow(dataone.Read, subjects...)
		return f.Client(f.Alice).SetAccessPolicy(Ctx, "object", policy, f.Meta("object").SerialVersion)
	}
	var err error
	for i := 0; err == nil && i < 50; i++ {
		err = share(rand.Text(), rand.Text(), rand.Text(), rand.Text(), rand.Text(), rand.Text())
	}
	Is(t, "ever more names", err, dataone.InsufficientResources)
	Must(t, share(Bob))
	f.Cairn(0, "share", "object", "--private", "--token", f.Alice)
}

func TestAnOperatorSeesAndClearsTheDraftsThatAGroupPaysFor(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1, Settings: map[string]string{"quota": "5KiB"}})
	f.Ok(f.Alice, f.CNs[0], "POST groups", "group", Group(QuotaLab, Alice, Bob))
	f.Cairn(0, "quota", QuotaLab, "--set", "1MiB")
	Must(t, errors.Join(f.TryDraft(f.Alice, "her-own", KiB), f.TryDraft(f.Alice, "the-groups", 10*KiB)))
	f.BeginUpload(f.Alice, "k", 20*KiB)
	listed := f.Cairn(0, "quota", QuotaLab, "--drafts")
	Has(t, "the drafts", listed, "the-groups")
	Has(t, "the uploads", listed, "20 KiB")
	f.Cairn(4, "quota", QuotaLab, "--drafts", "--token", f.Bob)
	f.Cairn(4, "quota", QuotaLab, "--clear-drafts", "--token", f.Bob)
	f.Cairn(0, "quota", QuotaLab, "--clear-drafts")
	Equal(t, "what the group pays", f.QuotaOf(QuotaLab).Used, 0)
	Equal(t, "what she pays", f.QuotaOf(Alice).Used, KiB)
}

func TestDeletingLongRecordsGivesACNItsRoomBack(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	stateBytes := func() (total int64) {
		tables, _ := filepath.Glob(filepath.Join(f.CNs[0].Dir, "state", "db-*", "*.sst"))
		for _, table := range tables {
			if info, err := os.Stat(table); err == nil {
				total += info.Size()
			}
		}
		return total
	}
	for i := range 8 {
		unheardOf := make([]string, 12000)
		for n := range unheardOf {
			unheardOf[n] = rand.Text()
		}
		Must(t, f.TryStore(f.Alice, fmt.Sprint(i), 1, func(m *Meta) { m.ReplicationPolicy = &dataone.ReplicationPolicy{Blocked: unheardOf} }))
	}
	f.Cairn(0, "backup", "flushed")
	Equal(t, "the records take room", stateBytes() > 2*MiB, true)
	for i := range 8 {
		f.Ok(f.Admin, f.CNs[0], fmt.Sprint("DELETE object/", i))
	}
	Eventually(t, "the state to shrink", func() error { return Expect(stateBytes() < MiB, true) })
}

func TestDraftsAreSeenAndCleared(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	mn := f.MNs[0]
	Eventually(t, "the node's first reconciliation", func() error { return Contains(mn.Log(), "the CNs agree") })
	for round, clear := range [][]string{{"quota", Alice, "--clear-drafts"}, {"cluster", "revoke", Alice}} {
		pid := fmt.Sprint("draft", round)
		Must(t, f.TryDraft(f.Alice, pid, 10*KiB))
		name := f.BeginUpload(f.Alice, pid, 20*KiB)
		listed := f.Cairn(0, "quota", Alice, "--drafts")
		Has(t, "the drafts", listed, pid)
		Has(t, "the uploads", listed, "20 KiB")
		f.Cairn(4, "quota", Alice, "--clear-drafts", "--token", f.Bob)
		Equal(t, "the draft is stored", Exists(BlobPath(mn, pid)), true)
		f.Cairn(0, clear...)
		Equal(t, "the use", f.QuotaOf(Alice).Use, api.Use{})
		Eventually(t, "the node to give the room up", func() error {
			return errors.Join(Expect(Exists(BlobPath(mn, pid)), false), Expect(Exists(filepath.Join(mn.Dir, "unfinished", name)), false))
		})
	}
}

func TestOneUserCannotFillASmallCN(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1, Prepare: func(n *Node) {
		if n.Peer != "" {
			OnSmallDisk(t, n, "320m")
		}
	}})
	for kind, edit := range map[string]func(*Meta){"policy": longPolicy(15000), "junk": Science} {
		var err error
		for i := 0; err == nil && i < 35; i++ {
			err = f.TryStore(f.Alice, fmt.Sprint(kind, i), 4*MiB, edit)
		}
		Is(t, "the last "+kind, err, dataone.InsufficientResources)
	}
	Must(t, WriteFile(filepath.Join(f.Dir, "owls", "counts.csv"), "north,4"))
	f.Cairn(0, "dataset", "publish", "owls", "--title", "Tawny owls", "--creator", "A lab", "--public", "--token", f.Bob)
	f.ComesToSay("Tawny owls", "search", "tawny")
}

func TestAccessIsTakenAwayHoweverFullTheDiskIs(t *testing.T) {
	var dir func() string
	f := StartProcesses(t, Options{CNs: 1, MNs: 1, Prepare: func(n *Node) {
		if n.Peer != "" {
			dir = OnSmallDisk(t, n, "400m")
		}
	}})
	cn := f.CNs[0]
	f.Create("object", Public)
	f.Ok(f.Alice, cn, "POST groups", "group", Group(QuotaLab, Alice, Bob))
	Must(t, WriteFile(filepath.Join(f.Dir, "owls", "counts.csv"), "north,4"))
	f.Cairn(0, "dataset", "publish", "owls", "--id", "owls", "--title", "Owls", "--creator", "A lab", "--public", "--token", f.Alice)
	f.ComesToSay("Owls", "search", "owls")
	f.Ok(f.Alice, cn, "POST accounts", "person", Person(Alice))
	f.Ok(f.Bob, cn, "POST accounts", "person", Person(Bob))
	f.Ok(f.Bob, cn, "POST accounts/pendingmap", "subject", Alice)
	f.Ok(f.Bob, cn, "POST watches", "id", "object")

	filler, err := os.Create(dir() + "/filler")
	Must(t, err)
	fill := func() {
		_, err = io.Copy(filler, endless{new(atomic.Int64)})
		Is(t, "filling the disk to its last byte", err, syscall.ENOSPC)
	}
	fill()
	Eventually(t, "the CN to refuse writes", func() error {
		return Expect(f.Call(f.Alice, cn, "POST reserve").Outcome(), "InsufficientResources")
	})
	fill() // as a runaway program takes whatever the CN has given up so far
	Must(t, filler.Close())
	f.Cairn(0, "share", "object", "--private", "--token", f.Alice)
	f.Cairn(0, "dataset", "share", "owls", "--private", "--token", f.Alice)
	f.Ok(f.Alice, cn, "PUT groups", "group", Group(QuotaLab, Alice))
	f.Cairn(0, "cluster", "revoke", Bob)
	for _, id := range []string{"object", "owls"} {
		f.Want("NotAuthorized", "", f.MNs[0], "GET object/"+id)
	}
	Has(t, "opening it again", f.Cairn(1, "share", "object", "--public", "--token", f.Alice), "disk is nearly full")
}
